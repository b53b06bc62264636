"""Recording an attempt, and deciding in the same step whether it may go out.

The rate limit and the pause during an outage are read from the audit log while the chain is
locked. So they hold exactly across workers and machines, and need no cache.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from .audit import chain, recording
from .audit.models import search_key
from .audit.recording import Attempt
from .conf import conf
from .errors import RetryLater
from .host import Call
from .xroad import UdrError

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


def admit(attempt: Attempt, call: Call | UdrError) -> Admitted | Refused:
    """`Admitted` is returned only once the record is committed."""
    try:
        return chain.write(lambda writer: _decide(writer, attempt, call), durable=True)
    except UdrError as error:
        return Refused(attempt.message_id, error)


def _decide(writer: chain.Writer, attempt: Attempt, call: Call | UdrError) -> Admitted | Refused:
    if limited := _over_rate_limit(writer, attempt):
        # One refusal a minute stands for the rest, so that one user cannot flood the log.
        earlier = _recent(writer, attempt).filter(result__error_code=limited.code).first()
        return (
            Refused(earlier.message_id, limited) if earlier else _refuse(writer, attempt, limited)
        )
    if isinstance(call, UdrError):
        return _refuse(writer, attempt, call)
    route = recording.route_of(call.client.server)
    if paused := _paused(writer, route, timedelta(seconds=call.client.server.timeout)):
        return _refuse(writer, attempt, paused)
    return Admitted(recording.append_attempt(writer, attempt, route), call)


def _refuse(writer: chain.Writer, attempt: Attempt, error: UdrError) -> Refused:
    recording.append_outcome(writer, recording.append_attempt(writer, attempt), error, 0)
    return Refused(attempt.message_id, error)


def _recent(writer: chain.Writer, attempt: Attempt) -> "chain.Attempts":
    actor = attempt.actor
    return writer.attempts.filter(
        username_key=search_key(actor.username),
        user_key=actor.user_key,
        time__gt=writer.now - RATE_WINDOW,
    )


def _over_rate_limit(writer: chain.Writer, attempt: Attempt) -> RetryLater | None:
    limit = conf.rate_limit
    if limit is None:
        return None
    counted = _recent(writer, attempt).exclude(result__error_code="rate_limited")
    for time in counted.values_list("time", flat=True)[limit - 1 : limit]:
        return _retry("rate_limited", time + RATE_WINDOW, writer.now)
    return None


def _paused(writer: chain.Writer, route: str, timeout: timedelta) -> RetryLater | None:
    sent = writer.attempts.filter(route=route, time__gt=writer.now - OUTAGE_MEMORY)
    ended = sent.filter(result__isnull=False).values_list("result__error_code", "result__time")
    latest = list(ended[:OUTAGE_FAILURES])
    if sum(code in OUTAGE_CODES for code, _ in latest) < OUTAGE_FAILURES:
        return None
    resume = max(time for _, time in latest) + OUTAGE_PAUSE
    # After the pause one click tries for everyone.
    if writer.now < resume or sent.filter(result=None, time__gt=writer.now - timeout).exists():
        return _retry("paused", resume, writer.now)
    return None


def _retry(code: str, then: datetime, now: datetime) -> RetryLater:
    return RetryLater(code, max(1, math.ceil((then - now).total_seconds())))
