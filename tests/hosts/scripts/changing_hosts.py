"""The scripts that `tests/hosts/test_changing_hosts.py` runs in its hosts."""

from cast import ask, configure, make_nurse, prepare, route, signed_in, warnings_of
from django.core.management import call_command
from django.http import HttpResponse
from django.template import RequestContext, Template
from django.test import RequestFactory
from django.urls import path
from lxml import html
from patients import models

from udr_integration import booking
from udr_integration.testing import press

EARLIER, LIIS, JAAN = "38001085718", "60001019906", "39901012239"
WORKLIST = "{% load udr_tags %}{% for row in rows %}{% udr_search_button row %}{% endfor %}"


def _worklist(key):
    """Draw a button for each row of a database view, and return a function that presses one.

    That function returns the code of the patient who was opened, or the error code.
    """
    for code in (EARLIER, LIIS, JAAN):
        models.Patient.objects.create(personal_code=code)
    columns = f"{key} AS id, personal_code, first_name, last_name"
    ask(f"CREATE VIEW worklist AS SELECT {columns} FROM patients_patient")

    def page(request):
        context = RequestContext(request, {"rows": models.Visit.objects.all()})
        return HttpResponse(Template(WORKLIST).render(context))

    route(path("worklist/", page))
    sandbox, client = configure(), signed_in(make_nurse())
    forms = html.fromstring(client.get("/worklist/").content).forms

    def opened(index):
        sandbox.logins.clear()
        response = client.post(forms[index].action, dict(forms[index].form_values()))
        codes = html.fromstring(response.content or "<p>").xpath("//@data-udr-error")
        return [login.patient_code for login in sandbox.logins] + codes

    return opened


def numbered_rows():
    opened = _worklist("row_number() OVER (ORDER BY patients_patient.id)")
    assert opened(1) == [LIIS]
    models.Patient.objects.filter(personal_code=EARLIER).delete()
    assert [opened(index) for index in range(3)] == [["record_changed"]] * 2 + [["not_found"]]


def one_key_for_all():
    opened = _worklist("1")
    assert [opened(index) for index in range(3)] == [[EARLIER], *[["record_changed"]] * 2]


def reversion(is_wrapped):
    prepare()
    response = press(signed_in(make_nurse()), "/patients/1/")
    assert response.status_code == (503 if is_wrapped else 303)
    assert len(warnings_of("W008")) == (1 if is_wrapped else 0)


def dict_patient():
    sandbox, request = configure(), RequestFactory().post("/")
    request.user = make_nurse()
    call_command("check", fail_level="WARNING")
    assert booking.launch(request, patient={"kood": LIIS, "ees": "Liis", "pere": "Mets"}).ok
    assert sandbox.logins[0].patient_code == LIIS


def schema_without_the_function():
    def present():
        (found,) = ask(
            "SELECT to_regproc('udr_integration_append_v1'), to_regclass('udr_event_organization'),"
            " to_regclass('udr_event_not_page_view')"
        )
        return [each is not None for each in found]

    ask("DROP FUNCTION udr_integration_append_v1")
    ask("DROP INDEX udr_event_organization, udr_event_not_page_view")
    ask("SET ROLE pg_read_all_data")
    call_command("migrate", verbosity=0)  # A role that may not create them gets only a warning.
    ask("RESET ROLE")
    assert present() == [False] * 3
    call_command("migrate", verbosity=0)
    assert present() == [True] * 3
    call_command("migrate", "udr_integration", "0002", verbosity=0)
    assert present() == [False, True, False]
    call_command("migrate", verbosity=0)
    prepare()
    assert press(signed_in(make_nurse()), "/patients/1/").status_code == 303
