"""TEHIK gets the text that the host meant, and never Python's description of a value."""

import enum
import uuid
from dataclasses import dataclass
from decimal import Decimal
from types import SimpleNamespace

import pytest
from django.db import models
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy
from fhir.resources.humanname import HumanName

from referenceportal.clinic.models import Patient
from udr_integration import booking
from udr_integration.digiregistratuur import Referral
from udr_integration.models import LoginRequest

MARY = {"personal_code": "60001019906", "first_name": "Mary", "last_name": "Šuslik"}
MARKS = ["\u202d", "\u202e", "\u2066", "\u2069", "\u200d", "\u061c", "\u00ad", "\U000e0001"]


@dataclass
class Number:
    text: str


class NumberWithText(Number):
    def __str__(self):
        return self.text


class PlainEnum(enum.Enum):
    FIRST = "SK-1"


class MixedEnum(str, enum.Enum):  # noqa: UP042
    FIRST = "SK-1"


class Choices(models.TextChoices):
    FIRST = "SK-1", "A label"


def referral_with(code, **patient):
    return {"code": code, "oid": "2.999", "patient": MARY | patient}


@pytest.mark.parametrize(
    "value",
    [
        ["Mari", "Liis"],
        ("Mari",),
        {"text": "Mari"},
        {"Mari"},
        b"Mari",
        True,
        7.0,
        object(),
        Number("7"),
        SimpleNamespace(text="Mari"),
        SimpleLazyObject(lambda: ["Mari"]),
        HumanName(family="Mari"),
        Patient(pk=7, first_name="Mari"),
        Patient.objects,
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_without_text_of_its_own_is_a_wrong_mapping(asking, udr_sandbox, caplog, value):
    for referral in (referral_with(value), referral_with("SK-1", first_name=value)):
        assert booking.launch(asking, referral=referral).error_code == "wrong_mapping"
    assert not udr_sandbox.logins
    assert "UDR_REFERRAL_FIELDS['code'] gives a" in caplog.text
    assert "UDR_PATIENT_FIELDS['first_name'] gives a" in caplog.text
    assert "Mari" not in caplog.text


def test_the_staff_members_values_are_held_to_the_same_rule(asking, settings):
    settings.UDR_STAFF_FIELDS = {"last_name": "clinic"}
    assert booking.launch(asking, patient=MARY).error_code == "wrong_mapping"


@pytest.mark.parametrize(
    ("value", "sent"),
    [
        (7, "7"),
        (Decimal(7), "7"),
        (uuid.UUID(int=7), "00000000-0000-0000-0000-000000000007"),
        (gettext_lazy("SK-1"), "SK-1"),
        (SimpleLazyObject(lambda: "SK-1"), "SK-1"),
        (NumberWithText("SK-1"), "SK-1"),
        (PlainEnum.FIRST, "SK-1"),
        (MixedEnum.FIRST, "SK-1"),
        (Choices.FIRST, "SK-1"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_with_text_of_its_own_is_sent_as_that_text(asking, udr_sandbox, value, sent):
    assert booking.launch(asking, referral=referral_with(value)).ok
    assert udr_sandbox.logins[0].referral_code == sent


@pytest.mark.parametrize(
    ("names", "sent"),
    [
        ([{"family": "Mets", "given": ["Mari", "Liis"]}], "Mari Mets"),
        ((HumanName(family="Mets", given=["Mari"]),), "Mari Mets"),
        ({0: {"family": "Mets", "given": {"0": "Mari"}}}, "Mari Mets"),
        ([{"family": "Mets", "given": []}], "Mets"),
    ],
)
def test_a_number_in_a_path_indexes_a_list(asking, settings, udr_sandbox, names, sent):
    settings.UDR_PATIENT_FIELDS = {
        "first_name": "resource.name.0.given.0",
        "last_name": "resource.name.0.family",
    }
    assert booking.launch(asking, patient=MARY | {"resource": {"name": names}}).ok
    assert udr_sandbox.logins[0].patient_name.strip() == sent


def test_a_number_indexes_related_rows_as_in_a_template(asking, settings, referral, udr_sandbox):
    relation = referral._meta.get_field("patient").remote_field.get_accessor_name()
    settings.UDR_PATIENT_FIELDS = {"first_name": f"{relation}.all.0.code", "last_name": None}
    assert booking.launch(asking, patient=referral.patient).ok
    assert udr_sandbox.logins[0].patient_name.strip() == referral.code


@pytest.mark.parametrize("value", ["Mari", gettext_lazy("Mari"), 7], ids=["text", "lazy", "number"])
def test_a_number_does_not_index_text_or_a_number(asking, settings, value):
    settings.UDR_PATIENT_FIELDS = {"first_name": "first_name.0"}
    result = booking.launch(asking, patient=MARY | {"first_name": value})
    assert result.error_code == "wrong_mapping"


@pytest.mark.parametrize("mark", MARKS, ids=ascii)
def test_format_characters_are_dropped_from_every_code(asking, udr_sandbox, mark):
    def marked(code):
        return f"{mark} {code[:2]}{mark}{code[2:]}\u202c"

    asking.user.personal_code = marked("38001085718")
    patient = MARY | {"personal_code": marked("60001019906")}
    referral = {"code": marked("SK-1"), "oid": marked("2.999"), "patient": patient}
    assert booking.launch(asking, referral=referral).ok
    for seen in (udr_sandbox.logins[0], LoginRequest.objects.get()):
        assert seen.staff_code == "38001085718"
        assert seen.patient_code == "60001019906"
        assert seen.referral_code == "SK-1"
    assert Referral(marked("SK-1"), marked("2.999")) == Referral("SK-1", "2.999")

    filters = {"service_code": marked("AKA001"), "provider_code": marked("90006399")}
    url = booking.launch(asking, patient=patient, county=mark, **filters).url
    assert url.endswith("&serviceCode=AKA001&providerCode=90006399")
