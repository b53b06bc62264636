import json

from referenceportal.clinic import demo_data, demo_history
from referenceportal.clinic.models import Employee
from tests.support import command
from udr_integration.models import LoginRequest


def test_in_the_demos_history_each_user_acts_under_their_own_name(db, udr_sandbox):
    demo_history.load()
    demo_data.load(udr_sandbox.configuration_fields())
    users = {(str(user.pk), user.username) for user in Employee.objects.all()}
    assert set(LoginRequest.objects.values_list("user_key", "username")) <= users

    exported = command("udr_audit_export", "--format", "fhir")
    events = [json.loads(line) for line in exported.splitlines()]
    by_another = [each for each in events if each["agent"][0].get("name") is None]
    assert len(events) > 100
    assert len(by_another) == 1
    assert LoginRequest.objects.filter(error_code="impersonated").count() == 1
