"""Sends one HTTP POST to the security server.

The call goes through an adapter of the `requests` library, so that a project's tests can mock the
call with `responses`. A `requests.Session` is not used, because it would take proxies and passwords
from the environment.

The adapter sends the request with Python's `http.client` instead of urllib3. urllib3 cannot limit
the time of a whole call, and it can log a reply that contains the token. The project may also have
installed a fork in place of urllib3.

Every call opens a new connection, and only the TLS session is reused. If connections were reused,
the server could close one just as a request was being sent, and the app would not know whether the
request had arrived.
"""

import http.client
import io
import re
import zlib
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter

from .connections import Connection, connect, failing_as
from .exceptions import ReplyTooLarge, UdrError
from .server import SecurityServer
from .timeout import Deadline

MAX_REPLY_BYTES = 2**20
# Headers and chunk framing can be endless too. This much is allowed for them, on top of the body.
_MAX_FRAMING_BYTES = 7 * 2**20
# Some servers refuse a Host header that differs from the TLS server name, which has no final dot.
_DOT_AFTER_HOST = re.compile(r"\.(?=:|$)")


@dataclass(frozen=True, repr=False)
class Response:
    status: int
    content_type: str
    body: bytes


def post(server: SecurityServer, message: bytes, max_bytes: int = MAX_REPLY_BYTES) -> Response:
    with closing(_Adapter(server, max_bytes)) as adapter, failing_as("connection_lost"):
        try:
            reply = adapter.send(_request(server.url, message))
        except requests.RequestException as error:  # Only a mock raises these.
            raise UdrError(_code_of_mocked(error), type(error).__name__) from None
        return Response(reply.status_code, reply.headers.get("Content-Type", ""), reply.content)


def _request(url: str, message: bytes) -> requests.PreparedRequest:
    parts = urlsplit(url)
    request = requests.PreparedRequest()
    request.method = "POST"
    request.body = message
    request.url = parts._replace(path=parts.path or "/", fragment="").geturl()
    request.prepare_headers(
        {
            "Host": _DOT_AFTER_HOST.sub("", parts.netloc),
            "User-Agent": _user_agent(),
            "Content-Type": "text/xml; charset=UTF-8",
            "SOAPAction": '""',
            "Content-Length": str(len(message)),
            "Connection": "close",
        }
    )
    return request


@cache
def _user_agent() -> str:
    try:
        return f"udr-integration/{metadata.version('udr-integration')}"
    except metadata.PackageNotFoundError:  # The host has copied the app instead of installing it.
        return "udr-integration"


class _Adapter(HTTPAdapter):
    """A requests adapter that makes a single call.

    requests expects an adapter to provide a connection pool with an `urlopen` method. This class
    implements `urlopen` and provides itself as the pool.
    """

    def __init__(self, server: SecurityServer, max_bytes: int) -> None:
        super().__init__()
        self._server = server
        self._max_bytes = max_bytes

    def get_connection_with_tls_context(self, *_args: Any, **_kwargs: Any) -> Any:
        return self

    def cert_verify(self, *_args: Any) -> None:
        """Do nothing, because `connect` verifies the server's certificate."""

    def urlopen(
        self, method: str, url: str, body: bytes, headers: Mapping[str, str], **_options: object
    ) -> urllib3.HTTPResponse:
        """Send the request once and read the reply. A redirect is not followed."""
        with connect(self._server, Deadline(self._server.timeout)) as connection:
            client = http.client.HTTPConnection(*self._server.address)
            client.sock = _SizeLimitedSocket(connection, self._max_bytes)
            client.response_class = _FinalReply
            with failing_as("connection_lost"):
                client.request(method, url, body, headers)
                reply = client.getresponse()
                content = _body(reply, self._max_bytes)
        kept = {"Content-Type": reply.getheader("Content-Type", "")}
        return urllib3.HTTPResponse(io.BytesIO(content), kept, reply.status, preload_content=False)


class _SizeLimitedSocket(io.RawIOBase):
    """A socket for `http.client` that raises `ReplyTooLarge` once it has received too much."""

    def __init__(self, connection: Connection, max_bytes: int) -> None:
        self._connection = connection
        self._max_bytes = max_bytes
        self._received = 0

    def sendall(self, data: bytes) -> None:
        self._connection.sendall(data)

    def makefile(self, _mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._connection.recv(len(buffer))
        self._received += len(data)
        if self._received > self._max_bytes + _MAX_FRAMING_BYTES:
            raise ReplyTooLarge(self._max_bytes)
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        """Do nothing, so that the connection stays open until the body is read.

        `http.client` calls `close` before it has read the reply's body.
        """


class _FinalReply(http.client.HTTPResponse):
    """An HTTP response class that skips all interim (1xx) responses and reads the final response.

    The base class in `http.client` skips only status 100.
    """

    def begin(self) -> None:
        try:
            super().begin()
            while self.status < 200:
                # `begin` does nothing if the reply already has headers.
                self.headers = None  # type: ignore[assignment]
                super().begin()
        except TypeError:  # Python's header parser raises this for some malformed parameters.
            raise UdrError("bad_reply", "damaged Content-Type") from None


def _code_of_mocked(error: requests.RequestException) -> str:
    if isinstance(error, requests.Timeout):
        return "timeout"
    if isinstance(error, requests.exceptions.SSLError):
        return "tls_failed"
    return "unreachable" if isinstance(error, requests.ConnectionError) else "connection_lost"


def _body(reply: http.client.HTTPResponse, max_bytes: int) -> bytes:
    body = bytearray()
    while piece := reply.read(2**16):
        body += piece
        if len(body) > max_bytes:
            raise ReplyTooLarge(max_bytes)
    if reply.length:  # Fewer bytes arrived than its Content-Length promised.
        raise http.client.IncompleteRead(b"")
    if reply.getheader("Content-Encoding", "").strip().lower() in {"gzip", "x-gzip", "deflate"}:
        return _decompress(bytes(body), max_bytes)
    return bytes(body)


def _decompress(body: bytes, max_bytes: int) -> bytes:
    gzip_or_zlib = 32 + zlib.MAX_WBITS
    try:
        body = zlib.decompressobj(gzip_or_zlib).decompress(body, max_bytes + 1)
    except zlib.error:
        raise UdrError("bad_reply", "damaged compression") from None
    if len(body) > max_bytes:
        raise ReplyTooLarge(max_bytes)
    return body
