"""Keep the user's recent patient searches in the session.

Each search is stored under a random key, and the URL of the results page contains only that key.
This keeps names and personal codes out of URLs, and lets each browser tab show a different search.
"""

import secrets

from django.http import HttpRequest

_SESSION_KEY = "patient_searches"
_KEPT = 100


def remember(request: HttpRequest, query: str) -> str:
    """Store a search and return its key. Only the most recent searches are kept."""
    key = secrets.token_hex(8)
    searches = [*request.session.get(_SESSION_KEY, []), (key, query)]
    request.session[_SESSION_KEY] = searches[-_KEPT:]
    return key


def recall(request: HttpRequest, key: str) -> str | None:
    """Return the search that has this key, or None if the session no longer holds it."""
    searches: dict[str, str] = dict(request.session.get(_SESSION_KEY, []))
    return searches.get(key)
