"""Checks the rate limit and the other limits, and records the attempt, in a single step."""

from dataclasses import dataclass

from udr_integration.audit.chain import outbox, recording, writer
from udr_integration.audit.chain.recording import Attempt
from udr_integration.db.retries import RetryDeadline
from udr_integration.errors.catching import guarded
from udr_integration.limits.base import ClickLimit
from udr_integration.limits.circuit_breaker import CircuitBreaker
from udr_integration.limits.concurrency_limit import ConcurrencyLimit
from udr_integration.limits.fingerprints import fingerprint_of
from udr_integration.limits.rate_limit import OneRefusalAMinute, RateLimit
from udr_integration.xroad import UdrError

from .context import Call


@dataclass(frozen=True)
class Admitted:
    seq: int  # The number of the attempt's committed record.


@dataclass(frozen=True)
class Refused:
    message_id: str
    error: UdrError
    is_recorded: bool = False


def admit(attempt: Attempt, call: Call) -> Admitted | Refused:
    """Check the limits on clicks, and record the attempt.

    The attempt is recorded as refused if the rate limit, the circuit breaker or the concurrency
    limit stops it.
    """
    try:
        with guarded("audit_unavailable"):
            deadline = _begin()
            fingerprint = fingerprint_of(call.client)
            limits = [
                RateLimit(attempt.actor),
                CircuitBreaker(fingerprint),
                ConcurrencyLimit(fingerprint),
            ]
            draft = recording.attempt_draft(attempt, fingerprint)
            result = writer.append([draft], limits, deadline)
            if isinstance(result.stopped_by, ClickLimit):
                return _record_refusal(attempt, result.stopped_by.refusal(), deadline)
            return Admitted(result.seq)
    except UdrError as unrecorded:  # An attempt that cannot be recorded is not sent.
        return Refused(attempt.message_id, unrecorded)


def refuse(attempt: Attempt, error: UdrError) -> Refused:
    """Record an attempt that has failed the permission check or another early check."""
    try:
        with guarded("audit_unavailable"):
            return _record_refusal(attempt, error, _begin())
    except UdrError as failure:
        return Refused(attempt.message_id, failure)


def _begin() -> RetryDeadline:
    writer.require_no_transaction()
    deadline = RetryDeadline()
    outbox.flush_during_click()
    return deadline


def _record_refusal(attempt: Attempt, error: UdrError, deadline: RetryDeadline) -> Refused:
    """Write a refused booking attempt to the audit log, and return a `Refused`.

    If the user is over the rate limit, `error` is replaced with `rate_limited`. The log takes only
    one `rate_limited` record a minute for each user. Later clicks in that minute get that record's
    message id, so that the user still has an id to give to support.
    """
    if error.code != "rate_limited":  # A refused click counts towards the rate limit too.
        rate_limit = RateLimit(attempt.actor)
        result = writer.append(recording.refusal_drafts(attempt, error), [rate_limit], deadline)
        if not result.stopped_by:
            return Refused(attempt.message_id, error, is_recorded=True)
        error = rate_limit.refusal()

    once = OneRefusalAMinute(attempt.actor)
    result = writer.append(recording.refusal_drafts(attempt, error), [once], deadline)
    if result.stopped_by:
        return Refused(once.earlier_message_id, error)
    return Refused(attempt.message_id, error, is_recorded=True)
