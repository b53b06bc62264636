"""The steps that several of the portal's tests share."""

from django.test import Client

from referenceportal.clinic.models import Employee, Patient
from tests.support import parse


def signed_in_as(username):
    client = Client()
    client.force_login(Employee.objects.get(username=username))
    return client


def person(code):
    return Patient.objects.get(personal_code=code)


def names(response):
    """Return the names of the patients in the page's table."""
    return parse(response).xpath("//tbody/tr/th/a/text()")


def filled(response, **typed):
    """Return what a browser would post from the page's main form, after typing these values."""
    form = parse(response).xpath("//main//form")[0]
    return dict(form.form_values()) | typed
