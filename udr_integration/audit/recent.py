"""What admission asks of the latest attempts.

These run with the chain locked. They are plain SQL because the ORM takes longer to build them
than the database takes to answer, and every other click would wait for that.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from . import store
from .actors import Actor
from .fields import utc_text
from .models import LoginOutcome, LoginRequest, search_key

_BY_USER = "username_key = %s AND user_key = %s"
_NOT_LIMITED = "COALESCE(error_code, '') <> 'rate_limited'"


def nth_click(actor: Actor, since: datetime, n: int) -> datetime | None:
    """The time of the user's nth latest attempt, leaving out those over the rate limit."""
    rows = _latest("a.time", f"{_BY_USER} AND {_NOT_LIMITED}", _keys(actor), since, skip=n - 1)
    return datetime.fromisoformat(rows[0][0]) if rows else None


def limit_refusal(actor: Actor, since: datetime) -> str | None:
    """The message id of the user's latest attempt over the rate limit."""
    rows = _latest("message_id", f"{_BY_USER} AND NOT {_NOT_LIMITED}", _keys(actor), since)
    return rows[0][0] if rows else None


def endings(route: str, since: datetime, count: int) -> list[tuple[str, datetime]]:
    """The error code and time with which the latest finished calls ended."""
    rows = _latest("error_code, o.time", "route = %s AND o.seq IS NOT NULL", [route], since, count)
    return [(code, datetime.fromisoformat(time)) for code, time in rows]


def is_calling(route: str, since: datetime) -> bool:
    return bool(_latest("a.seq", "route = %s AND o.seq IS NULL", [route], since))


def _keys(actor: Actor) -> list[str]:
    return [search_key(actor.username), actor.user_key]


def _latest(
    columns: str, condition: str, values: list[str], since: datetime, count: int = 1, skip: int = 0
) -> Sequence[tuple[Any, ...]]:
    sql = f"SELECT {columns} FROM {LoginRequest._meta.db_table} a"
    sql += f" LEFT JOIN {LoginOutcome._meta.db_table} o ON o.attempt_id = a.seq"
    sql += f" WHERE {condition} AND a.time > %s ORDER BY a.time DESC, a.seq DESC LIMIT %s OFFSET %s"
    return store.query(sql, [*values, utc_text(since), count, skip])
