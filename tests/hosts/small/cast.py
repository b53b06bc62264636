"""The people and the sandbox that every script starts with."""

from django.contrib.auth.models import Permission, User
from django.test import Client
from patients.models import Patient

from udr_integration.models import XRoadConfiguration
from udr_integration.sandbox import Sandbox


def make_nurse():
    nurse = User.objects.create_user("38001085718")
    nurse.user_permissions.add(Permission.objects.get(codename="book_for_patient"))
    return nurse


def make_patient():
    return Patient.objects.create()


def configure(**fields):
    sandbox = Sandbox().__enter__()
    XRoadConfiguration.objects.create(**sandbox.configuration_fields() | fields)
    return sandbox


def signed_in(user, **options):
    client = Client(**options)
    client.force_login(user)
    return client
