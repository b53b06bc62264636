import ssl
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tests.support.certificates import SelfSigned
from tests.support.servers import URL, ScriptedServer, ask
from udr_integration.xroad import UdrError, tls_sessions


@pytest.fixture
def own(tmp_path):
    return SelfSigned(tmp_path, "server", days=1)


@pytest.fixture
def first(tmp_path):
    return SelfSigned(tmp_path, "first")


@pytest.fixture
def second(tmp_path):
    return SelfSigned(tmp_path, "second")


@pytest.fixture(params=["TLSv1_2", "TLSv1_3"])
def server(request, own, first, second):
    context = own.serving(first)
    context.load_verify_locations(cadata=second.pem)
    context.maximum_version = ssl.TLSVersion[request.param]
    with ScriptedServer(context) as scripted:
        yield scripted


@pytest.fixture
def call(server, own):
    def call(**settings):
        assert ask(server.url, **{"server_certificate": own.pem, **settings}) == URL

    return call


def resumed(server):
    return [was_resumed for _certificate, was_resumed in server.handshakes]


def move_clock(monkeypatch, seconds):
    monkeypatch.setattr(tls_sessions, "time", SimpleNamespace(time=lambda: time.time() + seconds))


def test_each_call_has_a_new_connection_that_resumes_the_session(server, call, first):
    for _ in range(3):
        call(**first.as_client)
    assert server.handshakes == [(first.der, False), (first.der, True), (first.der, True)]


def test_each_client_certificate_has_its_own_session(server, call, first, second):
    for _ in range(2):
        call(identity=first.identity)
        call(identity=second.identity)
        call()
    assert [certificate for certificate, _ in server.handshakes] == [
        first.der,
        second.der,
        None,
    ] * 2
    assert resumed(server) == [False] * 3 + [True] * 3


def test_a_session_does_not_get_past_other_trust_settings(server, call, first):
    call()
    for changed in (
        {"server_certificate": first.pem},
        {"server_certificate": ""},
        {"server_name": "ss2"},
    ):
        with pytest.raises(UdrError, match="tls_failed"):
            call(**changed)
    assert len(server.requests) == 1


def test_a_renewed_file_is_presented_at_the_next_call(server, call, first, second):
    call(**first.as_client)
    call(**first.as_client)
    second.file.replace(first.file)
    second.key_file.replace(first.key_file)
    call(**first.as_client)
    assert server.handshakes[1:] == [(first.der, True), (second.der, False)]


def test_the_server_is_verified_anew_ten_minutes_after_a_full_handshake(server, call, monkeypatch):
    for seconds in (0, 400, 601):
        move_clock(monkeypatch, seconds)
        call()
    assert resumed(server) == [False, True, False]


def test_a_session_ends_with_the_servers_certificate(server, call, monkeypatch):
    day = 24 * 3600
    for seconds in (day - 300, day - 200, day + 1):
        move_clock(monkeypatch, seconds)
        call()
    assert resumed(server) == [False, True, False]


def test_a_restarted_server_is_verified_anew(server, call, own, second):
    call()
    server.tls = own.serving()
    call()
    assert resumed(server) == [False, False]
    server.tls = second.serving()
    with pytest.raises(UdrError, match="tls_failed"):
        call()


def test_a_handshake_that_breaks_on_a_session_is_made_again_without(server, call):
    call()
    alerts = [ssl.ALERT_DESCRIPTION_INTERNAL_ERROR]
    server.tls.sni_callback = lambda *_: alerts.pop() if alerts else None
    call()
    assert (alerts, resumed(server)) == ([], [False, False])


def test_threads_each_present_their_own_certificate(server, call, first, second):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda client: call(identity=client.identity), [first, second] * 20))
    presented = Counter(certificate for certificate, _ in server.handshakes)
    assert presented == {first.der: 20, second.der: 20}
    assert any(resumed(server))
