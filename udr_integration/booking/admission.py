"""Recording an attempt, and deciding in the same step whether it may go out.

The rate limit and the pause during an outage are read from the audit log while the chain is
locked. So they hold exactly across workers and machines, and need no cache.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..audit import chain, recent, recording
from ..audit.actors import Actor
from ..audit.recording import Attempt
from ..conf import conf
from ..errors.codes import RetryLater
from ..xroad import UdrError
from .host import Call

RATE_WINDOW = timedelta(minutes=1)
OUTAGE_CODES = {"timeout", "unreachable", "connection_lost"}
OUTAGE_FAILURES = 3
OUTAGE_PAUSE = timedelta(seconds=15)
OUTAGE_MEMORY = timedelta(minutes=10)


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
        return chain.write(lambda writer: _decide(writer, attempt, call), durable=True)
    except UdrError as error:
        return Refused(attempt.message_id, error)


def _decide(writer: chain.Writer, attempt: Attempt, call: Call | UdrError) -> Admitted | Refused:
    if limited := _over_rate_limit(attempt.actor, writer.now):
        # One refusal a minute stands for the rest, so that one user cannot flood the log.
        earlier = recent.limit_refusal(attempt.actor, writer.now - RATE_WINDOW)
        return Refused(earlier, limited) if earlier else _refuse(writer, attempt, limited)
    if isinstance(call, UdrError):
        return _refuse(writer, attempt, call)
    route = recording.route_of(call.client.server)
    if paused := _paused(route, timedelta(seconds=call.client.server.timeout), writer.now):
        return _refuse(writer, attempt, paused)
    return Admitted(recording.append_attempt(writer, attempt, route), call)


def _refuse(writer: chain.Writer, attempt: Attempt, error: UdrError) -> Refused:
    recording.append_outcome(writer, recording.append_attempt(writer, attempt), error, 0)
    return Refused(attempt.message_id, error, is_recorded=True)


def _over_rate_limit(actor: Actor, now: datetime) -> RetryLater | None:
    limit = conf.rate_limit
    oldest = recent.nth_click(actor, now - RATE_WINDOW, limit) if limit else None
    return _retry("rate_limited", oldest + RATE_WINDOW, now) if oldest else None


def _paused(route: str, timeout: timedelta, now: datetime) -> RetryLater | None:
    latest = recent.endings(route, now - OUTAGE_MEMORY, OUTAGE_FAILURES)
    if sum(code in OUTAGE_CODES for code, _ in latest) < OUTAGE_FAILURES:
        return None
    resume = max(time for _, time in latest) + OUTAGE_PAUSE
    # After the pause one click tries for everyone.
    if now < resume or recent.is_calling(route, now - timeout):
        return _retry("paused", resume, now)
    return None


def _retry(code: str, then: datetime, now: datetime) -> RetryLater:
    return RetryLater(code, max(1, math.ceil((then - now).total_seconds())))
