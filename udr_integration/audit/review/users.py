"""Whom an auditor means by "By user": a username, or a name as the list shows it."""

from collections.abc import Iterator

from django.db.models import Q, QuerySet

from udr_integration.audit.chain import store
from udr_integration.audit.chain.drafts import stored_text
from udr_integration.audit.models import AuditEvent, search_key
from udr_integration.xroad.values import trimmed

from . import search_terms
from .scope import Scope


def _of_account(username: str) -> Q:
    """The attempts of just this account. "Anu" and "anu" can be two people."""
    return Q(username_key=stored_text(search_key(username)), username=stored_text(username))


def attempts_by(typed: str, scope: Scope) -> Q:
    """The narrowest meaning that the reader's own records have, so that others' change nothing."""
    for meaning in _meanings(typed):
        if scope.bare_attempts().filter(meaning).exists():
            return meaning
    return Q(pk__in=[])


def events_by(typed: str, events: QuerySet[AuditEvent]) -> QuerySet[AuditEvent]:
    """An event has a username but no name, and no case-folded copy to search by."""
    for username in _usernames_in(typed):
        exact = events.filter(username=stored_text(username))
        if exact.exists():
            return exact
    keys = {stored_text(search_key(username)) for username in _usernames_in(typed)}
    known = store.distinct(AuditEvent, "username")
    return events.filter(username__in=[name for name in known if search_key(name) in keys])


def _meanings(typed: str) -> Iterator[Q]:
    for username in _usernames_in(typed):
        yield _of_account(username)
        yield Q(username_key=stored_text(search_key(username)))
    names = search_terms.names_with(typed)
    typed_words = search_terms.words(typed)
    yield Q(staff_name__in=[name for name in names if search_terms.words(name) == typed_words])
    yield Q(staff_name__in=names)


def _usernames_in(typed: str) -> list[str]:
    """The text itself, and the end of "Name (username)"."""
    text = trimmed(typed)
    usernames = [typed] if text == typed else [typed, text]
    if text.endswith(")") and "(" in text:
        _name, _bracket, username = text.removesuffix(")").rpartition("(")
        usernames.append(username)
    return usernames
