"""One HTTP POST to the security server.

Every call has its own connection. A kept one can be closed by the server just as we write, and
then a request that was lost looks the same as one that arrived: we could neither fail nor resend.
`http.client` follows no redirect, retries nothing, logs nothing and reads no environment.
"""

import io
import socket
import zlib
from dataclasses import dataclass
from http.client import HTTPResponse
from typing import Any, cast
from urllib.parse import urlsplit

from .connection import Deadline, connect, failing_as
from .exceptions import UdrError
from .server import SecurityServer

MAX_REPLY_BYTES = 2**20


@dataclass(frozen=True, repr=False)
class Response:
    status: int
    content_type: str
    body: bytes


def post(server: SecurityServer, message: bytes) -> Response:
    deadline = Deadline(server.timeout)
    with connect(server, deadline) as sock, failing_as("connection_lost"):
        sock.settimeout(deadline.left())
        sock.sendall(_head(server.url, len(message)) + message)
        with HTTPResponse(cast("socket.socket", _Reader(sock, deadline))) as response:
            response.begin()
            return Response(
                response.status, response.getheader("Content-Type", ""), _body(response)
            )


def _head(url: str, length: int) -> bytes:
    parts = urlsplit(url)
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    return (
        f"POST {target} HTTP/1.1\r\n"
        f"Host: {parts.netloc}\r\n"
        "Content-Type: text/xml; charset=UTF-8\r\n"
        'SOAPAction: ""\r\n'
        f"Content-Length: {length}\r\n"
        "Accept-Encoding: identity\r\n"
        "Connection: close\r\n\r\n"
    ).encode("ascii")


class _Reader(io.RawIOBase):
    """The socket as `HTTPResponse` reads it, with the deadline applied to every read."""

    def __init__(self, sock: socket.socket, deadline: Deadline) -> None:
        self._sock = sock
        self._deadline = deadline
        self._received = 0

    def makefile(self, _mode: str) -> io.BufferedIOBase:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._sock.settimeout(self._deadline.left())
        count = self._sock.recv_into(buffer)
        self._received += count
        # Headers and chunk framing can be endless too. This leaves room for honest ones.
        if self._received > 8 * MAX_REPLY_BYTES:
            raise _too_large()
        return count


def _body(response: HTTPResponse) -> bytes:
    if (response.length or 0) > MAX_REPLY_BYTES:
        raise _too_large()
    body = response.read(MAX_REPLY_BYTES + 1)
    if response.length:
        raise UdrError("connection_lost", "the reply was cut short")
    encoding = response.getheader("Content-Encoding", "").strip().lower()
    if encoding in {"gzip", "x-gzip", "deflate"} and len(body) <= MAX_REPLY_BYTES:
        body = _decompress(body)
    if len(body) > MAX_REPLY_BYTES:
        raise _too_large()
    return body


def _decompress(body: bytes) -> bytes:
    gzip_or_zlib = 32 + zlib.MAX_WBITS
    try:
        return zlib.decompressobj(gzip_or_zlib).decompress(body, MAX_REPLY_BYTES + 1)
    except zlib.error:
        raise UdrError("bad_reply", "damaged compression") from None


def _too_large() -> UdrError:
    return UdrError("bad_reply", "over 1 MB")
