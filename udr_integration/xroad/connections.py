"""One call's connection to the security server, over TLS if its address says so."""

import socket
import ssl
from contextlib import suppress

from cryptography import x509

from . import tls
from .exceptions import UdrError
from .server import SecurityServer
from .sockets import failing_as, reach
from .ssl_context import new_client_context, set_option
from .timeout import Deadline
from .tls_sessions import Session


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
    context = new_client_context()
    context.check_hostname = False
    set_option(context, "verify_mode", ssl.CERT_NONE)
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
