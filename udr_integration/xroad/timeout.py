"""The call's timeout: one deadline for all of it, on the socket where no library can drop it.

The seconds are `SecurityServer.timeout`, which a configuration fills from its `timeout_seconds`.
"""

import io
import socket
import time
from contextlib import suppress
from typing import Any

from .exceptions import ReplyTooLarge

# Headers and chunk framing can be endless too. This leaves room for honest ones.
_MAX_FRAMING_BYTES = 7 * 2**20


class Deadline:
    """A socket's own timeout starts again at every read, so a trickle would never meet it."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def left(self) -> float:
        seconds = self._end - time.monotonic()
        if seconds <= 0:
            raise TimeoutError
        return seconds


class LimitedSocket(io.RawIOBase):
    """A socket as `http.client` uses one, which stops at a deadline and at a size of reply."""

    def __init__(self, sock: socket.socket, deadline: Deadline, max_bytes: int) -> None:
        self._socket = sock
        self._deadline = deadline
        self._max_bytes = max_bytes
        self._received = 0

    def sendall(self, data: bytes) -> None:
        self._socket.settimeout(self._deadline.left())
        # A server that hangs up early may have said why, and that can still be read.
        with suppress(BrokenPipeError, ConnectionResetError):
            self._socket.sendall(data)

    def makefile(self, _mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._socket.settimeout(self._deadline.left())
        count = self._socket.recv_into(buffer)
        self._received += count
        if self._received > self._max_bytes + _MAX_FRAMING_BYTES:
            raise ReplyTooLarge(self._max_bytes)
        return count

    def close(self) -> None:
        """`http.client` calls this before it reads the body. The socket's owner closes it."""
