"""The scripts that `tests/hosts/test_error_reporters.py` runs in its hosts."""

import signal
import socket
import subprocess
import sys

import requests
import sentry_sdk
from cast import make_nurse, prepare, signed_in
from django.core.handlers.wsgi import WSGIHandler
from django.db import connection
from django.test import RequestFactory
from lxml import html
from patients.models import Patient

from tests.hosts.parts.sentry import start_sentry
from udr_integration import booking
from udr_integration.models import XRoadConfiguration
from udr_integration.signals import launch_finished


def wsgi_click():
    """Send a click through the WSGI handler, because both tools hook in there."""
    client = signed_in(make_nurse())
    (form,) = html.fromstring(client.get("/patients/1/").content).forms[:1]
    cookies = client.cookies.output(header="", sep=";", attrs=[])

    def click():
        request = RequestFactory().post(form.action, dict(form.form_values()), HTTP_COOKIE=cookies)
        statuses = []
        WSGIHandler()(request.environ, lambda status, *rest: statuses.append(status)).close()
        return int(statuses[0][:3])

    return click


def traced_by_sentry():
    sandbox, click = prepare(), wsgi_click()
    start_sentry()
    with sentry_sdk.isolation_scope():
        assert click() == 303
    sandbox.fail("access_denied")

    def report(**values):  # An event carries the breadcrumbs so far.
        sentry_sdk.capture_message("after a click")

    launch_finished.connect(report)
    assert click() == 502
    sentry_sdk.flush()


def traced_by_opentelemetry():
    prepare()
    click = wsgi_click()
    from opentelemetry import trace
    from opentelemetry.instrumentation.django import DjangoInstrumentor
    from opentelemetry.instrumentation.psycopg import PsycopgInstrumentor
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import ConsoleSpanExporter, SimpleSpanProcessor

    provider = TracerProvider()
    provider.add_span_processor(SimpleSpanProcessor(ConsoleSpanExporter()))
    trace.set_tracer_provider(provider)
    DjangoInstrumentor().instrument()
    PsycopgInstrumentor().instrument(skip_dep_check=True)
    connection.close()
    assert click() == 303


def broken_handoff_page():
    prepare()
    click = wsgi_click()
    start_sentry()
    assert click() == 500
    sentry_sdk.flush()


def aborted_by_gunicorn(stall):
    sandbox = prepare()
    client = signed_in(make_nurse())
    (form,) = html.fromstring(client.get("/patients/1/").content).forms[:1]
    cookies = {name: cookie.value for name, cookie in client.cookies.items()}
    session = requests.Session()
    session.trust_env = False
    if stall == "during the call":
        sandbox.fail("trickle")
    XRoadConfiguration.objects.update(timeout_seconds=120)
    listener = socket.create_server(("127.0.0.1", 0))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    options = (
        "--preload",
        "--timeout=6",
        f"--bind=fd://{listener.fileno()}",
        f"--env=STALL={stall}",
    )
    command = [sys.executable, "-m", "gunicorn", "wsgi", *options, f"--env=STALL={stall}"]
    with subprocess.Popen(command, pass_fds=[listener.fileno()]) as server:
        try:
            answer = session.post(
                url + form.action, dict(form.form_values()), cookies=cookies, allow_redirects=False
            )
            assert answer.status_code == 500
        except requests.ConnectionError:
            pass
        finally:
            server.send_signal(signal.SIGQUIT)
    assert len(sandbox.logins) == 1


def timed_out_by_gevent():
    prepare()
    start_sentry()
    import gevent

    request = signed_in(make_nurse()).get("/patients/1/").wsgi_request

    def stall(**values):
        with gevent.Timeout(0.01):
            gevent.sleep(60)

    launch_finished.connect(stall)

    def view():
        booking.launch(request, patient=Patient.objects.get())

    def serve():
        try:
            view()
        except gevent.Timeout:
            sentry_sdk.capture_exception()

    serve(), sentry_sdk.flush()
