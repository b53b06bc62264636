"""The SQL under the chain. It goes round the ORM, which refuses to write these tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

from django.db import connections, router
from django.db.models import Model

from ...db import waiting
from ..models import AUDIT_MODELS, AuditEvent, AuditLink, LoginOutcome, LoginRequest
from .records import COLUMNS, GENESIS, Position, Record

MODELS: dict[str, type[Model]] = {
    "attempt": LoginRequest,
    "outcome": LoginOutcome,
    "event": AuditEvent,
}
LINKS = AuditLink._meta.db_table
_LINK_COLUMNS = ("version", "type", "previous", "hash")
_BATCH = 2000


def alias() -> str:
    """Reads use the write database too: a replica may lag behind the chain."""
    return router.db_for_write(LoginRequest)


def reading() -> AbstractContextManager[None]:
    """For reading attempts on a page that is not ours, which must not wait for a lock."""
    return waiting.reading(alias(), [LoginRequest._meta.db_table, LoginOutcome._meta.db_table])


def require_readable() -> None:
    """Fails soon if a table is locked, where the next query would wait without end."""
    with waiting.reading(alias(), [model._meta.db_table for model in AUDIT_MODELS]):
        pass


def head() -> Position:
    rows = query(f"SELECT seq, hash FROM {LINKS} ORDER BY seq DESC LIMIT 1")
    return Position(*rows[0]) if rows else GENESIS


def first() -> int:
    """The number of the oldest live record. It changes only when records are archived."""
    return query(f"SELECT MIN(seq) FROM {LINKS}")[0][0] or 1


def position(seq: int) -> Position:
    rows = query(f"SELECT hash FROM {LINKS} WHERE seq = %s", [min(max(seq, 0), 2**63 - 1)])
    return Position(seq, rows[0][0] if rows else "")


def distinct(column: str) -> list[str]:
    """The values in an indexed column of the attempts, without reading every row."""
    table = LoginRequest._meta.db_table
    if connections[alias()].vendor == "mysql":  # It skips through the index by itself.
        return [row[0] for row in query(f"SELECT DISTINCT {column} FROM {table}") if row[0]]
    following = f"(SELECT MIN({column}) FROM {table} WHERE {column} > %s)"
    sql = f"WITH RECURSIVE found (value) AS (SELECT {following % repr('')} UNION ALL"
    sql += (
        f" SELECT {following % 'value'} FROM found WHERE value IS NOT NULL) SELECT value FROM found"
    )
    return [row[0] for row in query(sql) if row[0]]


def insert(record: Record) -> None:
    link = {"seq": record.seq} | {name: getattr(record, name) for name in _LINK_COLUMNS}
    content = {"seq": record.seq} | record.data
    query(_insertion(AuditLink, link), [*link.values()])
    query(_insertion(MODELS[record.type], content), [*content.values()])


def span() -> tuple[int, int]:
    """The lowest and highest number in any table. An empty log gives (1, 0)."""
    queries = (f"SELECT MIN(seq), MAX(seq) FROM {model._meta.db_table}" for model in AUDIT_MODELS)
    ends = [seq for sql in queries for seq in query(sql)[0] if seq is not None]
    return (min(ends), max(ends)) if ends else (1, 0)


def read(first: int, last: int) -> Iterator[Record]:
    """Whatever stands under each number. Content that does not match its link has no data."""
    while first <= last:
        links = _rows(AuditLink, _LINK_COLUMNS, first, last)
        end = max(links) if len(links) == _BATCH else last
        contents = {kind: _rows(MODELS[kind], COLUMNS[kind], first, end) for kind in MODELS}
        for seq in sorted(set(links).union(*contents.values())):
            version, kind, previous, digest = links.get(seq, (0, "", "", ""))
            is_whole = [name for name, rows in contents.items() if seq in rows] == [kind]
            data = dict(zip(COLUMNS[kind], contents[kind][seq], strict=True)) if is_whole else {}
            yield Record(version, seq, kind, previous, data, digest)
        first = end + 1


def delete_through(seq: int) -> None:
    for model in AUDIT_MODELS:
        query(f"DELETE FROM {model._meta.db_table} WHERE seq <= %s", [seq])


def query(sql: str, parameters: Sequence[Any] | None = ()) -> Sequence[tuple[Any, ...]]:
    with connections[alias()].cursor() as cursor:
        cursor.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else ()


def _insertion(model: type[Model], values: Mapping[str, Any]) -> str:
    columns, marks = ", ".join(values), ", ".join(["%s"] * len(values))
    return f"INSERT INTO {model._meta.db_table} ({columns}) VALUES ({marks})"


def _rows(model: type[Model], columns: Sequence[str], first: int, last: int) -> dict[int, Any]:
    sql = f"SELECT seq, {', '.join(columns)} FROM {model._meta.db_table}"
    sql += f" WHERE seq BETWEEN %s AND %s ORDER BY seq LIMIT {_BATCH}"
    return {row[0]: row[1:] for row in query(sql, [first, last])}
