"""Runs TLS over a `DeadlineSocket`.

Python's `ssl.SSLSocket` is not used, for two reasons. First, under gevent the timeout of an
`SSLSocket` restarts at every wait for data, so a slow server could keep a call open past the
deadline.

Second, `SSLSocket` can hide the reason why a TLS 1.3 server refused the client certificate. The
server sends the reason and closes the connection. `SSLSocket` then fails while sending the request,
before it has read the reason.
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
        """Send the TLS closing notice (`close_notify`), without waiting for the server's answer.

        Without this notice, the server may discard the TLS session, and the next call could not
        resume it.
        """
        try:
            with suppress(ssl.SSLError):
                self.tls.unwrap()
            with suppress(OSError):
                self._flush()
        finally:
            self._plain.close()

    def _complete(self, operation: Callable[[], T]) -> T:
        """Run an OpenSSL operation, sending and receiving data until the operation finishes.

        Even a read may need to send data, for example when the server asks for the client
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
