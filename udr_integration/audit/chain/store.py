"""Reads and writes the audit tables. Writes use raw SQL, because the models refuse changes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from django.db import connections, router
from django.db.models import Model, QuerySet

from udr_integration.audit.models import (
    AUDIT_MODELS,
    AppendOnlyQuerySet,
    AuditEvent,
    AuditLink,
    Content,
    LoginOutcome,
    LoginRequest,
)
from udr_integration.db.charsets import Charsets
from udr_integration.db.lock_timeouts import lock_timeout

from .records import COLUMNS, GENESIS, Position, Record

Row = TypeVar("Row", bound=Model)
Columns = tuple[Any, ...]  # The values have whichever types the driver returns.

MODELS: dict[str, type[Content]] = {
    "attempt": LoginRequest,
    "outcome": LoginOutcome,
    "event": AuditEvent,
}
_LINK_COLUMNS = ("version", "type", "previous", "hash")
_NO_LINK = (0, "", "", "")
LARGEST_SEQ = 2**63 - 1
_BATCH = 2000

# Each distinct value is found by one step through the column's index.
_DISTINCT_BY_INDEX = """
    WITH RECURSIVE found (value) AS (
        SELECT MIN({column}) FROM {table} WHERE {column} > ''
        UNION ALL
        SELECT (SELECT MIN({column}) FROM {table} WHERE {column} > value)
        FROM found WHERE value IS NOT NULL
    )
    SELECT value FROM found
"""


def alias() -> str:
    """Return the alias of the primary database that holds the log.

    The log is also read from this database, because a replica may lag behind.
    """
    return router.db_for_write(LoginRequest)


def rows(model: type[Row]) -> QuerySet[Row]:
    """Return a plain queryset of one audit table, with no default ordering and no joins."""
    return AppendOnlyQuerySet(model, using=alias()).order_by()


def charsets() -> Charsets:
    return Charsets(alias(), list(MODELS.values()))


def short_lock_waits() -> AbstractContextManager[None]:
    """Return a context manager that limits lock waits on the audit tables to about a second."""
    return lock_timeout(alias(), AUDIT_MODELS)


def require_readable() -> None:
    """Raise a database error if an audit table is locked, instead of letting a later query hang."""
    with short_lock_waits():
        for model in AUDIT_MODELS:
            rows(model).exists()


def head() -> Position:
    found = query("SELECT seq, hash FROM udr_integration_auditlink ORDER BY seq DESC LIMIT 1")
    return Position(*found[0]) if found else GENESIS


def first() -> int:
    """Return the number of the oldest record that has not been archived."""
    ((seq,),) = query("SELECT MIN(seq) FROM udr_integration_auditlink")
    return seq or 1


def position(seq: int) -> Position:
    """Return the record's number and hash. The hash is empty if the record is missing."""
    within_range = min(max(seq, 0), LARGEST_SEQ)
    found = query("SELECT hash FROM udr_integration_auditlink WHERE seq = %s", [within_range])
    return Position(seq, found[0][0] if found else "")


def span() -> tuple[int, int]:
    """Return the lowest and highest record number in any table, or (1, 0) for an empty log."""
    ends: list[int] = []
    for model in AUDIT_MODELS:
        ((lowest, highest),) = query(f"SELECT MIN(seq), MAX(seq) FROM {model._meta.db_table}")
        if lowest is not None:
            ends += [lowest, highest]
    return (min(ends), max(ends)) if ends else (1, 0)


def distinct(model: type[Content], column: str) -> list[str]:
    """Return the non-empty values of an indexed column, without reading every row."""
    if connections[alias()].vendor == "mysql":  # MariaDB's DISTINCT already uses the index.
        values = list(rows(model).values_list(column, flat=True).distinct())
    else:
        sql = _DISTINCT_BY_INDEX.format(table=model._meta.db_table, column=column)
        values = [value for (value,) in query(sql)]
    return [value for value in values if value]


def read(first: int, last: int) -> Iterator[Record]:
    """Yield the records numbered from `first` to `last`, including damaged ones.

    An intact record consists of two rows: one in `AuditLink`, and one in the table for its type
    (attempt, outcome or event).

    A record with a missing or extra row is yielded with an empty `type`. Its `data` then has the
    form `{type: columns}`, with one item for each attempt, outcome or event row that was found.
    """
    while first <= last:
        links = _read_batch(AuditLink, _LINK_COLUMNS, first, last)
        end = _read_through(links, last)
        contents = {
            record_type: _read_batch(model, COLUMNS[record_type], first, end)
            for record_type, model in MODELS.items()
        }
        # If links are missing, a batch of content can end before the batch of links does.
        end = min(_read_through(batch, end) for batch in contents.values())
        for seq in sorted(set(links).union(*contents.values())):
            if seq > end:
                break
            version, record_type, previous, digest = links.get(seq, _NO_LINK)
            data: dict[str, Any] = {
                name: dict(zip(COLUMNS[name], batch[seq], strict=True))
                for name, batch in contents.items()
                if seq in batch
            }
            if list(data) == [record_type]:
                data = data[record_type]
            else:
                record_type = ""
            yield Record(version, seq, record_type, previous, data, digest)
        first = end + 1


def insert(record: Record) -> None:
    link = {name: getattr(record, name) for name in _LINK_COLUMNS}
    _insert_row(AuditLink, {"seq": record.seq, **link})
    _insert_row(MODELS[record.type], {"seq": record.seq, **record.data})


def delete_through(seq: int) -> None:
    for model in AUDIT_MODELS:
        query(f"DELETE FROM {model._meta.db_table} WHERE seq <= %s", [seq])


def query(sql: str, parameters: Sequence[str | int] = ()) -> Sequence[Columns]:
    """Run SQL on the log's database and return the rows. Pass every value as a parameter."""
    with connections[alias()].cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else ()


def _insert_row(model: type[Model], values: Mapping[str, str | int]) -> None:
    columns = ", ".join(values)
    placeholders = ", ".join("%s" for _column in values)
    sql = f"INSERT INTO {model._meta.db_table} ({columns}) VALUES ({placeholders})"
    query(sql, list(values.values()))


def _read_batch(
    model: type[Model], columns: Sequence[str], first: int, last: int
) -> dict[int, Columns]:
    """Return a batch of one table's rows, keyed by record number.

    This uses raw SQL, because the ORM could raise an error when it converts a damaged value.
    """
    sql = f"SELECT seq, {', '.join(columns)} FROM {model._meta.db_table}"
    sql += " WHERE seq BETWEEN %s AND %s ORDER BY seq LIMIT %s"
    return {row[0]: row[1:] for row in query(sql, [first, last, _BATCH])}


def _read_through(batch: dict[int, Columns], last: int) -> int:
    """Return the record number up to which the table has been read.

    If the batch is full, the query's LIMIT may have cut off more rows, so return the number of the
    batch's last row. If the batch is not full, no rows remain in the range, so return `last`.
    """
    return max(batch) if len(batch) == _BATCH else last
