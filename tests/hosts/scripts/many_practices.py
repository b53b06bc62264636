"""The scripts that `tests/hosts/test_many_practices.py` runs in its hosts."""

import shlex
from io import StringIO
from pathlib import Path
from uuid import uuid4

import openpyxl
import pytest
from cast import configure, make_nurse, signed_in
from django.conf import settings
from django.contrib.auth.models import Group, Permission, User
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection
from django.template import RequestContext, Template
from django.test import RequestFactory
from django.test.utils import CaptureQueriesContext
from patients import models
from patients.models import Patient

from tests.support import command, error_code
from tests.support.certificates import SelfSigned, demanding_a_client
from udr_integration import booking
from udr_integration.models import LoginRequest, XRoadConfiguration
from udr_integration.sandbox import Sandbox
from udr_integration.testing import press

KASK, MAND = "10000001", "10000018"
PATIENT_CODES = {KASK: "60001019906", MAND: "39901012239"}


class Vendor:
    """A system with two practices, and a security server that demands client certificates."""

    def __init__(self, deploy_commands):
        self.deploy_commands = deploy_commands
        self.folder = Path("xroad").resolve()
        for name in ("server", "clients"):
            (self.folder / name).mkdir(parents=True)
        self.tls = demanding_a_client(self.add_server_certificate("old"))
        self.sandbox = Sandbox(tls=self.tls).__enter__()
        settings.XROAD_FOLDER = self.folder
        settings.XROAD_FIELDS |= dict.fromkeys(
            ("security_server_url", "portal_origins"), self.sandbox.url
        )
        self.patients = {}
        for code, name in {KASK: "Kask OÜ", MAND: "Mänd OÜ"}.items():
            practice = models.Practice.objects.create(name=name, registry_code=code)
            self.patients[code] = Patient.objects.create(
                practice=practice, personal_code=PATIENT_CODES[code]
            )

    def add_server_certificate(self, name):
        certificate = SelfSigned(self.folder, name)
        (self.folder / "server" / f"{name}.pem").write_text(certificate.pem)
        return certificate

    def issue_client_certificate(self, code):
        # OpenSSL finds a trusted certificate by its subject, so each one needs its own.
        certificate = SelfSigned(self.folder, uuid4().hex)
        self.tls.load_verify_locations(cadata=certificate.pem)
        new = self.folder / "clients" / "new"
        new.write_text(certificate.pem + certificate.key_file.read_text())
        new.rename(new.with_name(f"{code}.pem"))

    def deploy(self):
        _run(self.deploy_commands)

    def employ(self, name, group, *codes):
        user = User.objects.create_user(name, is_staff=True)
        user.groups.add(Group.objects.get(name=group))
        user.practices.set(models.Practice.objects.filter(registry_code__in=codes))
        return user

    def book(self, user, code):
        return booking.launch(_request(user), patient=self.patients[code])


def from_joining_to_leaving(deploy_commands, export_commands):
    vendor = Vendor(deploy_commands)
    _provision(vendor)
    locum = vendor.employ("D00001", "Booking staff", KASK, MAND)
    nurse = vendor.employ("D00002", "Booking staff", KASK)
    _book_by_the_patients_practice(vendor, locum, nurse)
    _draw_many_buttons(vendor, locum)
    _rotate_certificates(vendor, locum)
    _use_the_newest_configuration(vendor, locum)
    _leave(vendor, locum, export_commands)
    _read_the_log_without_a_configuration(vendor)
    call_command("udr_audit_verify")


def _provision(vendor):
    vendor.issue_client_certificate(KASK)
    with pytest.raises(CommandError, match=r"Mänd OÜ.*client_certificate_file"):
        vendor.deploy()
    assert not XRoadConfiguration.objects.exists()

    vendor.issue_client_certificate(MAND)
    vendor.deploy()
    stored = list(XRoadConfiguration.objects.values())
    checkpoint = command("udr_audit_checkpoint")
    assert len(stored) == 2
    vendor.deploy()
    assert list(XRoadConfiguration.objects.values()) == stored
    assert command("udr_audit_checkpoint") == checkpoint


def _book_by_the_patients_practice(vendor, locum, nurse):
    assert vendor.book(locum, KASK).ok
    assert vendor.book(locum, MAND).ok
    assert [login.organization_name for login in vendor.sandbox.logins] == ["Kask OÜ", "Mänd OÜ"]

    assert vendor.book(nurse, MAND).error_code == "not_permitted"
    assert LoginRequest.objects.latest().organization_code == MAND

    # The adapter gets `None` for the patient of a button that cannot be read.
    for user, filed_under in ((nurse, KASK), (locum, "")):
        response = signed_in(user).post("/udr/launch/", {"reference": "x"})
        assert error_code(response) == "invalid_button"
        assert LoginRequest.objects.latest().username == user.username
        assert LoginRequest.objects.latest().organization_code == filed_under


def _draw_many_buttons(vendor, locum):
    page = Template("{% load udr_tags %}{% for p in rows %}{% udr_search_button p %}{% endfor %}")

    def count_queries(copies):
        rows = [each for _ in range(copies) for each in Patient.objects.all()]
        context = RequestContext(_request(locum), {"rows": rows})
        with CaptureQueriesContext(connection) as queries:
            assert page.render(context).count('name="reference"') == len(rows)
        return len(queries)

    assert count_queries(20) == count_queries(1)


def _rotate_certificates(vendor, locum):
    def both_practices_book():
        return all(vendor.book(locum, code).ok for code in (KASK, MAND))

    new = vendor.add_server_certificate("new")
    vendor.deploy()
    assert both_practices_book()
    vendor.tls.load_cert_chain(new.file, new.key_file)
    command("udr_check")
    assert both_practices_book()
    (vendor.folder / "server" / "old.pem").unlink()
    vendor.deploy()
    assert both_practices_book()
    trusted = XRoadConfiguration.objects.values_list("server_certificate", flat=True)
    assert set(trusted) == {new.pem.strip()}

    vendor.issue_client_certificate(KASK)
    assert both_practices_book()

    settings.XROAD_FOLDER = vendor.folder / "mistyped"
    with pytest.raises(CommandError, match="There is no certificate"):
        vendor.deploy()
    settings.XROAD_FOLDER = vendor.folder


def _use_the_newest_configuration(vendor, locum):
    copy = XRoadConfiguration.objects.get(organization_code=MAND)
    copy.pk, copy.name, copy.organization_name = None, "Second", "Uus Mänd OÜ"
    copy.save()
    assert vendor.book(locum, MAND).ok
    assert vendor.sandbox.logins[-1].organization_name == "Uus Mänd OÜ"


def _leave(vendor, locum, export_commands):
    models.Practice.objects.filter(registry_code=KASK).update(is_customer=False)
    (vendor.folder / "clients" / f"{KASK}.pem").unlink()
    vendor.deploy()
    assert vendor.book(locum, KASK).error_code == "not_configured"
    assert vendor.book(locum, MAND).ok

    _run(export_commands)
    attempts, events = _cells("attempts.xlsx"), _cells("events.xlsx")
    assert PATIENT_CODES[KASK] in attempts
    assert PATIENT_CODES[MAND] not in attempts
    assert f"Provisioned {KASK}" in events
    assert MAND not in events


def _read_the_log_without_a_configuration(vendor):
    def practices_seen_by(user):
        page = signed_in(user).get("/admin/udr_integration/loginrequest/")
        assert page.status_code == 200
        return {code for code, patient in PATIENT_CODES.items() if patient in page.text}

    XRoadConfiguration.objects.filter(organization_code=KASK).delete()
    assert practices_seen_by(vendor.employ("own", "Auditors", KASK)) == {KASK}
    operator = vendor.employ("operator", "Auditors")
    assert practices_seen_by(operator) == set()
    operator.user_permissions.add(Permission.objects.get(codename="view_all_practices"))
    assert practices_seen_by(operator) == {KASK, MAND}
    assert practices_seen_by(User.objects.create_superuser("root")) == {KASK, MAND}


def book_in_production():
    configure()
    patient = Patient.objects.create(configuration=XRoadConfiguration.objects.get())
    assert press(signed_in(make_nurse()), patient.get_absolute_url()).status_code == 303


def inspect_staging():
    assert Patient.objects.get().configuration is None
    assert not XRoadConfiguration.objects.exists()
    assert not LoginRequest.objects.exists()
    with pytest.raises(IntegrityError):  # The foreign key has been restored too.
        Patient.objects.update(configuration_id=1)


def _run(commands):
    for line in commands.splitlines():
        call_command(*shlex.split(line.removeprefix("python manage.py ")), stdout=StringIO())


def _request(user):
    request = RequestFactory().post("/")
    request.user = User.objects.get(pk=user.pk)
    return request


def _cells(path):
    sheets = openpyxl.load_workbook(path).worksheets
    return " ".join(str(value) for sheet in sheets for row in sheet.values for value in row)
