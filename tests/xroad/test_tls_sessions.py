import ssl
import time
import weakref
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tests.support.certificates import SelfSigned
from tests.support.servers import URL, ScriptedServer, ask
from udr_integration.xroad import SecurityServer, UdrError, tls, tls_sessions
from udr_integration.xroad.tls_sessions import MIN_CALLS_PER_SESSION


@pytest.fixture
def own(tmp_path):
    return SelfSigned(tmp_path, "server", days=1)


@pytest.fixture
def first(tmp_path):
    return SelfSigned(tmp_path, "first")


@pytest.fixture
def second(tmp_path):
    return SelfSigned(tmp_path, "second")


@pytest.fixture
def server(own, first, second):
    context = own.serving(first)
    context.load_verify_locations(cadata=second.pem)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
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


def test_a_handshake_that_fails_on_a_session_is_repeated_without_it(server, call):
    call()
    alerts = [ssl.ALERT_DESCRIPTION_INTERNAL_ERROR]
    server.tls.sni_callback = lambda *_: alerts.pop() if alerts else None
    call()
    call()
    assert alerts == []
    assert resumed(server) == [False, False, False]


def test_threads_each_present_their_own_certificate(server, call, first, second):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda client: call(identity=client.identity), [first, second] * 20))
    presented = Counter(certificate for certificate, _ in server.handshakes)
    assert presented == {first.der: 20, second.der: 20}
    assert any(resumed(server))


@pytest.fixture
def session_reads(monkeypatch):
    """Record each read of a connection's session, which leaks memory on Python 3.11 to 3.13.0."""
    reads, real = [], ssl.SSLObject.session

    def read(connection):
        reads.append(connection.version())
        return real.fget(connection)

    monkeypatch.setattr(ssl.SSLObject, "session", property(read))
    return reads


def test_a_resumed_session_is_not_read_again(call, session_reads):
    for _ in range(MIN_CALLS_PER_SESSION + 2):
        call()
    assert len(session_reads) == 1


def test_a_tls_1_3_session_is_never_read(server, call, first, session_reads):
    server.tls.maximum_version = ssl.TLSVersion.TLSv1_3
    for _ in range(2):
        call(**first.as_client)
    assert server.handshakes == [(first.der, False)] * 2
    assert session_reads == []


def test_sessions_are_read_rarely_if_the_server_never_resumes_one(server, call, own, session_reads):
    for _ in range(MIN_CALLS_PER_SESSION + 2):
        server.tls = own.serving()
        server.tls.maximum_version = ssl.TLSVersion.TLSv1_2
        call()
    assert not any(resumed(server))
    assert len(session_reads) == 2


def test_sessions_are_read_rarely_if_each_expires_before_the_next_call(
    call, monkeypatch, session_reads
):
    for hours in range(5):
        move_clock(monkeypatch, hours * 3600)
        call()
    assert len(session_reads) == 1


def test_a_busy_client_resumes_again_after_its_session_has_expired(server, call, monkeypatch):
    for _ in range(MIN_CALLS_PER_SESSION):
        call()
    move_clock(monkeypatch, 601)
    call()
    call()
    assert resumed(server)[-3:] == [True, False, True]


def practices(count, trusted):
    """Return settings that differ from each other, so that each needs its own TLS context."""
    urls = [f"https://xtee.invalid/{number}" for number in range(count)]
    return [SecurityServer(url, server_certificate=trusted.pem) for url in urls]


def test_a_thousand_practices_each_keep_their_context(own):
    servers = practices(1000, own)
    contexts = [tls.context(each) for each in servers]
    assert [tls.context(each) for each in servers] == contexts


def test_the_context_of_settings_that_are_no_longer_used_is_freed_in_the_end(own):
    retired, *others = practices(tls.MAX_CLIENTS + 1, own)
    context = weakref.ref(tls.context(retired))
    for each in others:
        tls.context(each)
    assert context() is None


def test_the_context_of_a_replaced_certificate_file_is_freed_at_once(own, first, second):
    server = SecurityServer("https://xtee.invalid/", server_certificate=own.pem, **first.as_client)
    old_context = weakref.ref(tls.context(server))
    second.file.replace(first.file)
    second.key_file.replace(first.key_file)
    tls.context(server)
    assert old_context() is None
