"""Appending to the chain, one writer at a time."""

import random
import re
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import Any, TypeVar

from django.db import DatabaseError, IntegrityError, connections, transaction

from ..errors.catching import as_udr_error
from ..xroad import UdrError
from . import store
from .fields import utc_text
from .records import COLUMNS, VERSION, Position, Record

T = TypeVar("T")

_CURE = (
    "a transaction is open: call outside atomic(), or give the routed view to booking.non_atomic"
)
_PATIENCE_SECONDS = 5
# A deadlock or a serialisation failure, as MariaDB and PostgreSQL number them.
_CONFLICTS = {1020, 1213, "40001", "40P01"}
# PostgreSQL cannot store a NUL, UTF-8 a lone surrogate, nor XML (a spreadsheet) the others.
_UNSTORABLE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Writer:
    """Appends after the head that it found, within one transaction."""

    def __init__(self) -> None:
        store.lock()
        self._head = store.head()
        self.now = datetime.now(UTC)

    def append(self, kind: str, /, **values: str | int) -> int:
        """Text is made storable and cut to its column, so that odd input never loses a record."""
        values["time"] = utc_text(self.now)
        data = {name: _value(values.get(name, ""), limit) for name, limit in _limits(kind).items()}
        record = Record(VERSION, self._head.seq + 1, kind, self._head.hash, data)
        record = replace(record, hash=record.digest())
        store.insert(record)
        self._head = Position(record.seq, record.hash)
        return record.seq


def write(work: Callable[[Writer], T], *, durable: bool = False) -> T:
    """Run `work` and commit, or raise `audit_unavailable`. `work` may run more than once.

    `durable` refuses to run inside a caller's transaction, which could still be rolled back.
    """
    try:
        return _write(work, durable)
    except Exception as caught:
        error = as_udr_error(caught, "audit_unavailable")
    raise error  # Outside the handler, so the database's message, values and all, is left behind.


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def fitted(text: str, limit: int | None) -> str:
    """As a column of that length stores it."""
    return storable(text[:limit]).strip()


def _write(work: Callable[[Writer], T], durable: bool) -> T:
    alias = store.alias()
    if durable and _is_in_transaction(connections[alias]):
        raise UdrError("audit_unavailable", _CURE)
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            with transaction.atomic(using=alias):
                return work(Writer())
        except DatabaseError as error:
            if not _lost_a_race(error) or time.monotonic() > give_up:
                raise
            time.sleep(random.uniform(0, 0.005))


def _is_in_transaction(connection: Any) -> bool:
    """Other than a test's."""
    blocks = connection.atomic_blocks
    is_open = any(not block._from_testcase for block in blocks)
    return (
        is_open
        or not connection.settings_dict["AUTOCOMMIT"]
        or not (blocks or connection.get_autocommit())
    )


def _lost_a_race(error: DatabaseError) -> bool:
    if isinstance(error, IntegrityError):  # Another writer took our number.
        return True
    cause = error.__cause__
    codes = (*error.args[:1], getattr(cause, "sqlstate", ""), getattr(cause, "pgcode", ""))
    # These end the whole transaction, so they can be tried again only if it was ours.
    return not connections[store.alias()].in_atomic_block and not _CONFLICTS.isdisjoint(codes)


def _value(value: str | int, limit: int | None) -> str | int:
    return fitted(value, limit) if isinstance(value, str) else value


@cache
def _limits(kind: str) -> dict[str, int | None]:
    lengths = {field.column: field.max_length for field in store.MODELS[kind]._meta.fields}
    return {name: lengths[name] for name in COLUMNS[kind]}
