"""What the real Sentry and OpenTelemetry would send of a click."""

import pytest

from tests.support.databases import KINDS
from tests.support.hosts import START
from tests.support.leaks import leaked

PATIENT = ("60001019906", "Šuslik", "Mary Änn")
NURSE = "38001085718"
# The settings that the production page gives. Reports go into a file, and nowhere else.
SENTRY = """
import json, sentry_sdk
from sentry_sdk.transport import Transport

class ToFile(Transport):
    def capture_envelope(self, envelope):
        with open("sent", "ab") as file:
            file.write(envelope.serialize() + b"\\n")

sentry_sdk.init(
    "http://key@127.0.0.1:1/1",
    transport=ToFile,
    traces_sample_rate=1,
    data_collection={"database_query_data": False, "user_info": False},
)
"""
# Through the WSGI handler, which is where both tools hook in.
THROUGH_WSGI = """
from django.core.handlers.wsgi import WSGIHandler
from django.test import RequestFactory

def wsgi_click():
    client = signed_in(make_nurse())
    (form,) = html.fromstring(client.get("/patients/1/").content).forms[:1]
    cookies = client.cookies.output(header="", sep=";", attrs=[])
    def click():
        environ = RequestFactory().post(form.action, dict(form.form_values()), HTTP_COOKIE=cookies).environ
        statuses = []
        WSGIHandler()(environ, lambda status, *rest: statuses.append(status)).close()
        return int(statuses[0][:3])
    return click

click = wsgi_click()
"""


def sent(host):
    return (host.folder / "sent").read_text()


def test_sentrys_tracing_gets_neither_the_patient_nor_the_nurse(on):
    on.start_with += THROUGH_WSGI + SENTRY
    on.run("""
        with sentry_sdk.isolation_scope():
            assert click() == 303
        sandbox.fail("access_denied")
        from udr_integration.signals import launch_finished
        def report(**values):  # An event carries the breadcrumbs so far.
            sentry_sdk.capture_message("after a click")
        launch_finished.connect(report)
        assert click() == 502
        sentry_sdk.flush()
    """)
    assert "udr_integration_auditlink" in sent(on)
    assert "breadcrumbs" in sent(on)
    assert not leaked(sent(on), *PATIENT, NURSE, "?token=")


@pytest.mark.parametrize("on", KINDS[1:2], indirect=True)
def test_opentelemetrys_spans_get_neither_the_patient_nor_the_nurse(on):
    on.start_with += THROUGH_WSGI
    output = on.run("""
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
    """)
    assert "udr_integration_append_v1" in output
    assert not leaked(output, *PATIENT, NURSE, "?token=")


@pytest.mark.parametrize("failure", ["{{ url|date:missing.format }}", "{% url url %}"])
def test_a_handoff_page_that_raises_shows_neither_token_nor_patient(host, failure):
    host.add("own/udr_integration/handoff.html", failure)
    host.add("settings.py", "UDR_HANDOFF_PAGE = True", 'TEMPLATES[0]["DIRS"] = ["own"]')
    host.start_with = START + THROUGH_WSGI + SENTRY
    output = host.run("assert click() == 500; sentry_sdk.flush()")
    assert "handoff.html failed" in sent(host)
    assert not leaked(sent(host) + output, *PATIENT, "?token=")


STALLS = {
    "during the call": "",
    "while the outcome is stored": """
        from udr_integration.audit.chain import recording
        recording.record_outcome = lambda *values: time.sleep(60)
    """,
    "in a receiver": """
        from udr_integration.signals import launch_finished
        launch_finished.connect(lambda **values: time.sleep(60), weak=False)
    """,
}
OVER_HTTP = """
import requests
client = signed_in(make_nurse())
(form,) = html.fromstring(client.get("/patients/1/").content).forms[:1]
cookies = {name: cookie.value for name, cookie in client.cookies.items()}
session = requests.Session()
session.trust_env = False
"""


@pytest.mark.parametrize("stall", STALLS)
def test_gunicorns_abort_goes_through_and_no_frame_shows_token_or_patient(host, stall):
    host.add(
        "wsgi.py",
        SENTRY,
        "import time\nfrom django.core.wsgi import get_wsgi_application",
        "application = get_wsgi_application()",
        STALLS[stall],
    )
    host.start_with = START + OVER_HTTP
    host.run(f"""
        import os, signal, socket, subprocess, sys
        if {stall == "during the call"}:
            sandbox.fail("trickle")
        XRoadConfiguration.objects.update(timeout_seconds=120)
        listener = socket.create_server(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{{listener.getsockname()[1]}}"
        command = [sys.executable, "-m", "gunicorn", "wsgi", "--preload", "--timeout=6", f"--bind=fd://{{listener.fileno()}}"]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as server:
            try:
                answer = session.post(url + form.action, dict(form.form_values()), cookies=cookies, allow_redirects=False)
                assert answer.status_code == 500
            except requests.ConnectionError:
                pass
            finally:
                server.send_signal(signal.SIGQUIT)
        assert len(sandbox.logins) == 1
    """)
    assert '"type":"SystemExit"' in sent(host)
    assert "booking/sequence.py" in sent(host)
    assert not leaked(sent(host), *PATIENT, "?token=")


def test_gevents_timeout_goes_through_a_hosts_own_call_and_no_frame_of_ours_shows_the_patient(host):
    host.add("settings.py", "from gevent import monkey; monkey.patch_all(thread=False)")
    host.start_with = START + SENTRY
    host.run("""
        import gevent
        from udr_integration import booking
        from udr_integration.signals import launch_finished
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
    """)
    assert '"type":"Timeout"' in sent(host)
    assert not leaked(sent(host), *PATIENT, "?token=")
