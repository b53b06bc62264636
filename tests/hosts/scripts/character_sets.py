"""The functions that `tests/audit/chain/test_character_sets.py` runs in a host project."""

from cast import desk, events, make_nurse, prepare, signed_in
from django.core.checks import run_checks
from patients.models import Patient

from udr_integration import booking
from udr_integration.models import LoginRequest, XRoadConfiguration


def stored_name(name, stored, is_warned):
    prepare()
    ids = [message.id for message in run_checks(databases=["default"])]
    assert ("udr_integration.W007" in ids) == is_warned, ids

    click = desk("D00001")
    assert [click() for _ in range(3)] == [303, 303, "rate_limited"]
    names = set(LoginRequest.objects.values_list("staff_name", flat=True))
    assert names == {stored}, names

    request = signed_in(make_nurse()).get("/patients/1/").wsgi_request
    refused = booking.launch(request, patient=Patient.objects.get(), county=name * 20)
    assert refused.error_code == "invalid_filter", refused
    XRoadConfiguration.objects.update(name="Jõeorg")
    assert events() == ["Sandbox", "Jõeorg"]
