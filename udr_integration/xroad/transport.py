"""One HTTP POST to the security server.

It passes through a requests adapter, so that a host's tests can mock it with `responses`. A
`Session` would take proxies and passwords from the environment. Below the adapter, Python's own
`http.client` speaks over our socket: urllib3 has no limit for a whole call, can log a reply with
its token, and may have been replaced by a fork.

Every call has its own connection. A kept one can be closed by the server just as we write, and
then a request that was lost looks the same as one that arrived: we could neither fail nor resend.
What calls share instead is the TLS session.
"""

import http.client
import io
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

from .connections import Connection, failing_as
from .exceptions import ReplyTooLarge, UdrError
from .server import SecurityServer
from .timeout import Deadline, LimitedSocket

MAX_REPLY_BYTES = 2**20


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
    """For one call. It stands in for its own connection pool, of which requests needs `urlopen`."""

    def __init__(self, server: SecurityServer, max_bytes: int) -> None:
        super().__init__()
        self._server = server
        self._max_bytes = max_bytes

    def get_connection_with_tls_context(self, *_args: Any, **_kwargs: Any) -> Any:
        return self

    def cert_verify(self, *_args: Any) -> None:
        """`Connection` verifies, against the server's own certificate."""

    def urlopen(
        self, method: str, url: str, body: bytes, headers: Mapping[str, str], **_options: object
    ) -> urllib3.HTTPResponse:
        """Follows no redirect and retries nothing."""
        deadline = Deadline(self._server.timeout)
        with closing(Connection(self._server, deadline)) as connection:
            client = http.client.HTTPConnection(*self._server.address)
            client.sock = LimitedSocket(connection.socket, deadline, self._max_bytes)
            with failing_as("connection_lost"):
                client.request(method, url, body, headers)
                reply = client.getresponse()
                content = _body(reply, self._max_bytes)
        kept = {"Content-Type": reply.getheader("Content-Type", "")}
        return urllib3.HTTPResponse(io.BytesIO(content), kept, reply.status, preload_content=False)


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
    if reply.length:  # What is left of its Content-Length.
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
