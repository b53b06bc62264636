"""The scripts that `tests/hosts/test_harm.py` runs in its hosts."""

import os

import psycopg
from cast import configure, make_nurse, make_patient, route, signed_in
from django.contrib.auth.models import User
from django.db import connection
from django.shortcuts import render
from django.urls import path
from patients import models
from patients.models import Patient

from udr_integration import booking
from udr_integration.models import LoginRequest
from udr_integration.testing import press

# These are the steps by which a superuser impersonates user 1 in each package.
TAKEOVERS = {
    "hijack": lambda client: client.post("/as/acquire/", {"user_pk": 1}),
    "impersonate": lambda client: client.get("/as/1/"),
    "loginas": lambda client: client.post("/as/login/user/1/"),
}


def taken_over(package):
    sandbox, nurse, url = configure(), make_nurse(), make_patient().get_absolute_url()
    client = signed_in(User.objects.create_superuser("root"))
    TAKEOVERS[package](client)
    response = press(client, url)
    assert response.status_code == 403
    assert b'error="impersonated"' in response.content
    attempt = LoginRequest.objects.get()
    assert attempt.username == "root"
    assert attempt.patient_code == "60001019906"
    assert attempt.result.detail == "root was signed in as 38001085718"
    assert not sandbox.logins
    assert press(signed_in(nurse), url).status_code == 303


def any_primary_key():
    shown = {}
    route(path("r/", lambda request: render(request, "r.html", shown)))
    sandbox, client, patient = configure(), signed_in(make_nurse()), make_patient()
    rows = [getattr(models, k).objects.create(key=v) for k, v in models.VALUES.items()]
    rows.append(models.Related.objects.create(key=rows[0]))
    for code in ("other", 'SK:"1", õ'):
        values = {"oid": "2.999", "code": code, "patient": patient, "day": "2026-01-02"}
        rows.append(models.Composite.objects.create(**values))
    for row in rows:
        shown["referral"] = row
        assert press(client, "/r/").status_code == 303, row
        assert sandbox.logins[-1].referral_code == row.code


def saving_view(request):
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL lock_timeout = '50ms'")
    patient = Patient.objects.create()
    booking.check(request, patient=patient), booking.history(request, patient)
    return render(request, "all.html", {"patient": patient})


def failed_queries():
    route(path("save/", saving_view))
    configure()
    client, other = signed_in(make_nurse()), psycopg.connect(os.environ["HOST_DATABASE_URL"])

    def save():
        before, response = Patient.objects.count(), client.get("/save/")
        assert response.status_code == 200
        assert b"data-udr-reason" in response.content
        assert Patient.objects.count() == before + 1

    ours = ("loginrequest", "loginoutcome", "xroadconfiguration", "service")
    for table in [*(f"udr_integration_{name}" for name in ours), "auth_permission"]:
        other.execute(f"LOCK TABLE {table}")
        save()
        other.execute(f"ALTER TABLE {table} RENAME TO gone")
        other.commit()
        save()
        other.execute(f"ALTER TABLE gone RENAME TO {table}")
        other.commit()
