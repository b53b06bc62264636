"""A button opens the person that it showed, whatever has become of its row's key."""

import hashlib

import pytest
from django.core import signing

from referenceportal.clinic.models import Patient, Referral
from tests.support import error_code, parse, words
from tests.support.desk import REFERRAL, SEARCH
from udr_integration.audit.chain import store
from udr_integration.models import LoginRequest
from udr_integration.signals import launch_finished

FORM = "{% udr_search_form patient %}"
JAAN = {"personal_code": "39901012239", "first_name": "Jaan", "last_name": "Teine"}
SIGNER = {"salt": "udr_integration.reference"}


@pytest.fixture
def signals():
    sent = []

    def receiver(patient, referral, error_code, **_):
        sent.append((patient, referral, error_code))

    launch_finished.connect(receiver)
    yield sent
    launch_finished.disconnect(receiver)


def resigned(fields, change):
    values = signing.Signer(**SIGNER).unsign_object(fields["reference"])
    change(values)
    return fields | {"reference": signing.Signer(**SIGNER).sign_object(values)}


@pytest.mark.parametrize("tag", [SEARCH, FORM, REFERRAL])
def test_a_key_that_has_passed_to_another_patient_opens_nobody(desk, udr_sandbox, signals, tag):
    fields = desk.fields(tag)
    Patient.objects.update(**JAAN)
    response = desk.post(fields)
    assert response.status_code == 409
    assert error_code(response) == "record_changed"
    assert "reload" in words(response).lower()
    assert not udr_sandbox.logins
    attempt = LoginRequest.objects.get()
    assert attempt.outcome == "refused"
    assert attempt.error_code == "record_changed"
    assert signals == [(None, None, "record_changed")]
    told = words(response) + repr([record.data for record in store.read(*store.span())])
    assert [value for value in JAAN.values() if value in told] == []


def test_no_other_refusal_names_the_other_patient(desk, settings, signals):
    fields = desk.fields()
    Patient.objects.update(**JAAN)
    desk.post(fields, headers={"HX-Request": "true"})
    settings.UDR_BUTTON_MAX_AGE = 1e-9
    desk.post(fields)
    desk.user.user_permissions.clear()
    desk.post(fields)
    assert [attempt.patient_code for attempt in LoginRequest.objects.all()] == [""] * 3
    assert [patient for patient, _referral, _code in signals] == [None] * 3


@pytest.mark.parametrize("change", [{"code": "SK-2"}, {"oid": "2.999.2"}])
def test_a_key_that_has_passed_to_another_referral_opens_nothing(desk, udr_sandbox, change):
    fields = desk.fields(REFERRAL)
    Referral.objects.update(**change)
    assert error_code(desk.post(fields)) == "record_changed"
    assert udr_sandbox.logins == []
    assert LoginRequest.objects.get().referral_code == ""


def test_the_history_shows_none_of_the_other_patients_attempts(desk, add, udr_configuration):
    organization = udr_configuration.organization_code
    add(patient_code=JAAN["personal_code"], organization_code=organization, county="Võru maakond")
    (history,) = parse(desk.draw("{% udr_history patient %}")).find_class("udr-history")
    posted = {"reference": history.get("data-reference"), "csrfmiddlewaretoken": "c" * 32}
    assert desk.client.post("/udr/history/", posted).status_code == 200
    Patient.objects.update(**JAAN)
    response = desk.client.post("/udr/history/", posted)
    assert error_code(response) == "record_changed"
    assert "Võru" not in words(response)


def test_corrected_names_and_tidied_codes_still_open(desk, udr_sandbox):
    fields = desk.fields(REFERRAL)
    Patient.objects.update(first_name="Mari")
    Referral.objects.update(code=" SK-Ü1 ", oid="urn:oid:2.999.1")
    assert desk.post(fields).status_code == 303
    assert udr_sandbox.logins[0].patient_name.startswith("Mari")


def test_a_code_that_is_only_spelt_differently_still_opens(desk, patient):
    patient.personal_code = "EE 600 0101 9906"
    assert desk.press().status_code == 303


def test_a_button_outlives_a_new_secret_key_with_a_fallback(desk, settings):
    fields = desk.fields()
    settings.SECRET_KEY_FALLBACKS, settings.SECRET_KEY = [settings.SECRET_KEY], "new" * 20
    assert desk.post(fields).status_code == 303
    Patient.objects.update(**JAAN)
    assert error_code(desk.post(fields)) == "record_changed"


def test_buttons_of_earlier_and_later_releases_open(desk):
    fields = desk.fields()
    assert desk.post(resigned(fields, lambda values: values.pop("digest"))).status_code == 303
    assert desk.post(resigned(fields, lambda values: values.update(new=1))).status_code == 303


def test_the_digest_cannot_be_made_without_the_secret_key(desk, settings):
    def digest():
        return signing.Signer(**SIGNER).unsign_object(desk.fields()["reference"])["digest"]

    first = digest()
    assert first == digest()
    assert len(first) == 2 * hashlib.sha256().digest_size
    settings.SECRET_KEY = "new" * 20
    assert digest() != first
