"""The scripts that `tests/release/test_upgrade.py` runs, under this and earlier releases."""

import json
import os
from importlib import import_module
from pathlib import Path

from cast import desk, in_thread, make_nurse, make_patient, signed_in
from django.core.management import call_command
from django.db import connection
from django.test import Client
from lxml import html

import udr_integration
from udr_integration.models import XRoadConfiguration


def save_checkpoint(name):
    with open(name, "w") as file:
        call_command("udr_audit_checkpoint", stdout=file)


def store(folder, app, configuration):
    os.chdir(folder)
    assert udr_integration.__file__.startswith(app)
    XRoadConfiguration.objects.create(**configuration), make_patient()
    click = desk("D00001")
    click()
    save_checkpoint("early")
    call_command("udr_audit_archive", before="2999-01-01", output="archive")
    click()
    save_checkpoint("late")
    client = signed_in(make_nurse())
    form = html.fromstring(client.get("/patients/1/").content).forms[0]
    page = [dict(form.form_values()), client.cookies.output(header="", sep=";")]
    Path("page").write_text(json.dumps(page))


def open_what_was_stored(folder):
    os.chdir(folder)
    for name in ("early", "late"):
        call_command("udr_audit_verify", checkpoint=Path(name).read_text(), archive="archive")
    call_command("udr_check")
    fields, cookies = json.loads(Path("page").read_text())
    client = Client(enforce_csrf_checks=True)
    client.cookies.load(cookies)
    assert client.post("/udr/launch/", fields).status_code == 303


def make_a_client_key(release, fields):
    module = "identities" if release == "1.1.0" else "client_certificates"
    make = import_module(f"udr_integration.connection.{module}").make
    made = make(XRoadConfiguration.objects.create(**fields))
    Path("client.pem").write_text(made.certificate), make_patient()


def click(name, is_known):
    assert (desk(name)() == 303) == is_known


def work(number, release):
    """Wait for a line on standard input, then click and change the configuration at once."""
    # SQLite's writers do not queue, so a slow machine needs a longer deadline.
    if connection.vendor == "sqlite":
        if release == "1.1.0":
            import_module("udr_integration.audit.waiting").PATIENCE_SECONDS = 60
        elif release != "1.0.0":
            import_module("udr_integration.db.retries").DEADLINE_SECONDS = 60
    clicks = [desk(f"D{number}000{n}") for n in range(3)]
    print("ready", flush=True), input()
    runs = [in_thread(lambda click=click: [click() for _ in range(10)]) for click in clicks]
    for change in range(3):
        XRoadConfiguration.objects.update(name=f"{number} {change}")
    answers = [answer for run in runs for answer in run.result()]
    assert answers == [303] * 30, answers
