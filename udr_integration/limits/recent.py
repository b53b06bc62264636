"""What admission asks of the latest attempts.

Plain SQL, because the conditions run inside the append. A record dated further ahead than clocks
may differ is left out, or a fast clock would lock a user out for as long as it is ahead.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..audit.chain import store
from ..audit.chain.actors import Actor
from ..audit.chain.drafts import Condition
from ..audit.fields import utc_text
from ..audit.models import LoginOutcome, LoginRequest, search_key
from ..db import waiting

CLOCK_ERROR = timedelta(seconds=5)
_ATTEMPTS, _OUTCOMES = LoginRequest._meta.db_table, LoginOutcome._meta.db_table
# One look-up for each attempt. For a join, PostgreSQL may read every outcome.
_CODE = f"(SELECT error_code FROM {_OUTCOMES} WHERE attempt_id = a.seq)"
_NEWEST = "ORDER BY a.time DESC, a.seq DESC"


@dataclass(frozen=True, repr=False)
class Found:
    """The attempts that meet some conditions."""

    sql: str
    parameters: Sequence[str | int]

    @classmethod
    def between(cls, since: datetime, now: datetime) -> "Found":
        return cls("a.time > %s AND a.time <= %s", [utc_text(since), utc_text(now + CLOCK_ERROR)])

    def where(self, sql: str, *parameters: str | int) -> "Found":
        return Found(f"{self.sql} AND {sql}", [*self.parameters, *parameters])

    def by(self, actor: Actor, *, over_the_limit: bool) -> "Found":
        own = self.where("username_key = %s", search_key(actor.username).strip())
        # Only a refusal lacks a route, so the others' outcomes are not looked up.
        is_limited = f"(route = '' AND COALESCE({_CODE}, '') = 'rate_limited')"
        wanted = is_limited if over_the_limit else f"NOT {is_limited}"
        return own.where(f"user_key = %s AND {wanted}", actor.user_key)

    def unanswered(self) -> "Found":
        return self.where(f"{_CODE} IS NULL")

    def number_at_least(self, count: int) -> Condition:
        sql = f"(SELECT COUNT(*) FROM {_ATTEMPTS} a WHERE {self.sql}) >= %s"
        return Condition(sql, [*self.parameters, count])

    def newest(self, columns: str, count: int, skip: int = 0) -> waiting.Rows:
        sql = f"SELECT {columns} FROM {_ATTEMPTS} a WHERE {self.sql} {_NEWEST} LIMIT %s OFFSET %s"
        return waiting.query(store.alias(), sql, [*self.parameters, count, skip])


@dataclass(frozen=True, repr=False)
class Ending:
    attempt: int
    time: datetime
    error_code: str
    fault_code: str
    detail: str
    duration: timedelta


def settled_calls(route: str, within: Found, overdue: datetime, count: int) -> waiting.Rows:
    """Number, time and error code of the latest calls that have ended, or began by `overdue`."""
    calls = within.where("route = %s", route)
    settled = calls.where(f"(a.time <= %s OR {_CODE} IS NOT NULL)", utc_text(overdue))
    return settled.newest(f"a.seq, a.time, {_CODE}", count)


def endings(route: str, after: int, now: datetime, count: int) -> list[Ending]:
    """How the latest calls ended, of those that did so after record `after`."""
    sql = "SELECT attempt_id, o.time, error_code, fault_code, detail, duration_ms"
    sql += f" FROM {_OUTCOMES} o JOIN {_ATTEMPTS} a ON a.seq = attempt_id"
    sql += " WHERE o.seq > %s AND route = %s AND o.time <= %s ORDER BY o.seq DESC LIMIT %s"
    rows = waiting.query(store.alias(), sql, [after, route, utc_text(now + CLOCK_ERROR), count])
    return [
        Ending(seq, datetime.fromisoformat(time), code, fault, detail, timedelta(milliseconds=ms))
        for seq, time, code, fault, detail, ms in rows
    ]
