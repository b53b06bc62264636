"""Opening a connection to the security server within a deadline."""

import re
import socket
import ssl
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from http.client import HTTPException
from typing import Any

from cryptography import x509

from . import tls
from .exceptions import UdrError
from .server import SecurityServer


class Deadline:
    """One limit for a whole call. A socket's own timeout starts again at every read."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def left(self) -> float:
        seconds = self._end - time.monotonic()
        if seconds <= 0:
            raise TimeoutError
        return seconds


@contextmanager
def failing_as(code: str) -> Iterator[None]:
    """Turn network errors into ours. Those of HTTP can quote the reply: their text is dropped."""
    try:
        yield
    except TimeoutError:
        raise UdrError("timeout") from None
    except ssl.SSLEOFError as error:
        raise UdrError(code, str(error)) from None
    except ssl.SSLError as error:
        # An alert is the server's word on us. A proxy before a security server refuses this way.
        if re.search(r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA)", str(error)):
            raise UdrError("client_certificate_refused", str(error)) from None
        raise UdrError("tls_failed", str(error)) from None
    except (OSError, HTTPException, ValueError) as error:
        detail = getattr(error, "strerror", None) or type(error).__name__
        raise UdrError(code, detail) from None


def connect(server: SecurityServer, deadline: Deadline) -> socket.socket:
    """A connection that is ready for HTTP."""
    if not server.uses_tls:
        return reach(server, deadline)
    context = tls.context(server)
    with reach(server, deadline) as plain, failing_as("tls_failed"):
        plain.settimeout(deadline.left())
        return context.wrap_socket(plain, server_hostname=server.server_name or server.address[0])


def presented_certificate(server: SecurityServer) -> x509.Certificate:
    """To explain why it was not trusted. Nothing is sent over this connection."""
    context, deadline = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), Deadline(server.timeout)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    name = server.server_name or server.address[0]
    with reach(server, deadline) as plain, failing_as("tls_failed"):
        with context.wrap_socket(plain, server_hostname=name) as secured:
            der = secured.getpeercert(binary_form=True)
        return x509.load_der_x509_certificate(der or b"")


def reach(server: SecurityServer, deadline: Deadline) -> socket.socket:
    """A TCP connection to the first of the server's addresses that answers."""
    with failing_as("unreachable"):
        *others, last = _resolve(*server.address, deadline)
        for address in others:
            with suppress(OSError):
                return _open(address, deadline.left() / (len(others) + 1))
        return _open(last, deadline.left())


def _open(address: Sequence[Any], timeout: float) -> socket.socket:
    family, kind, protocol, _, target = address
    sock = socket.socket(family, kind, protocol)
    try:
        sock.settimeout(timeout)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.connect(target)
    except OSError:
        sock.close()
        raise
    return sock


def _resolve(host: str, port: int, deadline: Deadline) -> Sequence[Any]:
    with suppress(socket.gaierror):
        return socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
    # A name look-up takes no timeout, so it runs on a thread that can be left behind.
    answer: Future[Sequence[Any]] = Future()

    def look_up() -> None:
        try:
            answer.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        except OSError as error:
            answer.set_exception(error)

    threading.Thread(target=look_up, daemon=True).start()
    return answer.result(deadline.left())
