"""Loads the demo's clinic, and signs in staff members who press its buttons."""

from typing import Any
from urllib.parse import urlencode

from django.contrib.auth.models import Group
from django.test import Client
from lxml import html

from referenceportal.clinic import demo_data
from referenceportal.clinic.models import Employee
from referenceportal.clinic.models import Patient as ClinicPatient
from udr_integration.booking.context import Call
from udr_integration.digiregistratuur import Filters, Patient, Representer
from udr_integration.models.configuration import XRoadConfiguration, client_of
from udr_integration.sandbox import Sandbox

PAGE = "/patients/1/"
FORM = "application/x-www-form-urlencoded"


def load(sandbox: str) -> None:
    with Sandbox() as pattern:
        fields = pattern.configuration_fields()
    demo_data.load(fields | {"security_server_url": sandbox, "portal_origins": sandbox})


def call() -> Call:
    client = client_of(XRoadConfiguration.objects.earliest("pk"))
    return Call(client, Representer("D01234"), Patient("60001019906"), None, Filters())


class Desk:
    """A new doctor who has signed in and opened a patient's page, by default the first one's."""

    def __init__(self, username: str, patient: ClinicPatient | None = None) -> None:
        self.user = Employee.objects.get(username="gp")
        self.user.pk, self.user.username = None, username
        if patient:
            self.user.clinic = patient.clinic
        self.user.save()
        self.user.groups.add(Group.objects.get(name="GP"))
        self.client = Client(enforce_csrf_checks=True)
        self.client.force_login(self.user)
        path = f"/patients/{patient.pk}/" if patient else PAGE
        page: Any = html.fromstring(self.client.get(path).content)
        form = page.find_class("udr-form")[0]
        self.action: str = form.action
        self.body = urlencode(form.form_values())

    def click(self, status: int = 303) -> None:
        response = self.client.post(self.action, self.body, FORM)
        assert response.status_code == status, response.content
