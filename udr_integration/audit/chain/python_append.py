"""Appends records in an ordinary transaction, with the same steps as `append_v1.sql`.

This is used on SQLite, MariaDB and MySQL, and on PostgreSQL if the database function is missing.
"""

from collections.abc import Sequence
from dataclasses import replace

from django.db import connections, transaction

from udr_integration.db import mysql

from . import store
from .drafts import Draft
from .limit import Allowance
from .records import VERSION, Position, Record

# Like `append_v1.sql`, this makes the commit durable and takes the lock that all releases use.
_POSTGRESQL_LOCK = """
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off';
    SELECT pg_advisory_xact_lock(7000977020261221)
"""
# Any write takes SQLite's one write lock, even if it changes no row.
_SQLITE_LOCK = "UPDATE udr_integration_auditlink SET seq = seq WHERE 0"


def write(drafts: Sequence[Draft], allowances: Sequence[Allowance]) -> int | None:
    """Append the records to the audit log, and return the last new record's number.

    Each item of `allowances` says how many more records a limit, such as a rate limit, permits. If
    other writers have used up any allowance since it was calculated, write nothing and return None.
    """
    with store.short_lock_waits():
        if connections[store.alias()].vendor == "mysql":
            return _write_unless_overtaken(drafts, allowances)
        return _write_under_a_lock(drafts, allowances)


def _write_under_a_lock(drafts: Sequence[Draft], allowances: Sequence[Allowance]) -> int | None:
    connection = connections[store.alias()]
    with transaction.atomic(connection.alias), connection.cursor() as cursor:
        cursor.execute(_SQLITE_LOCK if connection.vendor == "sqlite" else _POSTGRESQL_LOCK)
        head = store.head()
        if any(_is_used_up(allowance, head) for allowance in allowances):
            return None
        return _insert_after(head, drafts)


def _write_unless_overtaken(drafts: Sequence[Draft], allowances: Sequence[Allowance]) -> int | None:
    """Append on MariaDB or MySQL, without locking the log first.

    An explicit lock could stay held if a statement were interrupted. Without a lock, two writers
    may choose the same record number. The second insert then fails on the primary key, and that
    append is retried. The log is read before the transaction starts, so that the reads lock no rows
    under any isolation level.
    """
    connection = connections[store.alias()]
    with mysql.ending_stuck_transactions(connection):
        head = store.head()
        if any(_is_used_up(allowance, head) for allowance in allowances):
            return None
        with transaction.atomic(connection.alias):
            return _insert_after(head, drafts)


def _is_used_up(allowance: Allowance, head: Position) -> bool:
    if head.seq - allowance.after < allowance.room:  # Too few have been added to use it up.
        return False
    similar = allowance.similar
    newer = store.rows(store.MODELS[similar.type]).filter(seq__gt=allowance.after)
    used = newer.filter(**{f"{similar.column}__startswith": similar.prefix}).count()
    return used >= allowance.room


def _insert_after(head: Position, drafts: Sequence[Draft]) -> int:
    for draft in drafts:
        data = dict(draft.values)
        if draft.answers_previous:
            data["attempt_id"] = head.seq
        record = Record(VERSION, head.seq + 1, draft.type, head.hash, data)
        record = replace(record, hash=record.digest())
        store.insert(record)
        head = Position(record.seq, record.hash)
    return head.seq
