"""Tests the probe and `udr_check` with many configurations."""

import threading
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import translation

from tests.support import command
from tests.support.certificates import SelfSigned
from tests.support.servers import ScriptedServer, closed_port, http, metaservice_reply
from udr_integration.audit.chain import store
from udr_integration.connection import client_certificates
from udr_integration.monitoring import status
from udr_integration.sandbox import Sandbox

THREADS = 8
ALLOWED = (
    '<x:allowedMethodsResponse xmlns:i="http://x-road.eu/xsd/identifiers"><x:service>'
    "<i:serviceCode>legacyLoginPais</i:serviceCode><i:serviceVersion>v1</i:serviceVersion>"
    "</x:service></x:allowedMethodsResponse>"
)


def probe_errors():
    return [entry["probe"]["error_code"] for entry in status(probe=True)["configurations"]]


def allow(sent):
    return http(metaservice_reply(sent, ALLOWED))


@pytest.fixture
def hang():
    """Return an answer for a scripted server, which makes it wait until the test ends."""
    test_has_ended = threading.Event()

    def answer(_sent, seconds=None):
        test_has_ended.wait(seconds)
        return b""

    yield answer
    test_has_ended.set()


def test_a_probe_asks_once_and_fetches_no_wsdl(add_practices, server):
    server.answer = allow
    add_practices(1, security_server_url=server.url)
    head = store.head()
    (entry,) = status(probe=True)["configurations"]
    assert entry["probe"]["ok"] is True
    assert entry["state"] == "unused"
    (sent,) = server.requests
    assert b"allowedMethods" in sent
    assert store.head() == head


def test_each_configuration_gets_its_own_error(add_practices, tmp_path):
    own = SelfSigned(tmp_path, "server", host="other.invalid")
    add_practices(1)
    add_practices(1, service_code="other")
    add_practices(1, security_server_url=f"http://127.0.0.1:{closed_port()}/")
    with ScriptedServer(own.serving()) as misnamed:
        add_practices(1, security_server_url=misnamed.url, server_certificate=own.pem)
        assert probe_errors() == [None, "access_denied", "unreachable", "tls_failed"]
        with pytest.raises(CommandError, match="3 configurations are failing"):
            command("udr_status", "--probe")


def test_a_probe_uses_a_stored_key_without_encrypting_it_again(add_practices, tmp_path, settings):
    own = SelfSigned(tmp_path, "server")
    with Sandbox(tls=own.serving()) as sandbox:
        (added,) = add_practices(1, security_server_url=sandbox.url, server_certificate=own.pem)
        client_certificates.make(added)
        settings.SECRET_KEY_FALLBACKS = [settings.SECRET_KEY]
        settings.SECRET_KEY = "the next secret"
        head = store.head()
        assert probe_errors() == [None]
    assert store.head() == head


def test_a_server_that_hangs_is_called_only_once_by_each_thread(add_practices, server, hang):
    server.answer = hang
    add_practices(30, security_server_url=server.url, timeout_seconds=1)
    add_practices(1)
    assert probe_errors() == ["timeout"] * 30 + [None]
    assert len(server.requests) <= THREADS


def test_the_check_says_which_results_are_shared_in_the_active_language(
    add_practices, server, hang
):
    server.answer = hang
    added = add_practices(12, security_server_url=server.url, timeout_seconds=1)
    output = StringIO()
    with translation.override("et"), pytest.raises(CommandError):
        call_command("udr_check", stdout=output)
    text = output.getvalue()
    headings = [line for line in text.splitlines() if not line.startswith(" ")]
    assert headings == [f"{each.name} ({server.url})" for each in added]
    assert text.count("(timeout)") == 12
    assert text.count("See tulemus on võetud teise") == 12 - len(server.requests)
    assert len(server.requests) <= THREADS


def test_a_wsdl_that_hangs_is_not_waited_for_again(add_practices, server, hang):
    server.answer = lambda sent: hang(sent) if b"getWsdl" in sent else allow(sent)
    add_practices(20, security_server_url=server.url, timeout_seconds=1)
    assert command("udr_check").count("PASS     Right to the service") == 20
    assert sum(b"getWsdl" in sent for sent in server.requests) <= THREADS


def test_one_practice_that_hangs_does_not_fail_the_others(add_practices, server, hang):
    def answer(sent):
        hang(sent, None if b">stuck<" in sent else 0.3)
        return allow(sent)

    server.answer = answer
    add_practices(1, security_server_url=server.url, timeout_seconds=1, subsystem_code="stuck")
    add_practices(40, security_server_url=server.url, timeout_seconds=1)
    assert probe_errors() == ["timeout"] + [None] * 40


def test_a_short_timeout_does_not_fail_a_configuration_that_waits_longer(
    add_practices, server, hang
):
    def answer(sent):
        hang(sent, 1.3)
        return allow(sent)

    server.answer = answer
    add_practices(THREADS, security_server_url=server.url, timeout_seconds=1)
    add_practices(THREADS - 1, security_server_url=server.url, timeout_seconds=10)
    assert probe_errors() == ["timeout"] * THREADS + [None] * (THREADS - 1)
