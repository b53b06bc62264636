"""What the developers' page promises of an exception in the host's adapter."""

import pytest
from django.core.exceptions import PermissionDenied
from django.http import Http404

from tests.support import error_code, parse
from udr_integration import booking
from udr_integration.adapter import Adapter
from udr_integration.models import LoginRequest


@pytest.mark.parametrize(
    ("method", "exception"),
    [
        ("has_permission", PermissionDenied),
        ("may_book_for", Http404),
        ("choose_configuration", KeyError),
    ],
)
def test_it_gives_no_access_and_goes_no_further(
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
