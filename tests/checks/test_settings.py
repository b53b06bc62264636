import pytest
from django.conf import settings as defaults
from django.core.checks import run_checks

urlpatterns = []


class SplitRouter:
    def db_for_write(self, model, **hints):
        return "audit" if model.__name__ == "LoginRequest" else None


def without(name):
    return [path for path in defaults.MIDDLEWARE if not path.endswith(name)]


def found():
    return [message.id.partition(".")[2] for message in run_checks(tags=["udr_integration"])]


@pytest.mark.parametrize(
    ("setting", "value", "expected"),
    [
        ("UDR_ADAPTER", "referenceportal.clinic.adapter.ClinicAdapter", ""),
        ("UDR_ADAPTER", "no.such.Adapter", "E001"),
        ("UDR_ADAPTER", "pathlib.Path", "E001"),
        ("UDR_ADAPTER", None, "E001"),
        ("ROOT_URLCONF", __name__, "E002"),
        ("ROOT_URLCONF", None, ""),
        ("MIDDLEWARE", without("SessionMiddleware"), "E003"),
        ("MIDDLEWARE", without("CsrfViewMiddleware"), "E003"),
        ("MIDDLEWARE", without("AuthenticationMiddleware"), "E003"),
        ("SHARED_APPS", ["udr_integration"], "W003"),
        ("UDR_MAX_CALLS", 2, ""),
        ("UDR_MAX_CALLS", 0, "E004"),
        ("UDR_RATE_LIMIT", None, ""),
        ("UDR_RATE_LIMIT", 0, "E004"),
        ("UDR_RATE_LIMIT", "30/m", "E004"),
        ("UDR_BUTTON_MAX_AGE", "12h", "E004"),
        ("UDR_PROXY_COUNT", -1, "E004"),
        ("UDR_HANDOFF_PAGE", "no", "E004"),
        ("DATABASE_ROUTERS", [f"{__name__}.SplitRouter"], "E005"),
        ("UDR_STAFF_FIELDS", {"kood": "personal_code"}, "E006"),
        ("UDR_STAFF_FIELDS", ["code"], "E006"),
        ("UDR_STAFF_FIELDS", {"code": None}, "E006"),
        ("UDR_STAFF_FIELDS", {"code": "a..b"}, "E006"),
        ("UDR_STAFF_FIELDS", {"code": "isikukood"}, "E007"),
        ("UDR_STAFF_FIELDS", {"code": "clinic.isikukood"}, "E007"),
        ("UDR_STAFF_FIELDS", {"code": "clinic.name", "first_name": None, "last_name": str}, ""),
        ("UDR_STAFF_FIELDS", {"code": "get_username.upper"}, ""),
        ("UDR_PATIENT_FIELDS", {"personal_code": "isikukood"}, "E007"),
        ("UDR_REFERRAL_FIELDS", {"code": "number"}, "E007"),
        ("UDR_REFERRAL_FIELDS", {"oid": "patient.clinic.referral_oid"}, ""),
        ("SECURE_CSP", {"form-action": ["'self'"]}, "W001"),
        ("SECURE_CSP", {"default-src": ["'self'"]}, ""),
        ("SECURE_CSP", {"form-action": ["'self'", "https:"]}, ""),
        ("CONTENT_SECURITY_POLICY", {"DIRECTIVES": {"form-action": ["'self'"]}}, "W001"),
        ("CSP_FORM_ACTION", "'self'", "W001"),
    ],
)
def test_a_wrong_setting_is_caught_and_a_right_one_is_not(settings, setting, value, expected):
    setattr(settings, setting, value)
    assert found() == expected.split()


def test_the_handoff_page_satisfies_the_policy_check(settings):
    settings.CSP_FORM_ACTION, settings.UDR_HANDOFF_PAGE = "'self'", True
    assert found() == []


def test_a_default_mapping_that_does_not_fit_is_only_a_warning(monkeypatch):
    monkeypatch.delattr("referenceportal.clinic.models.Employee.personal_code")
    assert found() == ["W002"]


def test_a_host_without_our_urls_needs_no_middleware(settings):
    settings.ROOT_URLCONF, settings.MIDDLEWARE = __name__, []
    (message,) = run_checks(tags=["udr_integration"])
    assert message.id == "udr_integration.E002"
    assert message.is_serious() is False


DICT_KEYS = {"personal_code": "isikukood", "first_name": "eesnimi", "last_name": "perenimi"}


@pytest.mark.parametrize(
    ("setting", "fields", "expected"),
    [
        ("UDR_PATIENT_FIELDS", DICT_KEYS, []),
        ("UDR_PATIENT_FIELDS", {"personal_code": "isikukood"}, ["E007"]),
        ("UDR_REFERRAL_FIELDS", {"code": "number", "oid": "juur", "patient": "isik"}, []),
        ("UDR_REFERRAL_FIELDS", {"code": "number"}, ["E007"]),
    ],
)
def test_patients_and_referrals_may_be_dicts(settings, setting, fields, expected):
    setattr(settings, setting, fields)
    assert found() == expected
    assert not any(each.is_serious() for each in run_checks(tags=["udr_integration"]))
    settings.ROOT_URLCONF = __name__
    assert found() == ["E002"]
