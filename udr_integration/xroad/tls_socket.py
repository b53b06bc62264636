"""Runs TLS over a `DeadlineSocket`.

Python's `ssl.SSLSocket` is not used, for two reasons. First, under gevent its timeout starts again
at each wait within one handshake or read. Second, when a TLS 1.3 server refuses the client
certificate and hangs up, sending the request can fail before the server's reason has been read.
"""

import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from .timeout import DeadlineSocket

T = TypeVar("T")
_READ_BYTES = 2**16


class TlsSocket:
    """A TLS connection in which OpenSSL never touches the socket.

    OpenSSL reads from one buffer and writes to another. This class moves the encrypted bytes
    between those buffers and the socket. OpenSSL still verifies the server, as `context` requires.
    """

    def __init__(
        self,
        plain: DeadlineSocket,
        context: ssl.SSLContext,
        server_name: str,
        session: ssl.SSLSession | None,
    ) -> None:
        self._plain = plain
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.tls = context.wrap_bio(
            self._incoming, self._outgoing, server_hostname=server_name, session=session
        )

    def handshake(self) -> None:
        self._complete(self.tls.do_handshake)

    def sendall(self, data: bytes) -> None:
        self._complete(lambda: self.tls.write(data))

    def recv(self, max_bytes: int) -> bytes:
        try:
            return self._complete(lambda: self.tls.read(max_bytes))
        except ssl.SSLEOFError:
            # Many servers hang up without ending the TLS connection first. A reply that was cut
            # short is still refused, because its HTTP framing or its XML is incomplete.
            return b""

    def close(self) -> None:
        """Tell the server that the connection ends, without waiting for its answer.

        A server may forget the session of a connection that ends without this notice.
        """
        try:
            with suppress(ssl.SSLError):
                self.tls.unwrap()
            with suppress(OSError):
                self._flush()
        finally:
            self._plain.close()

    def _complete(self, operation: Callable[[], T]) -> T:
        """Repeat an OpenSSL operation until it has received all the data that it needs.

        Even a read can produce data to send, for example when the server asks for the client
        certificate after the handshake.
        """
        while True:
            try:
                result = operation()
            except ssl.SSLWantReadError:
                self._flush()
                self._receive()
            else:
                self._flush()
                return result

    def _flush(self) -> None:
        if self._outgoing.pending:
            self._plain.sendall(self._outgoing.read())

    def _receive(self) -> None:
        if data := self._plain.recv(_READ_BYTES):
            self._incoming.write(data)
        else:
            self._incoming.write_eof()
