"""A host's own view opens only the patient and the referral that its page showed."""

import pytest

from udr_integration import booking
from udr_integration.audit.chain import store
from udr_integration.models import LoginRequest

MARY, JAAN = "60001019906", "39901012239"
WRONG_CODES = [JAAN, None, "", " ", "undefined", [MARY], {"code": MARY}, True]


@pytest.mark.parametrize("shown", [MARY, int(MARY), "EE 600 0101 9906", f"\u202d{MARY}\u202c"])
def test_the_shown_code_opens_the_patient_in_any_spelling(asking, patient, udr_sandbox, shown):
    assert booking.check(asking, patient=patient, shown_code=shown).ok
    assert booking.launch(asking, patient=patient, shown_code=shown).ok
    assert udr_sandbox.logins[0].patient_code == MARY


@pytest.mark.parametrize("shown", WRONG_CODES)
def test_another_or_a_missing_code_is_a_recorded_refusal(asking, patient, udr_sandbox, shown):
    assert booking.check(asking, patient=patient, shown_code=shown).error_code == "record_changed"
    result = booking.launch(asking, patient=patient, shown_code=shown)
    assert result.error_code == "record_changed"
    assert result.status == 409
    assert not udr_sandbox.logins
    assert LoginRequest.objects.get().error_code == "record_changed"


def test_the_refusal_names_nobody_else(asking, referral):
    booking.launch(asking, referral=referral, shown_code=JAAN, shown_referral_code=referral.code)
    stored = repr([record.data for record in store.read(*store.span())])
    assert "record_changed" in stored
    assert MARY not in stored
    assert referral.code not in stored
    assert LoginRequest.objects.get().host_key == ""


@pytest.mark.parametrize(
    ("shown", "error_code"),
    [
        ("SK-Ü1", ""),
        (" SK-\u200bÜ1 ", ""),
        ("SK-U1", "record_changed"),
        ("", "record_changed"),
        (None, "record_changed"),
    ],
)
def test_the_referrals_number_is_compared_too(asking, referral, shown, error_code):
    result = booking.launch(asking, referral=referral, shown_code=MARY, shown_referral_code=shown)
    assert result.error_code == error_code


def test_an_empty_shown_code_does_not_match_a_patient_without_a_code(asking, patient):
    patient.personal_code = ""
    assert booking.launch(asking, patient=patient, shown_code="").error_code == "record_changed"


@pytest.mark.parametrize("function", [booking.launch, booking.check])
def test_a_referrals_number_with_a_patient_is_a_type_error(asking, patient, function):
    with pytest.raises(TypeError, match="shown_referral_code"):
        function(asking, patient=patient, shown_referral_code="SK-Ü1")


def test_a_user_without_permission_cannot_confirm_a_guessed_code(asking, patient):
    asking.user.user_permissions.clear()
    for guess in (MARY, JAAN):
        result = booking.launch(asking, patient=patient, shown_code=guess)
        assert result.error_code == "not_permitted"
    assert LoginRequest.objects.latest().patient_code == ""


def test_checking_one_more_referral_costs_no_query(asking, referral, django_assert_num_queries):
    assert booking.check(asking, referral=referral).ok
    with django_assert_num_queries(0):
        assert booking.check(asking, referral=referral, shown_code=MARY).ok
