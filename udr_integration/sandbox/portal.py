"""The sandbox's imitation of the digiregistratuur portal.

Each login token works once and starts a visit, which is one user's session for one patient. During
a visit, the pages must be opened in the order that the real portal requires.
"""

import secrets
import threading
import time
from dataclasses import dataclass, field

from . import pages
from .answer import Answer, redirect
from .messages import Login

_COOKIE = "udr_sandbox"
_MAX_TOKENS = 10_000
# This maps each page to the pages that may follow it. Any other is denied (specification 3.1).
_NEXT = {
    "referral": {"times"},
    "search": {"times"},
    "times": {"search", "confirmed", "payment", "rejected", "error", "timeout"},
    "rejected": {"times"},
    "error": {"times"},
    "timeout": {"times"},
}


@dataclass(repr=False)
class _Visit:
    login: Login
    page: str
    filters: dict[str, str]
    secret: str = field(default_factory=secrets.token_hex)

    def may_follow(self, page: str) -> bool:
        if page == "search" and self.login.referral_code:
            return False
        return page in _NEXT.get(self.page, ())


class Portal:
    def __init__(self, token_lifetime: float) -> None:
        self._token_lifetime = token_lifetime
        self._tokens: dict[str, tuple[Login, float]] = {}
        self._visits: dict[str, _Visit] = {}
        self._lock = threading.Lock()

    def issue_token(self, login: Login) -> str:
        token = secrets.token_hex(16)
        with self._lock:
            self._tokens[token] = (login, time.monotonic() + self._token_lifetime)
            if len(self._tokens) > _MAX_TOKENS:
                oldest = next(iter(self._tokens))
                del self._tokens[oldest]
        return token

    def enter(self, query: dict[str, str]) -> Answer:
        """Exchange a login token for a new portal session, and redirect to the first page.

        The token cannot be used again.
        """
        with self._lock:
            login, expiry = self._tokens.pop(query.get("token", ""), (None, 0))
        if login is None or time.monotonic() >= expiry:
            return pages.denied()
        first_page = "referral" if login.referral_code else "search"
        visit = _Visit(login, first_page, _filters(query))
        key = secrets.token_hex(4)
        self._visits[key] = visit
        # Each visit has its own path and cookie, so two tabs never mix up their patients.
        cookie = f"{_COOKIE}={visit.secret}; Path=/visit/{key}/; HttpOnly; SameSite=Lax"
        return redirect(f"/visit/{key}/{visit.page}", cookie=cookie)

    def visit(self, key: str, page: str, cookies: str, form: dict[str, str] | None) -> Answer:
        """Handle a GET or POST request for one page of a portal session.

        `key` identifies the session. `form` is the posted data, or None for a GET.

        A GET can only show the page that the user is already on. A POST moves the user to `page`,
        if the portal allows that page as the next step. A POST to the page `leave` ends the
        session.
        """
        visit = self._visits.get(key)
        if visit is None or f"{_COOKIE}={visit.secret}" not in cookies:
            return pages.denied()
        if form is None and page == visit.page:
            return pages.of_visit(page, visit.login, visit.filters)
        if form is not None and page == "leave":
            self._visits.pop(key, None)
            return redirect("/left", cookie=f"{_COOKIE}=; Path=/visit/{key}/; Max-Age=0")
        if form is None or not visit.may_follow(page):
            return pages.denied(visit.login)
        if visit.page == "search":
            visit.filters = _filters(form)
            if not pages.can_search(visit.filters):
                page = "search"
        visit.page = page
        return redirect(f"/visit/{key}/{page}")


def _filters(values: dict[str, str]) -> dict[str, str]:
    return {name: _printable(values.get(name, "")) for name in pages.FILTERS}


def _printable(text: str) -> str:
    return "".join(character for character in text if character.isprintable())
