"""Saves a TLS session, so that a later connection can skip the full handshake.

Python 3.11 to 3.13.0 leak about 6 kB each time a connection's `session` attribute is read, so this
module reads the attribute as seldom as possible. A TLS 1.2 session is read once and reused for many
calls.

TLS 1.3 sessions are not saved. A TLS 1.3 session is meant to be used only once, so the app would
have to read the attribute, and leak memory, on every call.
"""

import ssl
import time
from dataclasses import dataclass

# A resumed handshake does not verify the server's certificate, so a session must not live long.
# A security server forgets a session after the same time.
_MAX_AGE_SECONDS = 600
# A new session is stored at most once in this many calls, which keeps the leak near 0.2 kB a call.
# Otherwise every call would leak when calls are rare, or when the server never resumes a session.
MIN_CALLS_PER_SESSION = 30


@dataclass(frozen=True, repr=False)
class _Session:
    state: ssl.SSLSession
    usable_until: float


class SessionStore:
    """The latest TLS 1.2 session of one client. Several threads can resume it at the same time."""

    def __init__(self) -> None:
        self._session: _Session | None = None
        self._calls_until_next_session = 0

    def take(self) -> ssl.SSLSession | None:
        """Return the saved session, or None if there is none or it has expired."""
        session = self._session
        return session.state if session and time.time() < session.usable_until else None

    def keep(self, connection: ssl.SSLObject) -> None:
        """Save the connection's session if it is a new TLS 1.2 session.

        Reading a session from a connection leaks memory in some Python versions. A session is
        therefore saved at most once in every `MIN_CALLS_PER_SESSION` calls.
        """
        self._calls_until_next_session -= 1
        is_new = connection.version() == "TLSv1.2" and not connection.session_reused
        if not is_new or self._calls_until_next_session > 0:
            return
        self._calls_until_next_session = MIN_CALLS_PER_SESSION
        if state := connection.session:
            usable_until = min(time.time() + _MAX_AGE_SECONDS, _server_expiry(connection))
            self._session = _Session(state, usable_until)

    def clear(self) -> None:
        self._session = None


def _server_expiry(connection: ssl.SSLObject) -> float:
    certificate = connection.getpeercert() or {}
    return ssl.cert_time_to_seconds(str(certificate["notAfter"]))
