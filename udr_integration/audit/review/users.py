"""Interprets the "By user" filter, which accepts a username, a name or "Name (username)"."""

from collections.abc import Iterator

from django.db.models import Q, QuerySet

from udr_integration.audit.chain import store
from udr_integration.audit.chain.drafts import stored_text
from udr_integration.audit.models import AuditEvent, search_key
from udr_integration.xroad.values import trimmed

from . import exact_text, search_terms
from .scope import Scope


def attempts_by(typed: str, scope: Scope) -> Q:
    """Return a query condition for the "By user" filter of the list of attempts.

    `typed` is matched against usernames, or against names if no username matches. Only the attempts
    in `scope` are considered, so that another clinic's users cannot affect the result.
    """
    for meaning in _meanings(typed):
        if scope.bare_attempts().filter(meaning).exists():
            return meaning
    return Q(pk__in=[])


def events_by(typed: str, events: QuerySet[AuditEvent]) -> QuerySet[AuditEvent]:
    """Return the events of the username entered in the "By user" filter.

    If no event has exactly that username, letter case is ignored. Unlike an attempt, an event does
    not store the person's full name, so it can be found only by username.
    """
    usernames = _usernames_in(typed)
    for username in usernames:
        exact = events.filter(exact_text.one_of("username", [stored_text(username)]))
        if exact.exists():
            return exact
    keys = {stored_text(search_key(username)) for username in usernames}
    words = [search_terms.words(key) for key in keys]
    known = store.distinct(AuditEvent, "username")
    similar = [name for name in known if search_terms.words(name) in words]
    similar = exact_text.spellings(events, "username", similar)
    same = [name for name in similar if search_key(name) in keys]
    return events.filter(exact_text.one_of("username", same))


def _meanings(typed: str) -> Iterator[Q]:
    """Yield a condition for each way to interpret the "By user" text, the strictest first.

    The order is: the exact username, the username in any letter case, a full name, part of a name.
    """
    for username in _usernames_in(typed):
        in_any_case = exact_text.one_of("username_key", [stored_text(search_key(username))])
        # "Anu" and "anu" can be two people, so the exact username comes first.
        yield in_any_case & exact_text.one_of("username", [stored_text(username)])
        yield in_any_case
    names = search_terms.names_with(typed)
    typed_words = search_terms.words(typed)
    yield Q(staff_name__in=[name for name in names if search_terms.words(name) == typed_words])
    yield Q(staff_name__in=names)


def _usernames_in(typed: str) -> list[str]:
    """Return the usernames to try: the text itself, and the bracketed part of "Name (username)"."""
    text = trimmed(typed)
    usernames = [typed] if text == typed else [typed, text]
    if text.endswith(")") and "(" in text:
        _name, _bracket, username = text.removesuffix(")").rpartition("(")
        usernames.append(username)
    return usernames
