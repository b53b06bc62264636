import os
import socket
import ssl
import tempfile
import threading
import time
from contextlib import suppress

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from tests.support.certificates import SelfSigned
from tests.support.servers import URL, ScriptedServer, ask, http, reply_to
from udr_integration.sandbox import Sandbox
from udr_integration.xroad import InvalidValue, UdrError
from udr_integration.xroad.tls_sessions import SessionStore
from udr_integration.xroad.tls_socket import TlsSocket


def outcome(sandbox, **server):
    try:
        return "issued" if ask(sandbox.url, [sandbox.url], **server) else ""
    except InvalidValue as error:
        return error.detail
    except UdrError as error:
        return error.code


@pytest.fixture
def own(tmp_path):
    return SelfSigned(tmp_path, "server")


def test_only_the_pasted_certificate_is_trusted(own, tmp_path, monkeypatch):
    for name in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.setenv(name, str(own.file))
    monkeypatch.setenv("SSLKEYLOGFILE", str(tmp_path / "keys"))
    with Sandbox(tls=own.serving()) as sandbox:
        assert outcome(sandbox, server_certificate=own.pem) == "issued"
        assert outcome(sandbox) == "tls_failed"
        monkeypatch.setattr("certifi.where", lambda: str(own.file))
        assert outcome(sandbox, timeout=14) == "issued"
        other = SelfSigned(tmp_path, "other")
        assert outcome(sandbox, server_certificate=other.pem) == "tls_failed"
        assert outcome(sandbox, server_certificate=other.pem + own.pem) == "issued"
    assert len(sandbox.logins) == 3
    assert not (tmp_path / "keys").exists()


def test_a_certificate_from_an_authority_works_pasted_or_through_that_authority():
    authority = trustme.CA()
    leaf, context = authority.issue_cert("127.0.0.1"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    leaf.configure_cert(context)
    with Sandbox(tls=context) as sandbox:
        for pem in (authority.cert_pem, leaf.cert_chain_pems[0]):
            assert outcome(sandbox, server_certificate=pem.bytes().decode()) == "issued"


def test_server_name_covers_an_alias(tmp_path):
    own = SelfSigned(tmp_path, "server", "ss1.internal")
    with Sandbox(tls=own.serving()) as sandbox:
        results = [
            outcome(sandbox, server_certificate=own.pem, server_name=name)
            for name in ("", "ss2.internal", "ss1.internal")
        ]
    assert results == ["tls_failed", "tls_failed", "issued"]


def test_an_expired_certificate_is_refused_though_pasted(tmp_path):
    own = SelfSigned(tmp_path, "server", days=-1)
    with Sandbox(tls=own.serving()) as sandbox:
        assert outcome(sandbox, server_certificate=own.pem) == "tls_failed"


def test_a_client_certificate_is_presented_from_two_files_or_one(own, tmp_path):
    client, both = SelfSigned(tmp_path, "client"), tmp_path / "both.pem"
    both.write_text(client.key_file.read_text() + client.pem)
    trust = {"server_certificate": own.pem}
    with Sandbox(tls=own.serving(client)) as sandbox:
        assert outcome(sandbox, **trust) == "client_certificate_refused"
        assert outcome(sandbox, **trust, **client.as_client) == "issued"
        assert outcome(sandbox, **trust, client_certificate_file=str(both)) == "issued"


def test_a_renewed_certificate_file_is_used_without_a_restart(own, tmp_path):
    old, new = SelfSigned(tmp_path, "old"), SelfSigned(tmp_path, "new")
    settings = {"server_certificate": own.pem, **old.as_client}
    with Sandbox(tls=own.serving(new)) as sandbox:
        assert outcome(sandbox, **settings) != "issued"
        new.file.replace(old.file)
        new.key_file.replace(old.key_file)
        assert outcome(sandbox, **settings) == "issued"


def test_an_unusable_file_is_named(own, tmp_path):
    locked = SelfSigned(tmp_path, "locked", password=b"x")
    cases = {
        (tmp_path / "none", ""): "client_certificate_file: unreadable_file",
        (tmp_path, ""): "client_certificate_file: unreadable_file",
        (own.key_file, ""): "client_certificate_file: not_a_certificate",
        (own.file, ""): "client_key_file: not_its_key",
        (locked.file, own.key_file): "client_key_file: not_its_key",
        (locked.file, locked.key_file): "client_key_file: has_password",
    }
    with Sandbox(tls=own.serving()) as sandbox:
        for (file, key), expected in cases.items():
            assert outcome(sandbox, client_certificate_file=file, client_key_file=key) == expected


def test_a_handshake_that_hangs_meets_the_deadline():
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(UdrError, match="timeout"):
        ask(f"https://127.0.0.1:{silent.getsockname()[1]}/", timeout=0.2)


@pytest.mark.parametrize("version", ["TLSv1_2", "TLSv1_3"])
@pytest.mark.parametrize("presented", ["unknown", "expired"])
def test_a_refused_client_certificate_is_always_named(own, tmp_path, version, presented):
    expired = SelfSigned(tmp_path, "expired", days=-1)
    client = expired if presented == "expired" else SelfSigned(tmp_path, "unknown")
    context = own.serving(expired)
    context.maximum_version = ssl.TLSVersion[version]
    # Under TLS 1.3 the refusal races with the request, so one call would prove little.
    with Sandbox(tls=context) as sandbox:
        results = {
            outcome(sandbox, server_certificate=own.pem, **client.as_client) for _ in range(20)
        }
    assert results == {"client_certificate_refused"}


@pytest.mark.parametrize("presented", ["unknown", "none"])
def test_a_refusal_is_read_even_if_the_server_hung_up_before_the_request(
    own, tmp_path, monkeypatch, presented
):
    context = own.serving(SelfSigned(tmp_path, "known"))
    context.verify_mode = ssl.CERT_REQUIRED
    client = SelfSigned(tmp_path, "unknown").as_client if presented == "unknown" else {}
    monkeypatch.setattr(SessionStore, "keep", lambda *_: time.sleep(0.1))
    with Sandbox(tls=context) as sandbox:
        result = outcome(sandbox, server_certificate=own.pem, **client)
    assert result == "client_certificate_refused"


@pytest.mark.parametrize(("host", "server_name"), [("ss1.test.", ""), ("127.0.0.1", "ss1.test.")])
def test_a_name_may_end_in_a_dot(tmp_path, monkeypatch, host, server_name):
    own, asked_for, look_up = SelfSigned(tmp_path, "server", "ss1.test"), [], socket.getaddrinfo
    context = own.serving()
    context.sni_callback = lambda _socket, name, _context: asked_for.append(name)
    known = {"ss1.test.": "127.0.0.1"}
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda name, port, type: look_up(known[name], port, type=type)
    )
    with ScriptedServer(context) as server:
        address = f"{host}:{server.server_address[1]}"
        url = f"https://{address}/"
        assert ask(url, server_certificate=own.pem, server_name=server_name) == URL
    assert asked_for == ["ss1.test"]
    assert f"Host: {address.replace('.:', ':')}" in server.heads[0].splitlines()


@pytest.mark.parametrize("ending", ["close_notify", "hang-up"])
def test_a_large_reply_without_a_length_is_read_to_its_end(own, monkeypatch, ending):
    if ending == "hang-up":
        monkeypatch.setattr(ssl.SSLSocket, "unwrap", lambda _socket: None)
    with ScriptedServer(own.serving()) as server:
        server.answer = lambda sent: b"HTTP/1.0 200 OK\r\n\r\n%900000s" % reply_to(sent).encode()
        assert ask(server.url, server_certificate=own.pem) == URL


@pytest.mark.parametrize(
    ("framed", "code"),
    [
        (http, "connection_lost"),
        (lambda xml: b"HTTP/1.0 200 OK\r\n\r\n" + xml.encode(), "bad_reply"),
    ],
    ids=["with a length", "without a length"],
)
def test_a_reply_that_a_hang_up_cuts_short_is_refused(own, monkeypatch, framed, code):
    monkeypatch.setattr(ssl.SSLSocket, "unwrap", lambda _socket: None)
    with ScriptedServer(own.serving()) as server:
        server.answer = lambda sent: framed(reply_to(sent))[:-1]
        with pytest.raises(UdrError, match=code):
            ask(server.url, server_certificate=own.pem)


def test_a_file_that_cannot_be_used_says_what_it_is(own, tmp_path):
    weak = SelfSigned(tmp_path, "weak", key=rsa.generate_private_key(65537, 1024))
    pem, key, plain = own.pem.encode(), own.key_file.read_bytes(), serialization.NoEncryption()
    der_key = own.key.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, plain
    )
    old_style = (serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL)
    locked = own.key.private_bytes(*old_style, serialization.BestAvailableEncryption(b"x"))
    bundle = pkcs12.serialize_key_and_certificates(b"a", own.key, own.certificate, None, plain)
    cases = {
        (own.der, key): "client_certificate_file: is_der",
        (pem, der_key): "client_key_file: is_der",
        (bundle, None): "client_certificate_file: is_pkcs12",
        (pem, bundle): "client_key_file: is_pkcs12",
        (own.pem.encode("utf-16"), key): "client_certificate_file: is_utf16",
        (pem, key.decode().encode("utf-16-be")): "client_key_file: is_utf16",
        (pem + locked, None): "client_certificate_file: has_password",
        (weak.pem.encode() + pem, key): "client_certificate_file: too_weak",
        (
            SelfSigned(tmp_path, "issuer").pem.encode() + pem,
            key,
        ): "client_certificate_file: wrong_order",
        (weak.pem.encode(), weak.key_file.read_bytes()): "client_certificate_file: too_weak",
        (own.pem.encode("utf-8-sig"), key.replace(b"\n", b"\r\n")): "issued",
    }
    with Sandbox(tls=own.serving()) as sandbox:
        for contents, expected in cases.items():
            paths = {}
            for field, content in zip(own.as_client, contents, strict=True):
                if content:
                    paths[field] = tmp_path / field
                    paths[field].write_bytes(content)
            assert outcome(sandbox, server_certificate=own.pem, **paths) == expected


def test_a_proxy_that_asks_for_the_certificate_after_the_handshake_gets_it(own, tmp_path):
    client, presented = SelfSigned(tmp_path, "client"), []
    context = own.serving(client)
    context.post_handshake_auth = True

    def serve():
        for _call in range(2):
            serve_one()

    def serve_one():
        with context.wrap_socket(listener.accept()[0], server_side=True) as secured:
            sent = b""
            while b"</soapenv:Envelope>" not in sent:
                sent += secured.recv(65536)
            secured.verify_client_post_handshake()
            secured.do_handshake()
            secured.settimeout(0.05)
            for _ in range(200):  # The client's certificate arrives only during a read.
                with suppress(TimeoutError):
                    secured.recv(1)
                with suppress(ValueError):
                    if secured.getpeercert():
                        break
            presented.append(secured.getpeercert(binary_form=True))
            secured.sendall(http(reply_to(sent.partition(b"\r\n\r\n")[2])))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        url = f"https://127.0.0.1:{listener.getsockname()[1]}/"
        for _call in range(2):
            assert ask(url, server_certificate=own.pem, **client.as_client) == URL
    assert presented == [client.der] * 2


@pytest.mark.parametrize("other_period", [{}, {"days": -1}, {"starts": 5}], ids=str)
def test_a_certificate_is_trusted_beside_another_with_the_same_subject(tmp_path, other_period):
    used = SelfSigned(tmp_path, "used", subject="ss1")
    other = SelfSigned(tmp_path, "other", subject="ss1", **other_period)
    for both in (used.pem + other.pem, other.pem + used.pem):
        with ScriptedServer(used.serving()) as server:
            assert ask(server.url, server_certificate=both) == URL


def test_an_expired_certificate_is_refused_even_if_a_valid_one_is_trusted_too(tmp_path):
    old = SelfSigned(tmp_path, "old", subject="ss1", days=-1)
    new = SelfSigned(tmp_path, "new", subject="ss1")
    with Sandbox(tls=old.serving()) as sandbox:
        for both in (old.pem + new.pem, new.pem + old.pem):
            with pytest.raises(UdrError, match="tls_failed") as caught:
                ask(sandbox.url, server_certificate=both)
            assert "has expired" in caught.value.detail


def test_a_failure_gives_openssls_reason_without_its_source_line(own, tmp_path):
    def detail(url, **settings):
        with pytest.raises(UdrError) as caught:
            ask(url, **settings)
        return caught.value.detail

    demanding = own.serving(SelfSigned(tmp_path, "known"))
    demanding.maximum_version = ssl.TLSVersion.TLSv1_2
    stranger = SelfSigned(tmp_path, "stranger").as_client
    with Sandbox(tls=demanding) as sandbox:
        assert detail(sandbox.url) == "certificate verify failed: self-signed certificate"
        refused = detail(sandbox.url, server_certificate=own.pem, **stranger)
    assert refused == "tlsv1 alert unknown ca"


@pytest.mark.parametrize(
    "moment", [(SessionStore, "take"), (TlsSocket, "close")], ids=["before", "after the reply"]
)
def test_an_abort_during_the_call_shows_no_secret_in_any_frame(own, monkeypatch, moment):
    real = getattr(*moment)

    def abort(owner):
        real(owner)
        raise SystemExit(1)

    monkeypatch.setattr(*moment, abort)
    with ScriptedServer(own.serving()) as server, pytest.raises(SystemExit) as caught:
        ask(server.url, server_certificate=own.pem)
    names = [entry.name for entry in caught.traceback]
    assert "post" in names
    assert not any(entry.locals for entry in caught.traceback[names.index("login_url") :])


def refuse(*_args, **_kwargs):
    raise PermissionError(1, "Operation not permitted")


@pytest.mark.parametrize("lacking", ["a temporary folder", "memfd_create", "the right to it"])
def test_a_key_in_memory_needs_only_one_way_to_become_a_file(own, tmp_path, monkeypatch, lacking):
    client = SelfSigned(tmp_path, "client")
    if lacking == "a temporary folder":
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "none"))
    elif lacking == "memfd_create":
        monkeypatch.delattr(os, "memfd_create")
    else:
        monkeypatch.setattr(os, "memfd_create", refuse)
    with ScriptedServer(own.serving(client)) as server:
        assert ask(server.url, server_certificate=own.pem, identity=client.identity) == URL
    assert server.handshakes == [(client.der, False)]


def test_a_key_in_memory_that_openssl_refuses_is_named(own, tmp_path):
    weak = SelfSigned(tmp_path, "weak", key=rsa.generate_private_key(65537, 1024))
    with Sandbox(tls=own.serving()) as sandbox:
        assert outcome(sandbox, identity=weak.identity) == "client_certificate: too_weak"
