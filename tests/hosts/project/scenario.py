"""Sets up this host, serves it over HTTP, and then books and reads the audit log in it."""

import json
import os
import socket
import threading
from datetime import UTC, datetime, timedelta
from io import StringIO
from urllib.parse import urljoin

import django
import requests
import uvicorn
from django.conf import settings
from django.contrib.auth import get_user_model
from django.core.asgi import get_asgi_application
from django.core.management import call_command
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.test import Client
from django.urls import reverse
from lxml import html

import udr_integration
from udr_integration.sandbox import Sandbox


def command(*arguments):
    call_command(*arguments, stdout=(output := StringIO()))
    return output.getvalue()


def set_up(sandbox):
    from care.models import Isik, Profile, Saatekiri

    from udr_integration.models import XRoadConfiguration

    command("makemigrations", "care", *["accounts"] * ("uuid_user" in settings.TRAITS))
    command("makemigrations", "--check")
    command("check", "--fail-level", "WARNING")
    command("collectstatic", "--noinput")
    for alias in settings.DATABASES:
        command("migrate", "--database", alias)
    model = get_user_model()
    login = {model.USERNAME_FIELD: "tamm@clinic.invalid"}
    user = model._default_manager.create(**login, is_staff=True, is_superuser=True)
    Profile.objects.create(user=user, isikukood="38001085718")
    patient = Isik.objects.create(isikukood=60001019906, nimi="Šuslik")
    Saatekiri.objects.create(isik=patient, number="SK-1")
    # The page shows the patient in the other database. Both databases have the same primary key.
    if "other_database" in settings.TRAITS:
        patient.save(using="other")
        Saatekiri.objects.get().save(using="other")
        Isik.objects.update(nimi="Someone else")
    XRoadConfiguration.objects.create(**sandbox.configuration_fields())
    client, web = Client(), requests.Session()
    client.force_login(user)
    web.trust_env = False
    web.cookies["sessionid"] = client.cookies["sessionid"].value
    return web


def serve():
    if "asgi" in settings.TRAITS:
        listener = socket.create_server(("127.0.0.1", 0))
        server = uvicorn.Server(uvicorn.Config(get_asgi_application(), log_level="warning"))
        threading.Thread(target=server.run, args=([listener],), daemon=True).start()
    else:
        server = ThreadedWSGIServer(("127.0.0.1", 0), WSGIRequestHandler)
        server.set_app(get_wsgi_application())
        listener = server.socket
        threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{listener.getsockname()[1]}"


def open_page(web, url):
    response = web.get(url)
    response.raise_for_status()
    return html.fromstring(response.text, base_url=url)


def submit(web, form, **fields):
    return web.post(urljoin(form.base_url, form.action), dict(form.form_values()) | fields)


def book(web, base, sandbox):
    page = open_page(web, base + reverse("page"))
    assert "patsiendi Šuslik nimel" in submit(web, page.forms[0]).text
    sandbox.fail("access_denied")
    assert 'data-udr-error="access_denied"' in submit(web, page.forms[0]).text
    sandbox.fail(None)
    (history,) = page.xpath("//*[@data-udr-history]")
    fields = {
        "reference": history.get("data-reference"),
        "csrfmiddlewaretoken": history.get("data-csrf"),
    }
    assert web.post(base + history.get("data-udr-history"), fields).text.count("SK-1") == 2


def use_the_admin(web, base):
    page = open_page(web, base + reverse("admin:care_isik_changelist"))
    (button,) = page.xpath("//form[@id='changelist-form']//button[@form='udr']")
    form = page.get_element_by_id("udr")
    assert "Vabade aegade otsing" in submit(web, form, reference=button.get("value")).text
    log = base + reverse("admin:udr_integration_loginrequest_changelist")
    assert "In all: 3" in open_page(web, f"{log}overview/").text_content()
    (form,) = open_page(web, log).xpath("//form[button[@name='format']]")
    assert submit(web, form, format="csv").text.count("60001019906;") >= 3


def audit():
    checkpoint = command("udr_audit_checkpoint")
    lines = command("udr_audit_export", "--format", "jsonl").splitlines()
    first, second = map(json.loads, lines[:2])
    assert first["outcome"] == "issued"
    assert second["outcome"] == "failed"
    assert first["username"] == "tamm@clinic.invalid"
    assert first["staff_code"] == "38001085718"
    assert abs(datetime.now(UTC) - datetime.fromisoformat(first["time"])) < timedelta(hours=1)
    command("udr_audit_archive", "--before", "2999-01-01", "--output", "archive")
    command("udr_audit_verify", "--checkpoint", checkpoint, "--archive", "archive")
    tables = connections["default"].introspection.table_names()
    assert ("udr_integration_loginrequest" in tables) != ("audit_database" in settings.TRAITS)


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
    django.setup()
    with Sandbox() as running:
        session, address = set_up(running), serve()
        book(session, address, running)
        if "no_admin" not in settings.TRAITS:
            use_the_admin(session, address)
        audit()
    print("finished with", udr_integration.__file__)
