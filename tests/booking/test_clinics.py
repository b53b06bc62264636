"""Tests which clinic an attempt is filed under, in the audit log and in the system log."""

import logging

import pytest

from udr_integration import booking
from udr_integration.adapter import Adapter
from udr_integration.models import LoginRequest, XRoadConfiguration

MARY = {"personal_code": "60001019906", "first_name": "Mary", "last_name": "Šuslik"}
OWN, OTHER = "10000002", "10000003"


class ByPractice(Adapter):
    def may_book_for(self, patient):
        return patient["practice"] == OWN

    def organizations(self):
        return [OWN]

    def choose_configuration(self, patient, active):
        return next((c for c in active if c.organization_code == patient["practice"]), None)


@pytest.fixture
def among_other_practices(asking, settings, udr_sandbox):
    """Add a second active configuration. Neither belongs to the practices `OWN` and `OTHER`."""
    XRoadConfiguration.objects.create(**udr_sandbox.configuration_fields() | {"name": "Second"})
    settings.UDR_ADAPTER = f"{__name__}.ByPractice"
    return asking


def test_a_practice_without_an_active_configuration_is_not_configured(among_other_practices):
    result = booking.launch(among_other_practices, patient=MARY | {"practice": OWN})
    assert result.error_code == "not_configured"
    assert LoginRequest.objects.get().organization_code == OWN


def test_another_practices_patient_is_not_filed_under_the_users_practice(among_other_practices):
    result = booking.launch(among_other_practices, patient=MARY | {"practice": OTHER})
    assert result.error_code == "not_permitted"
    assert LoginRequest.objects.get().organization_code == ""


@pytest.mark.parametrize(
    ("patient", "failure", "outcome", "error_code"),
    [
        (MARY, None, "issued", ""),
        (MARY, "access_denied", "failed", "access_denied"),
        (5, None, "refused", "wrong_mapping"),
    ],
)
def test_the_log_line_has_structured_fields(
    asking, udr_sandbox, udr_configuration, caplog, patient, failure, outcome, error_code
):
    caplog.set_level(logging.INFO, "udr_integration")
    udr_sandbox.fail(failure)
    result = booking.launch(asking, patient=patient)
    (record,) = [each for each in caplog.records if each.name == "udr_integration"]
    assert record.message_id == result.message_id
    assert record.outcome == outcome
    assert record.error_code == error_code
    assert f"duration_ms={record.duration_ms:d}" in record.getMessage()
    assert record.organization_code == udr_configuration.organization_code
    assert f"organization_code={record.organization_code}" in record.getMessage()
    assert MARY["personal_code"] not in repr(vars(record))
