"""Each clinic books and audits under its own registry code."""

import pytest
from django.contrib.auth.models import Group
from django.core.exceptions import ValidationError

from referenceportal.clinic import demo_data
from referenceportal.clinic.models import Clinic, Employee
from tests.portal.steps import person, signed_in_as
from tests.support import error_code, words
from tests.support.desk import Desk
from udr_integration.models import LoginRequest, XRoadConfiguration
from udr_integration.sandbox import Sandbox

pytestmark = pytest.mark.usefixtures("demo")
LOG = "/admin/udr_integration/loginrequest/"
KASE, MANNI = demo_data.CLINICS
MARY = "60001019906"


def desk_of(username="gp", patient=MARY):
    return Desk(Employee.objects.get(username=username), patient=person(patient))


def configurations(code=KASE):
    return XRoadConfiguration.objects.filter(organization_code=code)


def add_configuration(sandbox, **fields):
    return XRoadConfiguration.objects.create(**sandbox.configuration_fields() | fields)


def subsystem_used():
    assert desk_of().press().status_code == 303
    return LoginRequest.objects.latest("seq").xroad_client.rpartition("/")[2]


def test_a_clinic_books_through_its_newest_active_configuration(udr_sandbox):
    old = configurations().get()
    new = add_configuration(udr_sandbox, name="A", subsystem_code="new", is_active=False)
    add_configuration(udr_sandbox, subsystem_code="other", organization_code=MANNI)
    assert subsystem_used() == old.subsystem_code
    configurations().filter(pk=new.pk).update(is_active=True)
    assert subsystem_used() == "new"
    configurations().filter(pk=old.pk).update(is_active=False)
    assert subsystem_used() == "new"


def test_after_its_configuration_is_deleted_a_clinic_still_sees_its_own_records(signed_in):
    desk_of().press()
    desk_of("gp2", "39901012239").press()
    configurations().delete()
    log = words(signed_in_as("auditor2").get(LOG))
    assert MARY in log
    assert "39901012239" not in log
    admin = signed_in("own", "add_xroadconfiguration", is_staff=True, clinic=person(MARY).clinic)
    assert admin.get("/admin/udr_integration/xroadconfiguration/add/").status_code == 200


@pytest.mark.parametrize("moved_to", [MANNI, None])
def test_the_patients_clinic_sees_the_refusal_of_a_user_who_has_left(moved_to):
    desk = desk_of()
    fields = desk.fields()
    clinic = Clinic.objects.filter(registry_code=moved_to).first()
    Employee.objects.filter(username="gp").update(clinic=clinic)
    assert error_code(desk.post(fields)) == "not_permitted"
    assert LoginRequest.objects.get().organization_code == KASE
    assert MARY in words(signed_in_as("auditor2").get(LOG))


def test_a_moved_users_refusal_stays_out_of_the_new_clinics_log_without_a_configuration():
    desk = desk_of()
    fields = desk.fields()
    configurations().delete()
    Employee.objects.filter(username="gp").update(clinic=Clinic.objects.get(registry_code=MANNI))
    assert error_code(desk.post(fields)) == "not_permitted"
    assert LoginRequest.objects.get().organization_code != MANNI


def test_a_refusal_without_a_patient_belongs_to_the_users_clinic():
    desk = desk_of("gp2", "39901012239")
    assert error_code(desk.post(desk.fields() | {"reference": "x"})) == "invalid_button"
    assert LoginRequest.objects.get().organization_name == demo_data.CLINICS[MANNI]


def test_each_clinic_books_under_its_own_name_and_for_its_own_patients_only(udr_sandbox):
    assert desk_of("gp", "39901012239").draw() == ""
    desk, patient = desk_of("gp2", "39901012239"), person("39901012239")
    fields = desk.fields()
    assert desk.post(fields).status_code == 303
    patient.clinic = person(MARY).clinic
    patient.save()
    assert error_code(desk.post(fields)) == "not_permitted"
    assert [login.organization_name for login in udr_sandbox.logins] == ["Männi Tervisekeskus OÜ"]
    assert LoginRequest.objects.count() == 2


def test_a_registry_code_with_a_space_is_refused():
    with pytest.raises(ValidationError, match="digits only"):
        Clinic(name="A", referral_oid="2.999", registry_code="1000 0001").full_clean()


@pytest.mark.parametrize("old_one_is", ["deactivated", "deleted", "deleted with all the others"])
def test_restarting_the_demo_keeps_the_admins_configuration(udr_sandbox, old_one_is):
    new = add_configuration(udr_sandbox, subsystem_code="new")
    old = configurations().exclude(pk=new.pk)
    if old_one_is == "deactivated":
        old.update(is_active=False)
    elif old_one_is == "deleted":
        old.delete()
    else:
        XRoadConfiguration.objects.exclude(pk=new.pk).delete()
    with Sandbox() as next_sandbox:
        demo_data.load(next_sandbox.configuration_fields())
        assert subsystem_used() == "new"
        assert len(next_sandbox.logins) == 1
    assert list(configurations().filter(is_active=True)) == [new]


def test_restarting_the_demo_keeps_the_admins_other_changes(udr_sandbox):
    configurations().update(security_server_url="https://turvaserver.invalid/")
    Clinic.objects.filter(registry_code=KASE).update(name="Renamed")
    Group.objects.get(name="GP").permissions.clear()
    demo_data.load(udr_sandbox.configuration_fields())
    assert configurations().get().security_server_url == "https://turvaserver.invalid/"
    assert Clinic.objects.get(registry_code=KASE).name == "Renamed"
    assert not Group.objects.get(name="GP").permissions.exists()
