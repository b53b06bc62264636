"""One call's connection to the security server, over TLS if its address says so."""

import re
import socket
import ssl
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from http.client import HTTPException
from typing import Any

from cryptography import x509

from . import tls
from .exceptions import UdrError
from .server import SecurityServer
from .timeout import Deadline
from .tls_sessions import Session

# An alert is the server's word on us. A proxy in front of a security server refuses us this way.
_CERTIFICATE_ALERT = re.compile(r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA)")
# Python words an error as `[SSL: CONSTANT] OpenSSL's reason (_ssl.c:1006)`.
_AROUND_THE_REASON = re.compile(r"^\[.*?\] |^_ssl\.c:\d+: | \(_ssl\.c:\d+\)$")


class Connection:
    """Its `socket` is ready for HTTP."""

    def __init__(self, server: SecurityServer, deadline: Deadline) -> None:
        self.socket: socket.socket
        if not server.uses_tls:
            self.socket = reach(server, deadline)
            return
        self._tls = tls.client_for(server)
        self._offered = self._tls.sessions.take()
        try:
            self.socket = _handshake(server, deadline, self._tls.context, self._offered)
        except UdrError as error:
            if self._offered is None or error.code in {"timeout", "unreachable"}:
                raise
            # Some proxies break off where they should decline a session. Nothing was sent yet.
            self._offered = None
            self.socket = _handshake(server, deadline, self._tls.context)

    def close(self) -> None:
        """Keep the TLS session for a later call. A broken connection has none to keep."""
        with self.socket, suppress(OSError, ValueError):
            if isinstance(self.socket, ssl.SSLSocket):
                self._tls.sessions.keep(self.socket, self._offered)
                # A server may drop a session that ends without a close_notify. Await no answer.
                self.socket.setblocking(False)
                self.socket.unwrap()


def verified_certificate(server: SecurityServer) -> x509.Certificate:
    """The server's certificate, from a full handshake that trusts what a call trusts."""
    return _peer_certificate(server, tls.context(server))


def unverified_certificate(server: SecurityServer) -> x509.Certificate:
    """The server's certificate, to explain why it was not trusted."""
    context = tls.new_client_context()
    context.check_hostname = False
    tls.set_option(context, "verify_mode", ssl.CERT_NONE)
    return _peer_certificate(server, context)


def _peer_certificate(server: SecurityServer, context: ssl.SSLContext) -> x509.Certificate:
    """Nothing is sent over this connection."""
    with _handshake(server, Deadline(server.timeout), context) as secured, failing_as("tls_failed"):
        return x509.load_der_x509_certificate(secured.getpeercert(binary_form=True) or b"")


def _handshake(
    server: SecurityServer,
    deadline: Deadline,
    context: ssl.SSLContext,
    offered: Session | None = None,
) -> ssl.SSLSocket:
    state = offered.state if offered else None
    with reach(server, deadline) as plain, failing_as("tls_failed"):
        plain.settimeout(deadline.left())
        return context.wrap_socket(plain, server_hostname=server.tls_name, session=state)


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
