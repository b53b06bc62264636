"""TLS sessions that a later connection can resume, which spares it the full handshake."""

import ssl
import time
from collections import deque
from dataclasses import dataclass

# A resumed handshake verifies no certificate, and under TLS 1.3 each one yields the next session.
# So we count from the last full handshake. A security server keeps a session for as long.
_MAX_AGE_SECONDS = 600
_MAX_SESSIONS = 64


@dataclass(frozen=True, repr=False)
class Session:
    state: ssl.SSLSession
    usable_until: float


class SessionPool:
    """Each session is lent to one connection at a time, as TLS 1.3 asks.

    A deque's `pop` and `append` are atomic, so threads can share the pool.
    """

    def __init__(self) -> None:
        self._sessions: deque[Session] = deque(maxlen=_MAX_SESSIONS)

    def take(self) -> Session | None:
        try:
            newest = self._sessions.pop()
        except IndexError:
            return None
        return newest if time.time() < newest.usable_until else None

    def keep(self, connection: ssl.SSLSocket, offered: Session | None) -> None:
        """Call it after reading a reply: TLS 1.3 sends its session only after the handshake."""
        if offered and connection.session_reused:
            usable_until = offered.usable_until
        else:
            usable_until = min(time.time() + _MAX_AGE_SECONDS, _server_expiry(connection))
        state = connection.session
        if state is not None:
            self._sessions.append(Session(state, usable_until))

    def clear(self) -> None:
        self._sessions.clear()


def _server_expiry(connection: ssl.SSLSocket) -> float:
    certificate = connection.getpeercert() or {}
    return ssl.cert_time_to_seconds(str(certificate["notAfter"]))
