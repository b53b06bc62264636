"""Opens a connection to the security server, with TLS if the server's address is https."""

import ipaddress
import re
import socket
import ssl
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPException
from typing import Any

from cryptography import x509

from . import tls
from .exceptions import UdrError
from .server import SecurityServer
from .timeout import Deadline, DeadlineSocket
from .tls_socket import TlsSocket

# A proxy in front of a security server refuses a client certificate with one of these TLS alerts.
_CERTIFICATE_ALERT = re.compile(r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA)")
# Python writes an error as `[SSL: CONSTANT] OpenSSL's reason (_ssl.c:1006)`.
_AROUND_THE_REASON = re.compile(r"^\[.*?\] |^_ssl\.c:\d+: | \(_ssl\.c:\d+\)$")

Connection = DeadlineSocket | TlsSocket


@contextmanager
def connect(server: SecurityServer, deadline: Deadline) -> Iterator[Connection]:
    """Open the connection for one call, and close it afterwards."""
    if not server.uses_tls:
        with closing(reach(server, deadline)) as plain:
            yield plain
        return
    client = tls.client_for(server)
    with closing(_resume_or_handshake(server, deadline, client)) as secured:
        client.sessions.keep(secured.tls)
        yield secured


def verified_certificate(server: SecurityServer) -> x509.Certificate:
    """Connect with a full TLS handshake, verify the server's certificate, and return it."""
    return _peer_certificate(server, tls.context(server))


def unverified_certificate(server: SecurityServer) -> x509.Certificate:
    """Return the server's certificate without verifying it.

    The connection check uses this to explain why a certificate is not trusted.
    """
    context = tls.new_client_context()
    context.check_hostname = False
    tls.set_option(context, "verify_mode", ssl.CERT_NONE)
    return _peer_certificate(server, context)


def _peer_certificate(server: SecurityServer, context: ssl.SSLContext) -> x509.Certificate:
    """Make a handshake and return the server's certificate. No request is sent."""
    secured = _handshake(server, Deadline(server.timeout), context)
    with closing(secured), failing_as("tls_failed"):
        return x509.load_der_x509_certificate(secured.tls.getpeercert(binary_form=True) or b"")


def _resume_or_handshake(
    server: SecurityServer, deadline: Deadline, client: tls.TlsClient
) -> TlsSocket:
    session = client.sessions.take()
    try:
        return _handshake(server, deadline, client.context, session)
    except UdrError as error:
        if session is None or error.code in {"timeout", "unreachable"}:
            raise
    # Some proxies hang up instead of declining a session. No request was sent, so a retry is safe.
    client.sessions.clear()
    return _handshake(server, deadline, client.context)


def _handshake(
    server: SecurityServer,
    deadline: Deadline,
    context: ssl.SSLContext,
    session: ssl.SSLSession | None = None,
) -> TlsSocket:
    with ExitStack() as on_failure, failing_as("tls_failed"):
        plain = on_failure.enter_context(closing(reach(server, deadline)))
        secured = TlsSocket(plain, context, server.tls_name, session)
        on_failure.callback(secured.close)
        secured.handshake()
        on_failure.pop_all()
    return secured


@contextmanager
def failing_as(code: str) -> Iterator[None]:
    """Turn a network error in the `with` block into a `UdrError`.

    The `UdrError` gets the given `code`, unless a more specific code such as `timeout` applies. The
    text of an `HTTPException` is not copied into the `UdrError`, because that text can quote the
    server's reply.
    """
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


def reach(server: SecurityServer, deadline: Deadline) -> DeadlineSocket:
    """Return a TCP connection to the first of the server's IP addresses that answers."""
    host, port = server.address
    with failing_as("unreachable"):
        addresses = _resolve(host, port, deadline)
        for address in addresses[:-1]:
            with suppress(OSError):
                return DeadlineSocket(_open(address, deadline.left() / len(addresses)), deadline)
        return DeadlineSocket(_open(addresses[-1], deadline.left()), deadline)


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
    """Return the host's addresses in the form that `socket.getaddrinfo` uses."""
    # gevent's getaddrinfo waits for a free thread even for an IP address, so it is skipped.
    with suppress(ValueError):
        family = socket.AF_INET if ipaddress.ip_address(host).version == 4 else socket.AF_INET6
        return [(family, socket.SOCK_STREAM, 0, "", (host, port))]
    # A name lookup has no timeout, so it runs in a thread that can be abandoned.
    answer: Future[Sequence[Any]] = Future()

    def look_up() -> None:
        try:
            answer.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        except OSError as error:
            answer.set_exception(error)

    threading.Thread(target=look_up, daemon=True).start()
    return answer.result(deadline.left())
