"""One HTTP POST to the security server, through requests.

It goes straight to an adapter. A `Session` would take proxies and passwords from the environment,
and read a redirect's whole body. The rest of this module is what requests lacks: one deadline for
the whole call, a limit on what is read, and silence about a reply, which holds the token.

Every call has its own connection. A kept one can be closed by the server just as we write, and
then a request that was lost looks the same as one that arrived: we could neither fail nor resend.
What calls share instead is the TLS session.
"""

import http.client
import io
import zlib
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from importlib import metadata
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter
from urllib3.connection import HTTPConnection

from .connections import Connection
from .exceptions import ReplyTooLarge, UdrError
from .server import SecurityServer
from .sockets import Deadline, failing_as

MAX_REPLY_BYTES = 2**20
# Headers and chunk framing can be endless too. This leaves room for honest ones.
_MAX_FRAMING_BYTES = 7 * 2**20
_LIBRARY_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError)


@dataclass(frozen=True, repr=False)
class Response:
    status: int
    content_type: str
    body: bytes


def post(server: SecurityServer, message: bytes, max_bytes: int = MAX_REPLY_BYTES) -> Response:
    with closing(_Adapter(server, max_bytes)) as adapter, failing_as("connection_lost"):
        try:
            with adapter.send(_request(server.url, message), stream=True) as reply:
                content_type = reply.headers.get("Content-Type", "")
                return Response(reply.status_code, content_type, _body(reply, max_bytes))
        except _LIBRARY_ERRORS as error:
            raise _root_cause(error) from None


def _request(url: str, message: bytes) -> requests.PreparedRequest:
    parts = urlsplit(url)
    request = requests.PreparedRequest()
    request.method = "POST"
    request.body = message
    request.url = parts._replace(path=parts.path or "/", fragment="").geturl()
    request.prepare_headers(
        {
            "Host": parts.netloc,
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
    except metadata.PackageNotFoundError:  # A copy inside a host's own tree.
        return "udr-integration"


class _Adapter(HTTPAdapter):
    """For one call. Like every adapter, it follows no redirect and by default retries nothing."""

    def __init__(self, server: SecurityServer, max_bytes: int) -> None:
        super().__init__()
        new_connection: Any = partial(_HTTPConnection, server, Deadline(server.timeout), max_bytes)
        self._pool = urllib3.HTTPConnectionPool(*server.address)
        self._pool.ConnectionCls = new_connection

    def get_connection_with_tls_context(self, *_args: Any, **_kwargs: Any) -> Any:
        return self._pool

    def cert_verify(self, *_args: Any) -> None:
        """`Connection` verifies, against the server's own certificate."""

    def close(self) -> None:
        self._pool.close()


class _HTTPConnection(HTTPConnection):
    """urllib3's connection, over our socket and with our reader."""

    def __init__(
        self, server: SecurityServer, deadline: Deadline, max_bytes: int, **options: Any
    ) -> None:
        super().__init__(**options)
        self._server = server
        self._deadline = deadline
        self._max_bytes = max_bytes

    def connect(self) -> None:
        connection = Connection(self._server, self._deadline)
        self.sock = connection.socket
        self.sock.settimeout(self._deadline.left())
        self.response_class: Any = partial(
            _HTTPResponse, connection, self._deadline, self._max_bytes
        )


class _HTTPResponse(http.client.HTTPResponse):
    def __init__(
        self, connection: Connection, deadline: Deadline, max_bytes: int, *args: Any, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.fp = io.BufferedReader(_Reader(connection, self.fp.detach(), deadline, max_bytes))

    def begin(self) -> None:
        super().begin()
        # urllib3 would log malformed headers, and whatever follows them.
        self.msg.defects.clear()
        self.msg.set_payload("")


class _Reader(io.RawIOBase):
    """The socket's file, with the deadline and the size limit applied to every read."""

    def __init__(
        self, connection: Connection, file: io.RawIOBase, deadline: Deadline, max_bytes: int
    ) -> None:
        self._connection = connection
        self._file = file
        self._deadline = deadline
        self._max_bytes = max_bytes
        self._received = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._connection.socket.settimeout(self._deadline.left())
        count = self._file.readinto(buffer) or 0
        self._received += count
        if self._received > self._max_bytes + _MAX_FRAMING_BYTES:
            raise ReplyTooLarge(self._max_bytes)
        return count

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        with self._file:  # The socket stays open for as long as its file.
            self._connection.finish()


def _root_cause(error: BaseException) -> BaseException:
    """The network's own error, from under the layers that requests and urllib3 put on it."""
    if not isinstance(error, _LIBRARY_ERRORS):
        return error
    if isinstance(error, requests.Timeout):
        return TimeoutError()
    for inner in (error.__cause__, *error.args):
        if isinstance(inner, BaseException):
            return _root_cause(inner)
    # With nothing under it, it comes from a mock in a host's tests.
    if isinstance(error, requests.exceptions.SSLError):
        return UdrError("tls_failed", type(error).__name__)
    if isinstance(error, requests.ConnectionError):
        return UdrError("unreachable", type(error).__name__)
    return UdrError("connection_lost", type(error).__name__)


def _body(reply: requests.Response, max_bytes: int) -> bytes:
    body = bytearray()
    while piece := reply.raw.read(2**16, decode_content=False):
        body += piece
        if len(body) > max_bytes:
            raise ReplyTooLarge(max_bytes)
    if reply.headers.get("Content-Encoding", "").strip().lower() in {"gzip", "x-gzip", "deflate"}:
        return _decompress(bytes(body), max_bytes)
    return bytes(body)


def _decompress(body: bytes, max_bytes: int) -> bytes:
    """Here, because before 2.6 urllib3 unpacks without a limit."""
    gzip_or_zlib = 32 + zlib.MAX_WBITS
    try:
        body = zlib.decompressobj(gzip_or_zlib).decompress(body, max_bytes + 1)
    except zlib.error:
        raise UdrError("bad_reply", "damaged compression") from None
    if len(body) > max_bytes:
        raise ReplyTooLarge(max_bytes)
    return body
