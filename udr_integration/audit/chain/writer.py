"""Appends records to the audit log. Every record is written through this module."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

from django.db import DatabaseError

from udr_integration.db.disk_space import DATABASE_FULL, is_out_of_space
from udr_integration.db.retries import RetryDeadline, TransientError
from udr_integration.db.transactions import is_in_transaction
from udr_integration.errors.catching import guarded
from udr_integration.xroad import UdrError

from . import postgresql_append, python_append, store
from .drafts import Draft
from .limit import Allowance, Precondition

_HOW_TO_AVOID_A_TRANSACTION = (
    "a transaction is open. If a middleware opens it, exclude this route from that middleware "
    "(see W008). If ATOMIC_REQUESTS opens it, wrap the view in booking.non_atomic. "
    "Otherwise, move the call out of the atomic block"
)


@dataclass(frozen=True)
class AppendResult:
    seq: int = 0  # The number of the last record that was written.
    stopped_by: Precondition | None = None  # The precondition that failed, if any did.


def append(
    drafts: Sequence[Draft],
    preconditions: Sequence[Precondition] = (),
    deadline: RetryDeadline | None = None,
) -> AppendResult:
    """Commit all of the drafts, or none of them if a precondition fails.

    Raise `UdrError` with the code `audit_unavailable` if the log cannot be written. The caller must
    make sure that no transaction is open.
    """
    with guarded_write():
        return (deadline or RetryDeadline()).retry(_try_append, drafts, preconditions)


@contextmanager
def guarded_write() -> Iterator[None]:
    """Turn any exception in the block into a `UdrError` with the code `audit_unavailable`.

    If the database has run out of space, the error's detail says so.
    """
    with guarded("audit_unavailable"):
        try:
            yield
        except DatabaseError as error:
            if is_out_of_space(error):
                raise UdrError("audit_unavailable", DATABASE_FULL) from None
            raise


def require_no_transaction() -> None:
    """Raise `UdrError` if a transaction is open on the audit log's database.

    A record that was appended inside a transaction would be lost in a rollback. The log would also
    stay locked until the transaction ended.
    """
    if is_in_transaction(store.alias()):
        raise UdrError("audit_unavailable", _HOW_TO_AVOID_A_TRANSACTION)


def _try_append(drafts: Sequence[Draft], preconditions: Sequence[Precondition]) -> AppendResult:
    allowances = []
    if preconditions:
        with store.short_lock_waits():
            # Read the head before counting, so that the append sees any record that a count misses.
            head = store.head()
            for each in preconditions:
                room = each.room()
                if room is None:
                    continue
                if room <= 0:
                    return AppendResult(stopped_by=each)
                allowances.append(Allowance(each.similar, head.seq, room))

    now = datetime.now(UTC)
    stored = [draft.as_stored(now) for draft in drafts]
    if postgresql_append.is_available():
        seq = postgresql_append.write(stored, allowances)
    else:
        seq = python_append.write(stored, allowances)
    if seq is None:
        raise TransientError("Other writers may have reached a limit, so it must be counted again.")
    return AppendResult(seq)
