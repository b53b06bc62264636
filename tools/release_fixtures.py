"""Writes this release's sample data into a new folder in `tests/release/fixtures`.

The sample covers every kind of data that the app stores. Later releases must be able to read it.
"""

import os
import sqlite3
import tempfile
import tomllib
from contextlib import closing, suppress
from pathlib import Path

import django
from django.core.management import CommandError, call_command

ROOT = Path(__file__).resolve().parents[1]


def store(folder: Path) -> None:
    from django.db import transaction
    from django.test import Client

    from referenceportal.clinic.models import Clinic, Employee, Patient, Referral
    from tests.support.desk import REFERRAL, Desk
    from udr_integration.audit.chain import store
    from udr_integration.audit.integrity import verification_history
    from udr_integration.connection import client_certificates
    from udr_integration.models import Service, XRoadConfiguration
    from udr_integration.sandbox import Sandbox

    def checkpoint() -> None:
        with open(folder / "checkpoints.txt", "a") as file:
            call_command("udr_audit_checkpoint", stdout=file)

    def fail(**options: str) -> None:
        with suppress(CommandError):
            call_command("udr_audit_verify", record=True, **options)

    call_command("migrate", verbosity=0)
    Service.objects.create(code="AKA001", name="kardioloogi vastuvõtt")
    with Sandbox() as sandbox:
        configuration = XRoadConfiguration.objects.create(**sandbox.configuration_fields())
        clinic = Clinic.objects.create(name="Kask", registry_code=configuration.organization_code)
        staff = {"first_name": "Õie", "last_name": "Tamm", "personal_code": "28001010008"}
        user = Employee.objects.create_superuser("õde", clinic=clinic, **staff)
        patient = Patient.objects.create(clinic=clinic, personal_code="60001019906")
        referral = Referral.objects.create(patient=patient, code="SK-Ü1", oid="2.999.1")
        desk = Desk(user, patient=patient, referral=referral)

        desk.press()
        checkpoint()
        # This finding stays open, and its event goes into the archive.
        fail(checkpoint=f"udr-checkpoint:1:2:{'a' * 64}")
        call_command("udr_audit_archive", before="2999-01-01", output=folder / "archive.jsonl")
        desk.press(REFERRAL)
        sandbox.fail("access_denied")
        desk.press()
        fields = desk.fields()
        Patient.objects.update(personal_code="38001085718")
        desk.post(fields)
    checkpoint()

    # Damage a record, let a verification find it, repair it and explain the finding.
    store.query("UPDATE udr_integration_loginrequest SET county = 'x'")
    fail()
    store.query("UPDATE udr_integration_loginrequest SET county = ''")
    auditor = Client()
    auditor.force_login(user)
    explanation = {"finding": verification_history.read().open[-1].id, "reason": "Kettaviga."}
    auditor.post("/admin/udr_integration/loginrequest/explain/", explanation)

    XRoadConfiguration.objects.update(security_server_url="https://turvaserver.example/")
    for _ in range(2):
        client_certificates.make(configuration)
    call_command("udr_audit_export", output=str(folder / "export.jsonl"))
    checkpoint()
    # This change's event stays in the outbox, as if the process had died.
    with transaction.atomic():
        XRoadConfiguration.objects.update(timeout_seconds=21)
        transaction.get_connection().run_on_commit.clear()
    store.query("DELETE FROM django_session")
    call_command("dumpdata", "udr_integration", indent=1, output=folder / "dump.json")


def main() -> None:
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    folder = ROOT / "tests" / "release" / "fixtures" / version
    # This fails if the folder exists, because a release's fixtures must never change.
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(
            DEBUG="1",
            DATABASE_URL=f"sqlite:///{scratch}/db",
            DJANGO_SETTINGS_MODULE="tests.support.process_settings",
            LOGNAME="clinic",  # A command's event names the operating system's user.
        )
        django.setup()
        store(folder)
        with closing(sqlite3.connect(f"{scratch}/db")) as database:
            (folder / "sqlite.sql").write_text("\n".join(database.iterdump()) + "\n")


if __name__ == "__main__":
    main()
