"""Appending to the chain."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from django.db import connections, transaction

from ...db import waiting
from ...db.waiting import RetryDeadline
from ...errors.catching import as_udr_error
from ...xroad import UdrError
from . import one_request, store
from .drafts import RECORD_BEFORE, Condition, Draft
from .records import VERSION, Position, Record

_CURE = "a transaction is open: call outside atomic, or give the routed view to booking.non_atomic"


def append(
    entries: Sequence[Draft],
    unless: Mapping[str, Condition] | None = None,
    deadline: RetryDeadline | None = None,
) -> int | str:
    """Commit all the entries and return the last one's number, or raise `audit_unavailable`.

    If a condition holds at the head of the chain, nothing is written and its name is returned.
    The caller sees to it that no transaction is open.
    """
    with available():
        step = one_request.append if one_request.is_possible() else _append_from_python

        def once() -> int | str:
            now = datetime.now(UTC)
            return step([entry.stored(now) for entry in entries], unless or {})

        return (deadline or RetryDeadline()).retry(once)


def require_no_transaction() -> None:
    """Its rollback would take the record with it, and the chain would stay locked until then."""
    if waiting.is_in_transaction(store.alias()):
        raise UdrError("audit_unavailable", _CURE)


@contextmanager
def available() -> Iterator[None]:
    """Any failure inside is `audit_unavailable`."""
    try:
        yield
    except Exception as caught:
        # The database's message, values and all, is left behind.
        raise as_udr_error(caught, "audit_unavailable").with_traceback(None) from None


def _append_from_python(entries: Sequence[Draft], unless: Mapping[str, Condition]) -> int | str:
    """On MySQL the links' primary key alone orders the writers, and a loser tries again."""
    alias = store.alias()
    with waiting.lock_timeout(alias), transaction.atomic(alias):
        if connections[alias].vendor == "sqlite":  # The write lock, before anything is read.
            store.query(f"UPDATE {store.LINKS} SET seq = seq WHERE 0")
        head = store.head()
        for name, condition in unless.items():
            if store.query(f"SELECT {condition.sql}", condition.parameters)[0][0]:
                return name
        for entry in entries:
            data = {k: head.seq if v == RECORD_BEFORE else v for k, v in entry.values.items()}
            record = Record(VERSION, head.seq + 1, entry.type, head.hash, data)
            store.insert(record := replace(record, hash=record.digest()))
            head = Position(record.seq, record.hash)
        return head.seq
