"""Enforces one deadline for a whole call to the security server.

The time limit is `SecurityServer.timeout`. Its value comes from the `timeout_seconds` field of the
X-Road configuration.
"""

import socket
import time
from contextlib import suppress


class Deadline:
    """The moment by which a whole call must end.

    A socket's own timeout is not enough, because it restarts at every read. A server that sent one
    byte at a time could keep the call open forever.
    """

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def left(self) -> float:
        """Return the seconds that remain, or raise `TimeoutError` if there are none."""
        seconds = self._end - time.monotonic()
        if seconds <= 0:
            raise TimeoutError
        return seconds


class DeadlineSocket:
    """A TCP socket whose reads and writes raise `TimeoutError` at the deadline."""

    def __init__(self, sock: socket.socket, deadline: Deadline) -> None:
        self._socket = sock
        self._deadline = deadline

    def sendall(self, data: bytes) -> None:
        self._socket.settimeout(self._deadline.left())
        # A server that hangs up early may have sent the reason first. The next read will find it.
        with suppress(BrokenPipeError, ConnectionResetError):
            self._socket.sendall(data)

    def recv(self, max_bytes: int) -> bytes:
        self._socket.settimeout(self._deadline.left())
        return self._socket.recv(max_bytes)

    def close(self) -> None:
        self._socket.close()
