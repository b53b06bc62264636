"""When an auditor's search fails, neither the real Sentry nor Django reports its term."""

import json

import pytest

from tests.support.leaks import leaked

pytestmark = pytest.mark.slow

TERM = "60001019906"
# The term comes from a file, since a report quotes the source around each frame.
SCRIPT = """
import json, pathlib, sentry_sdk
from urllib.parse import urlencode
from django.core import mail
from django.core.handlers.wsgi import WSGIHandler
from django.db import DataError, connection
from django.test import RequestFactory
from sentry_sdk.transport import Transport
from udr_integration.admin import pages
from udr_integration.audit import export
from udr_integration.audit.chain import recording, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.review import selection

LIST, EVENTS = "/admin/udr_integration/loginrequest/", "/admin/udr_integration/auditevent/"
TERM = pathlib.Path("term").read_text().strip()
sent, reports = [], {}

class ToList(Transport):
    def capture_envelope(self, envelope):
        sent.append(envelope.serialize().decode())

for _ in range(3):
    attempt = recording.Attempt(Actor("1", "nurse"), "id", patient_code=TERM)
    writer.append([recording.attempt_draft(attempt)])
client = signed_in(User.objects.create_superuser("auditor"))
client.get(LIST)
saved = client.post(LIST, {"term": TERM}).url.partition("?")[2]
saved_of_events = client.post(EVENTS, {"username": TERM}).url.partition("?")[2]
cookies = client.cookies.output(header="", sep=";", attrs=[])

# The settings that the production page gives.
sentry_sdk.init(
    "http://key@127.0.0.1:1/1",
    transport=ToList,
    traces_sample_rate=1,
    data_collection={"database_query_data": False, "user_info": False},
)

def report(name, url, **posted):
    sent.clear()
    mail.outbox = []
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
    try:
        list(response)
    except RuntimeError:  # A download that broke off.
        pass
    response.close()
    sentry_sdk.flush()
    mails = [text for each in mail.outbox for text in (each.body, each.alternatives[0][0])]
    reports[name] = {"sentry": "".join(sent), "django": "".join(mails)}

def database_quoting_the_term(execute, sql, parameters, *rest):
    if sql.startswith("SELECT") and TERM in str(parameters):
        raise DataError(f"{sql} {parameters}")
    return execute(sql, parameters, *rest)

with connection.execute_wrapper(database_quoting_the_term):
    report("database: search", LIST, term=TERM + "0", field="patient")
    report("database: list", f"{LIST}?{saved}")
    report("database: extract", f"{LIST}extract/", term=TERM)
    report("database: events", f"{EVENTS}?{saved_of_events}")
    report("database: export", f"{LIST}export/?{saved}", format="csv")
    report("database: export of events", f"{EVENTS}export/?{saved_of_events}", format="csv")

def later_batches_failing(execute, sql, parameters, *rest):
    if "NOT (" in sql:
        return database_quoting_the_term(execute, sql, parameters, *rest)
    return execute(sql, parameters, *rest)

selection._BATCH = export._CHUNK = 1
with connection.execute_wrapper(later_batches_failing):
    report("download under way", f"{LIST}export/?{saved}", format="jsonl")

def template_quoting_the_term(path, values, request):
    raise ValueError(TERM)

pages.render_to_string = template_quoting_the_term
report("template: search", LIST, term=TERM, since="no date")
report("template: list", f"{LIST}?{saved}")
report("template: extract", f"{LIST}extract/", term=TERM)
report("template: search of events", EVENTS, username=TERM, since="no date")
report("template: events", f"{EVENTS}?{saved_of_events}")
pathlib.Path("reports").write_text(json.dumps(reports))
"""
SETTINGS = """
INSTALLED_APPS += ["django.contrib.admin"]
ADMINS = ["admin@example.org"] if django.VERSION >= (6,) else [("", "admin@example.org")]
EMAIL_BACKEND = "django.core.mail.backends.locmem.EmailBackend"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"mail": {"class": "django.utils.log.AdminEmailHandler", "include_html": True}},
    "loggers": {"django": {"handlers": ["mail"], "level": "ERROR"}},
}
"""


def test_no_report_of_a_failed_search_holds_its_term(host):
    host.add("term", TERM)
    host.add("settings.py", "import django", SETTINGS)
    host.add("urls.py", "from django.contrib import admin")
    host.add("urls.py", 'urlpatterns += [path("admin/", admin.site.urls)]')
    output = host.run(SCRIPT)
    reports = json.loads((host.folder / "reports").read_text())
    assert len(reports) == 12
    for name, report in reports.items():
        cause = "ValueError at " if name.startswith("template") else "DataError at "
        assert cause in report["sentry"], name
        if name != "download under way":  # By then the request has left Django.
            assert cause in report["django"], name
        assert not leaked(report["sentry"], TERM), name
        assert not leaked(report["django"], TERM), name
    assert not leaked(output, TERM)
