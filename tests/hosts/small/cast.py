"""Creates the users, the patient and the sandbox that the scripts need."""

from concurrent.futures import ThreadPoolExecutor

from django.apps import apps
from django.contrib.auth.models import Permission, User
from django.core.checks import run_checks
from django.core.management import call_command
from django.db import connection, connections
from django.test import Client
from django.urls import clear_url_caches, get_resolver
from lxml import html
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


def prepare():
    """Create a configuration and the first patient, and return the sandbox."""
    sandbox = configure()
    make_patient()
    return sandbox


def route(*patterns):
    get_resolver().url_patterns.extend(patterns)
    clear_url_caches()


def warnings_of(check):
    return [each.msg for each in run_checks() if each.id == f"udr_integration.{check}"]


def ask(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.description and cursor.fetchall()


def signed_in(user, **options):
    client = Client(**options)
    client.force_login(user)
    return client


def desk(name):
    """Return a function that presses the first patient's button as a new user.

    The function returns the error code, or else the response's status.
    """
    user = User.objects.create_superuser(name)
    client = signed_in(user)
    (form,) = html.fromstring(client.get("/patients/1/").content).forms[:1]

    def click():
        response = client.post(form.action, dict(form.form_values()))
        codes = html.fromstring(response.content or "<p>").xpath("//@data-udr-error")
        return codes[0] if codes else response.status_code

    return click


def in_thread(work):
    """Run a function in another thread, with a database connection of its own."""

    def closing():
        try:
            return work()
        finally:
            connections.close_all()

    return _POOL.submit(closing)


def events():
    call_command("udr_audit_checkpoint")  # This command also moves waiting events into the log.
    call_command("udr_audit_verify")
    rows = apps.get_model("udr_integration", "AuditEvent").objects.order_by("seq")
    return [row.data["name"] for row in rows]


_POOL = ThreadPoolExecutor(32)
