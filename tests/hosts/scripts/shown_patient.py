"""The scripts that `tests/hosts/test_shown_patient.py` runs in its hosts."""

import shutil

from cast import make_nurse, prepare, route, signed_in
from django.apps import apps
from django.core import signing
from django.db import connection
from django.http import HttpResponse
from django.template import RequestContext, Template
from django.test import RequestFactory, override_settings
from django.urls import path
from lxml import html
from patients.models import Patient, Referral

from udr_integration import booking
from udr_integration.adapter import Adapter
from udr_integration.audit.chain import store
from udr_integration.booking.mappings import Subject
from udr_integration.models import LoginRequest

MARY, JAAN = "60001019906", "39901012239"
PAGE = "{% load udr_tags %}{% udr_search_button r.patient %}{% udr_referral_button r %}"


class Desk:
    """A nurse whose page has a search button and a referral's button for the same patient."""

    def __init__(self):
        self.sandbox = prepare()
        self.nurse = make_nurse()
        self.client = signed_in(self.nurse)
        Referral.objects.create(patient_id=1)
        route(path("both/", self._page))

    def _page(self, request):
        context = RequestContext(request, {"r": Referral.objects.get()})
        return HttpResponse(Template(PAGE).render(context))

    def draw(self):
        forms = html.fromstring(self.client.get("/both/").content).forms
        return [dict(form.form_values()) for form in forms]

    def press(self, buttons):
        """Return, for each button, the code of the patient who was opened or the error code."""
        results = []
        for fields in buttons:
            self.sandbox.logins.clear()
            response = self.client.post("/udr/launch/", fields)
            results += [login.patient_code for login in self.sandbox.logins]
            results += html.fromstring(response.content or "<p>").xpath("//@data-udr-error")
        return results


def _naming_the_replica(fields):
    """Return the button as release 1.3.0 drew it, with the replica's name in its key."""
    signer = signing.Signer(salt="udr_integration.reference")
    values = signer.unsign_object(fields["reference"])
    key = values["key"].replace(":", "@replica:")
    is_referral = values["purpose"] == "referral"
    obj = (Referral if is_referral else Patient).objects.get()
    digest = Subject.read(obj, is_referral=is_referral).digest(key)
    return fields | {"reference": signer.sign_object(values | {"key": key, "digest": digest})}


def lagging_replica():
    from router import ToReplica

    desk = Desk()
    shutil.copy(connection.settings_dict["NAME"], "replica.sqlite3")
    ToReplica.is_on = True
    buttons = desk.draw()
    buttons += [_naming_the_replica(fields) for fields in buttons]
    assert desk.press(buttons) == [MARY] * 4

    Patient.objects.update(personal_code=JAAN)
    assert Patient.objects.get().personal_code == MARY
    assert desk.press(buttons) == ["record_changed"] * 4
    ToReplica.is_on = False  # The host pins POST requests to the primary.
    assert desk.press(buttons) == ["record_changed"] * 4

    corrected = desk.draw()
    ToReplica.is_on = True
    assert desk.press(corrected) == [JAAN] * 2

    # A value is corrected on a related row, which the mapping reaches through a dotted path.
    Referral.objects.update(code="SK-2")
    with override_settings(UDR_PATIENT_FIELDS={"last_name": "referral_set.first.code"}):
        assert desk.press(corrected[:1]) == [JAAN]
    assert desk.sandbox.logins[0].patient_name.endswith("SK-2")


def database_for_each_clinic():
    from router import ByClinic

    desk = Desk()
    shutil.copy(connection.settings_dict["NAME"], "second.sqlite3")
    Patient.objects.using("second").update(personal_code=JAAN)
    first_clinics = desk.draw()
    ByClinic.clinic = "second"
    second_clinics = desk.draw()
    assert desk.press(first_clinics) == ["record_changed"] * 2
    Referral.objects.all().delete()
    assert desk.press(first_clinics[1:]) == ["record_changed"]
    assert MARY not in repr([record.data for record in store.read(*store.span())])
    assert [attempt.host_key for attempt in LoginRequest.objects.all()] == [""] * 3
    assert desk.press(second_clinics[:1]) == [JAAN]

    ByClinic.clinic = "default"
    assert desk.press(second_clinics[:1]) == ["record_changed"]
    assert desk.press(first_clinics) == [MARY] * 2


class FindsDeletedRows(Adapter):
    def find(self, key):
        label, _, pk = key.partition(":")
        return apps.get_model(label)._base_manager.get(pk=pk)


def soft_deleted():
    desk = Desk()
    buttons = desk.draw()
    request = RequestFactory().post("/")
    request.user = desk.nurse
    assert desk.press(buttons) == [MARY] * 2

    Patient.objects.get().delete()
    assert desk.press(buttons) == ["not_found"] * 2
    assert booking.launch(request, referral=Referral.objects.get()).error_code == "not_found"
    assert booking.launch(request, referral=Referral(patient=Patient())).ok

    with override_settings(UDR_ADAPTER=f"{__name__}.FindsDeletedRows"):
        assert desk.press(buttons) == [MARY] * 2
    as_dict = {"personal_code": MARY, "first_name": "", "last_name": ""}
    with override_settings(UDR_REFERRAL_FIELDS={"patient": lambda referral: as_dict}):
        assert desk.press(buttons[1:]) == [MARY]
