"""An exception in the host's adapter is handled as docs/developers.md describes."""

import pytest
from django.core.exceptions import PermissionDenied
from django.http import Http404

from tests.support import error_code, parse
from udr_integration import booking
from udr_integration.adapter import Adapter
from udr_integration.models import LoginRequest
from udr_integration.xroad import InvalidValue


@pytest.mark.parametrize(
    ("method", "exception"),
    [
        ("has_permission", PermissionDenied),
        ("may_book_for", Http404),
        ("choose_configuration", KeyError),
    ],
)
def test_an_exception_in_the_adapter_gives_no_access_and_is_not_raised(
    desk, patient, rf, udr_sandbox, monkeypatch, method, exception
):
    def broken(*_):
        raise exception

    fields = desk.fields()
    request = rf.post("/")
    request.user = desk.user
    monkeypatch.setattr(Adapter, method, broken)

    assert parse(desk.draw()).xpath("//@data-udr-reason") == ["internal_error"]
    assert booking.check(request, patient=patient).error_code == "internal_error"
    assert not LoginRequest.objects.exists()
    assert error_code(desk.post(fields)) == "internal_error"
    assert booking.launch(request, patient=patient).error_code == "internal_error"
    assert booking.history(request, patient) == []
    details = [attempt.result.detail for attempt in LoginRequest.objects.filter(outcome="refused")]
    assert [detail.split()[0] for detail in details] == [exception.__name__] * 2
    assert not udr_sandbox.logins


@pytest.mark.parametrize("reason", ["confidential", None, ["a", "list"]])
@pytest.mark.parametrize(
    ("setting", "key", "field", "code"),
    [
        ("UDR_PATIENT_FIELDS", "personal_code", "patient.code", "invalid_patient"),
        ("UDR_PATIENT_FIELDS", "last_name", "patient.nickname", "invalid_patient"),
        ("UDR_PATIENT_FIELDS", "last_name", "pet.name", "internal_error"),
        ("UDR_STAFF_FIELDS", "code", "staff.code", "invalid_staff"),
    ],
)
def test_a_mapping_may_raise_invalid_value_with_a_reason_of_its_own(
    desk, patient, rf, settings, setting, key, field, code, reason
):
    def refuse(_obj):
        raise InvalidValue(field, reason)

    fields = desk.fields()
    request = rf.post("/")
    request.user = desk.user
    setattr(settings, setting, {key: refuse})
    assert parse(desk.draw()).xpath("//@data-udr-reason") == [code]
    assert error_code(desk.post(fields)) == code
    assert booking.check(request, patient=patient).error_code == code
    assert booking.launch(request, patient=patient).error_code == code
