"""Upgrade a portal from its first schema, then use it. `test_upgrade.py` runs this module."""

import time
from concurrent.futures import ThreadPoolExecutor

import django
import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import pre_save

django.setup()

from referenceportal.clinic import models  # noqa: E402
from tests.portal.steps import filled, names, signed_in_as  # noqa: E402
from tests.support.desk import Desk  # noqa: E402
from udr_integration.models import LoginRequest, XRoadConfiguration  # noqa: E402
from udr_integration.sandbox import Sandbox  # noqa: E402

FIRST_SCHEMA = ("clinic", "0001_initial")


def old_model(name):
    return MigrationExecutor(connection).loader.project_state(FIRST_SCHEMA).apps.get_model(name)


def store_in_the_first_schema(fields):
    call_command("migrate", "udr_integration", verbosity=0)
    call_command("migrate", *FIRST_SCHEMA, verbosity=0)
    used = XRoadConfiguration.objects.create(**fields)
    closed_fields = fields | {"organization_code": "10000018", "is_active": False}
    closed = XRoadConfiguration.objects.create(**closed_fields)
    clinics = old_model("clinic.Clinic").objects
    kask = clinics.create(name="Kask", configuration_id=used.pk)
    clinics.create(name="Closed", configuration_id=closed.pk)
    clinics.create(name="New")
    for name, code in (("Sørensen", "60001019906"), ("Jõeorg", "")):
        old_model("clinic.Patient").objects.create(
            clinic_id=kask.pk, last_name=name, personal_code=code, search_text=name.lower()
        )


def upgrade(fields):
    spare = XRoadConfiguration.objects.create(**fields | {"name": "Spare", "subsystem_code": "b"})
    with pytest.raises(CommandError, match="“Kask” uses “Sandbox”, but would switch to “Spare”"):
        call_command("migrate", verbosity=0)
    XRoadConfiguration.objects.filter(pk=spare.pk).update(is_active=False)
    call_command("migrate", verbosity=0)
    codes = dict(models.Clinic.objects.values_list("name", "registry_code"))
    assert codes == {"Kask": "10000001", "Closed": "10000018", "New": ""}


def book_audit_and_search(patient):
    user = models.Employee.objects.create_superuser(
        "gp", clinic=patient.clinic, personal_code="D01234", last_name="Tamm"
    )
    desk = Desk(user, patient=patient)
    assert desk.press().status_code == 303
    assert LoginRequest.objects.get().xroad_client.endswith("/sandbox")
    assert b"60001019906" in desk.client.get("/admin/udr_integration/loginrequest/").content
    for query, name in (("sorensen", "Sørensen"), ("joeorg", "Jõeorg")):
        assert names(signed_in_as("gp").post("/patients/", {"q": query}, follow=True)) == [name]


def post_one_form_from_several_threads(patient):
    url, clients = f"/patients/{patient.pk}/refer/", [signed_in_as("gp") for _ in range(4)]
    posted = filled(clients[0].get(url), specialty="silmaarst")
    # Each save is slowed down, so that the other requests arrive before it is committed.
    pre_save.connect(lambda **_: time.sleep(0.5), models.Referral, weak=False)

    def post(client):
        response = client.post(url, posted)
        connection.close()
        return response.status_code

    with ThreadPoolExecutor(len(clients)) as pool:
        assert set(pool.map(post, clients)) == {302}
    assert patient.referrals.count() == 1


def downgrade():
    call_command("migrate", *FIRST_SCHEMA, verbosity=0)
    kask = old_model("clinic.Clinic").objects.filter(name="Kask")
    assert kask.values_list("configuration__name", flat=True).get() == "Sandbox"


with Sandbox() as sandbox:
    store_in_the_first_schema(sandbox.configuration_fields())
    upgrade(sandbox.configuration_fields())
    sorensen = models.Patient.objects.get(last_name="Sørensen")
    book_audit_and_search(sorensen)
    post_one_form_from_several_threads(sorensen)
    downgrade()
    print("Every step passed.")
