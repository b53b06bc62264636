"""Tests what the real Sentry and OpenTelemetry packages would send about a click."""

import pytest

from tests.support.databases import KINDS
from tests.support.hosts import PARTS
from tests.support.leaks import leaked

PATIENT = ("60001019906", "Šuslik", "Mary Änn")
NURSE = "38001085718"


def sent(host):
    return (host.folder / "sent").read_text()


def test_sentrys_tracing_gets_neither_the_patient_nor_the_nurse(on):
    on.run("error_reporters.traced_by_sentry")
    assert "udr_integration_auditlink" in sent(on)
    assert "breadcrumbs" in sent(on)
    assert not leaked(sent(on), *PATIENT, NURSE, "?token=")


@pytest.mark.parametrize("on", KINDS[1:2], indirect=True)
def test_opentelemetrys_spans_get_neither_the_patient_nor_the_nurse(on):
    output = on.run("error_reporters.traced_by_opentelemetry")
    assert "udr_integration_append_v1" in output
    assert not leaked(output, *PATIENT, NURSE, "?token=")


@pytest.mark.parametrize("failure", ["{{ url|date:missing.format }}", "{% url url %}"])
def test_a_handoff_page_that_raises_shows_neither_token_nor_patient(host, failure):
    host.add("own/udr_integration/handoff.html", failure)
    host.add("settings.py", "UDR_HANDOFF_PAGE = True", 'TEMPLATES[0]["DIRS"] = ["own"]')
    output = host.run("error_reporters.broken_handoff_page")
    assert "handoff.html failed" in sent(host)
    assert not leaked(sent(host) + output, *PATIENT, "?token=")


STALLS = ("during the call", "while the outcome is stored", "in a receiver")


@pytest.mark.parametrize("stall", STALLS)
def test_gunicorns_abort_goes_through_and_no_frame_shows_token_or_patient(host, stall):
    host.add("wsgi.py", PARTS / "stalling_wsgi.py")
    host.run("error_reporters.aborted_by_gunicorn", stall)
    assert '"type":"SystemExit"' in sent(host)
    assert "booking/sequence.py" in sent(host)
    assert not leaked(sent(host), *PATIENT, "?token=")


def test_gevents_timeout_goes_through_a_hosts_own_call_and_no_frame_of_ours_shows_the_patient(host):
    host.add("settings.py", "from gevent import monkey; monkey.patch_all(thread=False)")
    host.run("error_reporters.timed_out_by_gevent")
    assert '"type":"Timeout"' in sent(host)
    assert not leaked(sent(host), *PATIENT, "?token=")
