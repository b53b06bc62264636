import pytest

from udr_integration.digiregistratuur import Filters, Organization, Patient, Referral, Representer
from udr_integration.digiregistratuur.filters import COUNTIES
from udr_integration.xroad import InvalidValue

CODE = "60001019906"


@pytest.mark.parametrize(
    "typed",
    [
        60001019906,
        " 600 0101 9906\n",
        "6000101\u00a09906",
        f"EE{CODE}",
        f"pnoee-{CODE}",
        f"\u200b{CODE}",
    ],
)
def test_a_personal_code_is_read_as_people_type_it(typed):
    assert Patient(typed).personal_code == Representer(typed).code == CODE


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: Patient(None), "patient.code: missing"),
        (lambda: Patient("D01234"), "patient.code: not_digits"),
        (lambda: Patient("٦٠٠٠١٠١٩٩٠٦"), "patient.code: not_digits"),
        (lambda: Patient("x", check_code=False), "patient.code: not_digits"),
        (lambda: Patient(CODE[:-1]), "patient.code: not_11_digits"),
        (lambda: Patient("60001019907"), "patient.code: wrong_check_digit"),
        (lambda: Patient("60013019906"), "patient.code: wrong_birth_date"),
        (lambda: Patient(CODE, "a" * 201), "patient.first_name: too_long"),
        (lambda: Patient(CODE, "", "a\x00b"), "patient.last_name: forbidden_character"),
        (lambda: Patient(CODE, "", "a\ud800"), "patient.last_name: forbidden_character"),
        (lambda: Representer("D0123"), "staff.code: not_a_staff_code"),
        (lambda: Representer(CODE, "a\x0bb"), "staff.first_name: forbidden_character"),
        (lambda: Referral("", "1.2"), "referral.code: missing"),
        (lambda: Referral("a" * 129, "1.2"), "referral.code: too_long"),
        (lambda: Referral("a", "one.two"), "referral.oid: not_an_oid"),
        (lambda: Organization("9008888", "A"), "organization_code: not_8_digits"),
        (lambda: Filters("kardioloog"), "filter.service_code: not_a_service_code"),
        (lambda: Filters("AKA001&token=1"), "filter.service_code: not_a_service_code"),
        (lambda: Filters(county="Tallinn"), "filter.county: not_a_county"),
        (lambda: Filters(provider_code="123"), "filter.provider_code: not_8_digits"),
    ],
)
def test_a_value_that_cannot_be_sent_says_whose_and_why(make, expected):
    with pytest.raises(InvalidValue) as caught:
        make()
    assert caught.value.detail == expected


def test_a_referral_number_is_opaque_text():
    assert vars(Referral(" a/B 1 ", "urn:oid:1.2")) == {"code": "a/B 1", "oid": "1.2"}


def test_no_repr_shows_personal_data():
    shown = repr([Patient(CODE, "MARY"), Representer(CODE, "MARY"), Referral("MARY", "1.2")])
    assert CODE not in shown
    assert "MARY" not in shown


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("harjumaa", "Harju maakond"),
        (" IDA-VIRUMAA ", "Ida-Viru maakond"),
        ("Lääne Viru", "Lääne-Viru maakond"),
        ("Läänemaa", "Lääne maakond"),
        ("Saaremaa", "Saare maakond"),
        ("Vo\u0303rumaa", "Võru maakond"),
        ("kõik maakonnad", "Kõik maakonnad"),
        *((county, county) for county in COUNTIES),
    ],
)
def test_a_county_is_read_as_people_type_it(typed, sent):
    assert Filters(county=typed).county == sent


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("/a?t=%2f+|", "/a?t=%2f+|&county=K%C3%B5ik%20maakonnad"),
        ("/a?t=1&", "/a?t=1&county=K%C3%B5ik%20maakonnad"),
        ("/a#b?c", "/a?county=K%C3%B5ik%20maakonnad#b?c"),
    ],
)
def test_the_urls_own_query_stays_byte_for_byte(url, expected):
    assert Filters(county="Kõik maakonnad").appended_to(url) == expected


def test_spaces_and_invisible_marks_around_a_value_are_dropped_in_any_order():
    patient = Patient(CODE, "\u200b \u202d\u00a0Mari Liis \u202c \u200b", "Tamm")
    assert patient.first_name == "Mari Liis"
