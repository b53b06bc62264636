"""The scripts that `tests/hosts/test_recipes.py` runs in its hosts."""

from collections import Counter

from asgiref.sync import async_to_sync
from cast import configure, make_nurse, make_patient, route, signed_in
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.shortcuts import render
from django.test import AsyncClient, Client
from django.urls import include, path
from lxml import html
from patients.models import Patient

from udr_integration import booking
from udr_integration.errors.codes import ERRORS
from udr_integration.models import LoginRequest
from udr_integration.testing import press


def api():
    from patients.models import Referral
    from rest_framework.authtoken.models import Token

    call_command("check", fail_level="WARNING")
    sandbox, nurse, patient = configure(), make_nurse(), make_patient()
    referral = Referral.objects.create(patient=patient)
    client = Client(headers={"Authorization": f"Token {Token.objects.create(user=nurse)}"})
    shown = {"shown_code": patient.personal_code, "shown_referral_code": referral.code}

    def book(kind, body, client=client):
        return client.post(f"/api/{kind}/1/book/", body, content_type="application/json")

    for kind in ("patients", "referrals"):
        response = book(kind, shown)
        assert response.json()["url"].startswith(sandbox.url), response.content
        assert response["Cache-Control"] == "no-store"
        for body in ("", {}, shown | {"shown_code": None}, shown | {"shown_code": "39901012239"}):
            response = book(kind, body)
            assert response.status_code == 409, response.content
            assert LoginRequest.objects.latest().message_id == response.json()["message_id"]
            assert LoginRequest.objects.latest().error_code == "record_changed"
    assert book("referrals", shown | {"shown_referral_code": "SK-2"}).status_code == 409
    assert len(sandbox.logins) == 2

    nurse.user_permissions.clear()
    response = book("patients", shown)
    assert response.status_code == 403
    assert response.json()["url"] == ""
    assert response.json()["message"] == ERRORS["not_permitted"].sentence
    assert response.json()["advice"] == ERRORS["not_permitted"].advice
    assert response.json()["error_code"] == "not_permitted"
    assert response.json()["message_id"] == LoginRequest.objects.latest().message_id
    assert book("patients", shown, Client()).status_code in (401, 403)
    assert {each.username for each in LoginRequest.objects.all()} == {"38001085718"}
    outcomes = Counter(each.outcome for each in LoginRequest.objects.all())
    assert outcomes == {"issued": 2, "refused": 10}, outcomes


def drf_action():
    from rest_framework import decorators, response, routers, viewsets
    from rest_framework.test import APIClient

    class Patients(viewsets.ViewSet):
        @decorators.action(["post"], True)
        def book(self, request, pk):
            result = booking.launch(request, patient=Patient.objects.get(pk=pk))
            return response.Response(result.error_code)

    def urls():
        router = routers.SimpleRouter()
        router.register("patients", Patients, "patients")
        return router.urls

    route(path("a/", include(urls())), path("b/", include(booking.non_atomic(urls()))))
    configure(), make_patient(), (client := APIClient()).force_authenticate(make_nurse())
    codes = [client.post(f"/{api}/patients/1/book/").json() for api in "ab"]
    assert codes == ["audit_unavailable", ""], codes


def drf_template():
    from rest_framework import decorators, renderers, response

    @decorators.api_view()
    @decorators.renderer_classes([renderers.TemplateHTMLRenderer])
    def drawn(request):
        return response.Response({"patient": Patient.objects.get()}, template_name="patient.html")

    route(path("drawn/", drawn))
    configure(), make_patient()
    assert press(signed_in(make_nurse(), enforce_csrf_checks=True), "/drawn/").status_code == 303


def jinja2():
    sandbox, client = configure(), signed_in(make_nurse(), enforce_csrf_checks=True)
    url = Patient.objects.create(last_name="<b>").get_absolute_url()
    assert press(client, url)["Location"].endswith("county=Harju%20maakond")
    sandbox.fail("access_denied")
    assert b'data-udr-error="access_denied"' in press(client, url, 1).content
    page = html.fromstring(client.get(url).content)
    assert page.xpath("//@data-udr-outcome") == ["failed", "issued"]
    assert page.xpath("//b") == []
    assert page.xpath("//@data-udr-reason") == ["not_found"]
    (history,) = page.find_class("udr-history")
    fields = {"reference": history.get("data-reference")}
    fields["csrfmiddlewaretoken"] = history.get("data-csrf")
    assert b"Opened" in client.post(history.get("data-udr-history"), fields).content


def own_admin_site():
    configure(), press(signed_in(make_nurse()), make_patient().get_absolute_url())
    client, waiting, seen = signed_in(User.objects.create_superuser("root")), ["/haldus/"], set()
    while waiting:
        seen.add(url := waiting.pop())
        response = client.get(url, follow=True)
        assert response.status_code == 200, url
        links = html.fromstring(response.content).xpath("//a/@href")
        waiting += {each for each in links if "/udr_integration/" in each} - seen
    assert len(seen) > 12, seen


def tenants():
    from customers.models import Customer, Domain

    call_command("check", fail_level="WARNING")
    clients, tenants = {}, {}
    for name in ("kask", "mand"):
        connection.set_schema_to_public()
        tenants[name] = Customer.objects.create(schema_name=name)
        Domain.objects.create(domain=name, tenant=tenants[name])
        connection.set_tenant(tenants[name])
        configure(organization_name=name), make_patient()
        clients[name] = signed_in(make_nurse(), HTTP_HOST=name)
        assert press(clients[name], "/patients/1/").status_code == 303
    (form,) = html.fromstring(clients["kask"].get("/patients/1/").content).forms
    clients["mand"].post(form.action, dict(form.form_values()))
    for name, codes in {"kask": [""], "mand": ["other_users_button", ""]}.items():
        connection.set_tenant(tenants[name])
        found = list(LoginRequest.objects.values_list("organization_name", "error_code"))
        assert found == [(name, code) for code in codes], found


def admin_list():
    configure(), make_patient()
    client = signed_in(User.objects.create_superuser("38001085718"))
    assert press(client, "/patients/patient/").status_code == 303


def async_view():
    async def in_the_event_loop(request, pk):
        return render(request, "patient.html", {"patient": await Patient.objects.aget(pk=pk)})

    route(path("b/<int:pk>/", in_the_event_loop))
    configure(), make_patient()
    client = signed_in(nurse := make_nurse(), enforce_csrf_checks=True)
    assert press(client, "/a/1/").status_code == 303
    (asgi := AsyncClient()).force_login(nurse)
    assert b'name="reference"' in async_to_sync(asgi.get)("/a/1/").content
    assert b'data-udr-reason="internal_error"' in async_to_sync(asgi.get)("/b/1/").content


def script_name():
    configure(), make_patient()
    client = signed_in(make_nurse(), enforce_csrf_checks=True)
    assert b'action="/clinic/udr/launch/"' in client.get("/patients/1/").content
    for url in ("/patients/1/", "/clinic/patients/1/", "https://testserver/clinic/patients/1/"):
        assert press(client, url).status_code == 303, url
