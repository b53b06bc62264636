import os
import signal

import pytest
from django.contrib.auth.models import Permission
from django.test import Client
from django.utils import translation
from hypothesis import settings as hypothesis_settings

from referenceportal.clinic.models import Clinic, Employee, Patient, Referral
from tests.support import ROOT
from tests.support.desk import Desk
from tests.support.servers import ScriptedServer

pytest_plugins = [
    "udr_integration.sandbox.pytest_plugin",
    "tests.support.audit_log",
    "tests.support.databases",
    "tests.support.hosts",
]

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=200)
hypothesis_settings.load_profile("seeded")

# A shell makes a background job ignore Ctrl-C, and the tests' servers would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Tests in these paths start other processes, even if they use neither `host` nor `database`.
SLOW_PATHS = ("browser/", "hosts/", "test_processes", "test_deployment", "test_stored_formats")
SHARED = ROOT.parent / "shared"
NO_SHARED_FOLDER = "there is no ../shared, with the specification and the conformance samples"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark tests as `slow` or `orm` by their path and fixtures. `.ci/run` selects by the marks."""
    for item in items:
        path, fixtures = item.nodeid.partition("::")[0], set(item.fixturenames)
        if fixtures & {"host", "database"} or any(part in path for part in SLOW_PATHS):
            item.add_marker(pytest.mark.slow)
        uses_db = fixtures & {"db", "transactional_db"} or item.get_closest_marker("django_db")
        # A test that only makes sense on SQLite has a `skipif`, and is not repeated on a server.
        if uses_db and not item.get_closest_marker("skipif"):
            item.add_marker(pytest.mark.orm)


def fail_a_forbidden_skip(report):
    """Turn a skipped test into a failure if `NO_SKIPS` is set.

    A test may still skip for lack of `../shared`, because that folder cannot be installed.
    """
    is_forbidden = report.skipped and os.environ.get("NO_SKIPS")
    if is_forbidden and NO_SHARED_FOLDER not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_a_forbidden_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_a_forbidden_skip((yield))


@pytest.fixture(autouse=True)
def _english():
    """Reset the language, because an earlier test's request leaves its language active."""
    translation.deactivate()


@pytest.fixture(scope="session")
def shared():
    if not SHARED.exists():
        pytest.skip(NO_SHARED_FOLDER)
    if not (SHARED / "conformance").is_dir():
        pytest.skip("../shared has no conformance samples")
    return SHARED


@pytest.fixture
def server():
    with ScriptedServer() as scripted:
        yield scripted


@pytest.fixture
def clinic(db):
    return Clinic.objects.create(name="Kask", referral_oid="2.999.1")


@pytest.fixture
def make_user(clinic):
    def make(username, *permissions, **fields):
        user = Employee.objects.create(username=username, **{"clinic": clinic, **fields})
        user.user_permissions.set(Permission.objects.filter(codename__in=permissions))
        return user

    return make


@pytest.fixture
def nurse(make_user):
    names = {"first_name": "Õie", "last_name": "Tamm"}
    return make_user("Õde.Tamm", "book_for_patient", personal_code="28001010008", **names)


@pytest.fixture
def patient(clinic):
    names = {"first_name": "MARY ÄNN", "last_name": "O’CONNEŽ-ŠUSLIK"}
    return Patient.objects.create(clinic=clinic, personal_code="60001019906", **names)


@pytest.fixture
def referral(patient):
    return Referral.objects.create(patient=patient, code="SK-Ü1", oid="2.999.1", specialty="x")


@pytest.fixture
def desk(nurse, patient, referral, udr_configuration):
    return Desk(nurse, patient=patient, referral=referral)


@pytest.fixture
def signed_in(make_user):
    def sign_in(username, *permissions, **fields):
        client = Client()
        client.force_login(make_user(username, *permissions, **fields))
        return client

    return sign_in


@pytest.fixture
def auditor(signed_in):
    return signed_in("auditor", "view_loginrequest", "export_loginrequest", is_staff=True)


@pytest.fixture
def superuser(signed_in):
    return signed_in("root", is_staff=True, is_superuser=True)
