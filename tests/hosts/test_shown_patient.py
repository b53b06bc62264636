"""A button opens the patient that it showed, whichever database or manager the host uses."""

import pytest

from tests.support.hosts import PARTS

SECOND_DATABASE = 'DATABASES["{0}"] = DATABASES["default"] | {{"NAME": "{0}.sqlite3"}}'


@pytest.fixture
def host(host):
    host.add("patients/models.py", PARTS / "referral_models.py")
    return host


def test_a_lagging_replica_does_not_hide_a_corrected_code(host):
    host.add("router.py", PARTS / "replica_router.py")
    host.add("settings.py", SECOND_DATABASE.format("replica"))
    host.set(DATABASE_ROUTERS=["router.ToReplica"])
    host.run("shown_patient.lagging_replica")


def test_a_button_of_one_clinics_database_does_not_open_in_anothers(host):
    host.add("router.py", PARTS / "clinic_router.py")
    host.add("settings.py", SECOND_DATABASE.format("second"))
    host.set(DATABASE_ROUTERS=["router.ByClinic"])
    host.run("shown_patient.database_for_each_clinic")


def test_a_soft_deleted_patient_does_not_open_through_a_referral(host):
    (host.folder / "patients/models.py").unlink()
    host.add("patients/models.py", PARTS / "safedelete_models.py", PARTS / "referral_models.py")
    host.run("shown_patient.soft_deleted")
