import gzip
import itertools
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import pytest
import requests
import responses
from hypothesis import example, given
from hypothesis import strategies as st

from tests.support.servers import (
    PATIENT,
    STAFF,
    URL,
    ScriptedServer,
    ask,
    client_for,
    closed_port,
    http,
    reply_to,
)
from udr_integration.xroad import UdrError


def failure(url, **server):
    with pytest.raises(UdrError) as caught:
        ask(url, **server)
    return caught.value


def test_the_address_is_used_as_typed_with_the_protocols_headers(server):
    ask(server.url + "cgi-bin/consumer_proxy?a=1")
    lines = server.heads[0].splitlines()
    assert lines[0] == "POST /cgi-bin/consumer_proxy?a=1 HTTP/1.1"
    assert {"Content-Type: text/xml; charset=UTF-8", 'SOAPAction: ""'} <= set(lines)
    assert f"User-Agent: udr-integration/{version('udr-integration')}" in lines


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_is_not_followed(server, status):
    server.answer = lambda sent: http("", status, extra=f"Location: {server.url}\r\n")
    assert failure(server.url).detail == f"a redirect (HTTP {status})"
    assert len(server.requests) == 1


def test_a_request_that_may_have_arrived_is_not_sent_again(server):
    server.answer = lambda sent: b""
    assert failure(server.url).code == "connection_lost"
    assert len(server.requests) == 1


def test_a_server_that_closes_each_connection_without_saying_so_fails_no_login(server):
    server.answer = lambda sent: http(reply_to(sent), extra="Connection: keep-alive\r\n")
    client = client_for(server.url)
    assert [client.login_url(STAFF, PATIENT) for _ in range(3)] == [URL] * 3
    assert len(server.requests) == 3


@pytest.mark.parametrize("quick", [0, 120], ids=["headers", "body"])
def test_a_reply_that_trickles_in_meets_the_deadline(server, quick):
    def trickle(sent):
        raw = http(reply_to(sent))
        yield raw[:quick]
        for byte in raw[quick:]:  # Each byte comes well within the timeout.
            time.sleep(0.01)
            yield bytes([byte])

    server.answer = trickle
    assert failure(server.url, timeout=0.2).code == "timeout"


def test_a_server_that_hangs_meets_the_deadline(server):
    released = threading.Event()
    server.answer = lambda sent: released.wait(30) and http(reply_to(sent))
    assert failure(server.url, timeout=0.2).code == "timeout"
    released.set()


def test_a_reply_shorter_than_its_content_length_is_lost(server):
    server.answer = lambda sent: http(reply_to(sent) + " ")[:-1]
    assert failure(server.url).code == "connection_lost"


def test_a_name_lookup_that_hangs_meets_the_deadline(monkeypatch):
    released = threading.Event()

    def look_up(host, port, type):
        released.wait(30)
        raise socket.gaierror(-2, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    assert failure("http://xtee.invalid/", timeout=0.1).code == "timeout"
    released.set()
    assert failure("http://xtee.invalid/").detail == "Name or service not known"


def test_the_next_address_is_tried_when_the_first_refuses(server, monkeypatch):
    ports = (closed_port(), server.server_address[1])
    found = [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", port)) for port in ports]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *args, **kwargs: found)
    assert ask("http://xtee.invalid/") == URL


def test_an_ip_address_is_not_looked_up(server, monkeypatch):
    monkeypatch.delattr(socket, "getaddrinfo")
    assert ask(server.url) == URL


def test_a_closed_port_is_unreachable():
    assert failure(f"http://127.0.0.1:{closed_port()}/").code == "unreachable"


@pytest.mark.parametrize(
    ("head", "piece"),
    [
        (b"HTTP/1.1 200 OK\r\n\r\n", b" " * 65536),
        (
            b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
            b"1;" + b"x" * 60000 + b"\r\n \r\n",
        ),
        (b"", b"HTTP/1.1 103 Early Hints\r\nLink: " + b"x" * 60000 + b"\r\n\r\n"),
    ],
    ids=["body", "framing", "interim replies"],
)
def test_reading_stops_in_a_reply_that_goes_on_and_on(server, head, piece):
    pieces = itertools.chain([head], itertools.repeat(piece, 2000))
    server.answer = lambda sent: pieces
    assert failure(server.url).detail == "over 1 MB"
    assert next(pieces) == piece  # The server did not get to send everything.


def test_the_size_is_counted_after_decompression(server):
    server.answer = lambda sent: http(
        gzip.compress(reply_to(sent).ljust(2**20 + 1).encode()), extra="Content-Encoding: gzip\r\n"
    )
    assert failure(server.url).detail == "over 1 MB"


def test_proxy_and_netrc_variables_have_no_effect(server, monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login a password b")
    with ScriptedServer() as proxy:
        for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, proxy.url)
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
        assert ask(server.url) == URL
    assert not proxy.requests
    assert "Authorization" not in server.heads[0]


def test_threads_that_share_a_client_each_get_their_own_reply(udr_sandbox):
    client = client_for(udr_sandbox.url, [udr_sandbox.url])
    with ThreadPoolExecutor(8) as pool:
        urls = set(pool.map(lambda _: client.login_url(STAFF, PATIENT), range(40)))
    assert len(urls) == len({login.message_id for login in udr_sandbox.logins}) == 40


def test_any_http_bytes_give_one_of_our_errors(server):
    pieces = [b"Transfer-Encoding: chunked", b"Content-Encoding: gzip", b"Content-Length: -5"]
    pieces += [b"Content-Length: 5", b"Content-Type: multipart/related", b""]
    pieces += [b"-5", b"5", b"f" * 20]

    @given(st.lists(st.sampled_from(pieces) | st.binary(max_size=8), max_size=8))
    @example([pieces[0], b"", b"-5", b"x"])
    def check(lines):
        server.answer = lambda sent: b"\r\n".join([b"HTTP/1.1 200 OK", *lines])
        assert failure(server.url).code in {"bad_reply", "connection_lost"}

    check()


MOCKED = "https://xtee.invalid/"


@responses.activate
def test_responses_can_stand_in_for_the_server():
    responses.add_callback("POST", MOCKED, lambda request: (200, {}, reply_to(request.body)))
    assert ask(MOCKED.rstrip("/")) == URL
    assert failure("https://other.invalid/").code == "unreachable"


@responses.activate
@pytest.mark.parametrize(
    ("raised", "code"),
    [
        (requests.ReadTimeout(), "timeout"),
        (requests.ConnectionError(URL), "unreachable"),
        (requests.exceptions.SSLError(URL), "tls_failed"),
        (requests.exceptions.ChunkedEncodingError(URL), "connection_lost"),
    ],
)
def test_a_mocked_exception_is_one_of_our_errors(raised, code):
    responses.post(MOCKED, body=raised)
    error = failure(MOCKED)
    assert error.code == code
    assert "5ecret" not in error.detail


def test_a_redirects_body_is_not_read_to_its_end(server):
    head = f"HTTP/1.1 302 X\r\nLocation: {server.url}\r\n\r\n".encode()
    pieces = itertools.chain([head], itertools.repeat(b" " * 65536, 2000))
    server.answer = lambda sent: pieces
    assert failure(server.url).code == "bad_reply"
    assert next(pieces)
