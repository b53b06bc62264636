"""Reaching the security server within a deadline, and naming what goes wrong on the network."""

import re
import socket
import ssl
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from http.client import HTTPException
from typing import Any

from .exceptions import UdrError
from .server import SecurityServer
from .timeout import Deadline

# An alert is the server's word on us. A proxy in front of a security server refuses us this way.
_CERTIFICATE_ALERT = re.compile(r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA)")
# Python words an error as `[SSL: CONSTANT] OpenSSL's reason (_ssl.c:1006)`.
_AROUND_THE_REASON = re.compile(r"^\[.*?\] |^_ssl\.c:\d+: | \(_ssl\.c:\d+\)$")


@contextmanager
def failing_as(code: str) -> Iterator[None]:
    """Turn network errors into ours. Those of HTTP can quote the reply: their text is dropped."""
    try:
        yield
    except TimeoutError:
        raise UdrError("timeout") from None
    except ssl.SSLError as error:
        reason = _AROUND_THE_REASON.sub("", str(error))
        if isinstance(error, ssl.SSLEOFError):
            raise UdrError(code, reason) from None
        if _CERTIFICATE_ALERT.search(str(error)):
            raise UdrError("client_certificate_refused", reason) from None
        raise UdrError("tls_failed", reason) from None
    except (OSError, HTTPException, ValueError) as error:
        detail = getattr(error, "strerror", None) or type(error).__name__
        raise UdrError(code, detail) from None


def reach(server: SecurityServer, deadline: Deadline) -> socket.socket:
    """A TCP connection to the first of the server's addresses that answers."""
    host, port = server.address
    with failing_as("unreachable"):
        addresses = _resolve(host, port, deadline)
        for address in addresses[:-1]:
            with suppress(OSError):
                return _open(address, deadline.left() / len(addresses))
        return _open(addresses[-1], deadline.left())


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
