"""Makes searches fail in a host process, for `tests/admin/audit/test_privacy.py`."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

import sentry_sdk
from cast import signed_in
from django.contrib.auth.models import User
from django.core import mail
from django.core.handlers.wsgi import WSGIHandler
from django.db import DataError, connection
from django.test import RequestFactory
from sentry_sdk.transport import Transport

from tests.hosts.parts.sentry import start_sentry
from udr_integration.admin import pages
from udr_integration.audit import export
from udr_integration.audit.chain import recording, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.review import selection

LIST, EVENTS = "/admin/udr_integration/loginrequest/", "/admin/udr_integration/auditevent/"
# The term comes from a file, since a report quotes the source around each frame.
TERM = Path("term").read_text().strip()
sent, reports = [], {}


class ToList(Transport):
    def capture_envelope(self, envelope):
        sent.append(envelope.serialize().decode())


def report_of(client, name, url, **posted):
    sent.clear()
    mail.outbox = []
    cookies = client.cookies.output(header="", sep=";", attrs=[])
    factory = RequestFactory(HTTP_COOKIE=cookies)
    if posted:
        posted["csrfmiddlewaretoken"] = client.cookies["csrftoken"].value
    if not posted:
        request = factory.get(url)
    elif url.endswith("extract/"):  # Its form takes files, so it is sent as multipart.
        request = factory.post(url, posted)
    else:
        request = factory.post(url, urlencode(posted), "application/x-www-form-urlencoded")
    response = WSGIHandler()(request.environ, lambda *status: None)
    with suppress(RuntimeError):  # A failing download raises this.
        list(response)
    response.close()
    sentry_sdk.flush()
    mails = [text for each in mail.outbox for text in (each.body, each.alternatives[0][0])]
    reports[name] = {"sentry": "".join(sent), "django": "".join(mails)}


def database_quoting_the_term(execute, sql, parameters, *rest):
    if sql.startswith("SELECT") and TERM in str(parameters):
        raise DataError(f"{sql} {parameters}")
    return execute(sql, parameters, *rest)


def later_batches_failing(execute, sql, parameters, *rest):
    if "NOT (" in sql:
        return database_quoting_the_term(execute, sql, parameters, *rest)
    return execute(sql, parameters, *rest)


def template_quoting_the_term(path, values, request):
    raise ValueError(TERM)


def failed_searches():
    for _ in range(3):
        attempt = recording.Attempt(Actor("1", "nurse"), "id", patient_code=TERM)
        writer.append([recording.attempt_draft(attempt)])
    client = signed_in(User.objects.create_superuser("auditor"))
    client.get(LIST)
    saved = client.post(LIST, {"term": TERM}).url.partition("?")[2]
    saved_of_events = client.post(EVENTS, {"username": TERM}).url.partition("?")[2]
    report = partial(report_of, client)
    start_sentry(ToList)

    with connection.execute_wrapper(database_quoting_the_term):
        report("database: search", LIST, term=TERM + "0", field="patient")
        report("database: list", f"{LIST}?{saved}")
        report("database: extract", f"{LIST}extract/", term=TERM)
        report("database: events", f"{EVENTS}?{saved_of_events}")
        report("database: export", f"{LIST}export/?{saved}", format="csv")
        report("database: export of events", f"{EVENTS}export/?{saved_of_events}", format="csv")

    selection._BATCH = export._CHUNK = 1
    with connection.execute_wrapper(later_batches_failing):
        report("download under way", f"{LIST}export/?{saved}", format="jsonl")

    pages.render_to_string = template_quoting_the_term
    report("template: search", LIST, term=TERM, since="no date")
    report("template: list", f"{LIST}?{saved}")
    report("template: extract", f"{LIST}extract/", term=TERM)
    report("template: search of events", EVENTS, username=TERM, since="no date")
    report("template: events", f"{EVENTS}?{saved_of_events}")
    Path("reports").write_text(json.dumps(reports))
