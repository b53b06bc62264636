"""Recording an attempt, and deciding in the same step whether it may go out.

Each limit is a condition on the append, which the database tests at the head of the chain. So the
limits hold exactly across workers and machines, and need no cache.
"""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from ..audit.chain import outbox, recording, writer
from ..audit.chain.drafts import Condition
from ..audit.chain.recording import Attempt
from ..conf import conf
from ..db.waiting import RetryDeadline
from ..errors.codes import RetryLater
from ..limits import circuit_breaker
from ..limits.fingerprints import SERVER_DIGITS, fingerprint_of, timeout_of
from ..limits.recent import CLOCK_ERROR, Found
from ..xroad import UdrError
from ..xroad.server import MAX_TIMEOUT
from .context import Call

_RATE_WINDOW = timedelta(minutes=1)
# A call starts a moment after its record's time, and its outcome comes a moment after its end.
_GRACE = timedelta(seconds=2)


@dataclass(frozen=True)
class Admitted:
    seq: int
    call: Call


@dataclass(frozen=True)
class Refused:
    message_id: str
    error: UdrError
    is_recorded: bool = False


def admit(attempt: Attempt, call: Call | UdrError) -> Admitted | Refused:
    """`Admitted` is returned only once the record is committed."""
    try:
        with writer.available():
            writer.require_no_transaction()
            return _Admission(attempt).decide(call)
    except UdrError as error:
        return Refused(attempt.message_id, error)


class _Admission:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._deadline = RetryDeadline()
        self._now = datetime.now(UTC)
        self._minute = Found.between(self._now - _RATE_WINDOW, self._now)
        self._clicks = self._minute.by(attempt.actor, over_the_limit=False)
        limit = conf.rate_limit
        self._rate = {"rate_limited": self._clicks.number_at_least(limit)} if limit else {}

    def decide(self, call: Call | UdrError) -> Admitted | Refused:
        outbox.flush_during_click()
        if isinstance(call, UdrError):
            return self._refuse(call)
        route = fingerprint_of(call.client)
        resume = self._deadline.retry(lambda: circuit_breaker.pause_end(route, self._now))
        if resume and self._now < resume:
            return self._refuse(self._retry("paused", resume, circuit_breaker.PAUSE))
        limits = dict(self._rate)
        if resume:  # After the pause one click tries for everyone.
            trying = Found.between(self._now - timeout_of(route), self._now)
            limits["paused"] = trying.where("route = %s", route).unanswered().number_at_least(1)
        if cap := conf.max_calls:
            limits["busy"] = self._deadline.retry(lambda: self._calls_at_least(cap, route))
        result = writer.append([recording.attempt(self._attempt, route)], limits, self._deadline)
        return (
            Admitted(result, call)
            if isinstance(result, int)
            else self._refuse(RetryLater(result, 1))
        )

    def _refuse(self, error: UdrError) -> Refused:
        if error.code != "rate_limited" and self._record(error, self._rate):
            return Refused(self._attempt.message_id, error, is_recorded=True)
        newer = (conf.rate_limit or 1) - 1
        oldest = self._deadline.retry(lambda: self._clicks.newest("a.time", 1, skip=newer))
        until = datetime.fromisoformat(oldest[0][0]) + _RATE_WINDOW if oldest else self._now
        error = self._retry("rate_limited", until, _RATE_WINDOW)
        # One refusal a minute stands for the rest, so that one user cannot flood the log.
        earlier = self._minute.by(self._attempt.actor, over_the_limit=True)
        if self._record(error, {"again": earlier.number_at_least(1)}):
            return Refused(self._attempt.message_id, error, is_recorded=True)
        return Refused(self._deadline.retry(lambda: earlier.newest("message_id", 1))[0][0], error)

    def _record(self, error: UdrError, unless: dict[str, Condition]) -> bool:
        entries = recording.refusal(self._attempt, error)
        return isinstance(writer.append(entries, unless, self._deadline), int)

    def _calls_at_least(self, count: int, route: str) -> Condition:
        """Under way to this route's server. A killed worker's call ends with its own timeout."""

        def begun(since: datetime) -> Found:
            server = f"SUBSTR(route, 1, {SERVER_DIGITS}) = %s"
            return Found.between(since, self._now).where(server, route[:SERVER_DIGITS]).unanswered()

        longest = self._now - timedelta(seconds=MAX_TIMEOUT) - _GRACE
        since, dead = self._now, [0]
        for seq, time, its_route in begun(longest).newest("a.seq, a.time, route", 10_000):
            if (start := datetime.fromisoformat(time)) + timeout_of(its_route) + _GRACE > self._now:
                since = min(since, start)
            else:
                dead.append(seq)
        alive = f"a.seq NOT IN ({', '.join(map(str, dead))})"
        return begun(max(since - CLOCK_ERROR, longest)).where(alive).number_at_least(count)

    def _retry(self, code: str, then: datetime, at_most: timedelta) -> RetryLater:
        return RetryLater(code, max(1, math.ceil(min(then - self._now, at_most).total_seconds())))
