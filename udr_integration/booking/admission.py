"""Recording an attempt, and deciding in the same step whether the limits let it go out."""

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
    seq: int  # Of the attempt, which is committed.


@dataclass(frozen=True)
class Refused:
    message_id: str
    error: UdrError
    is_recorded: bool = False


def admit(attempt: Attempt, call: Call) -> Admitted | Refused:
    """For a call that `authorize` has allowed."""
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
    """For a launch that `authorize` has refused."""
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
    """Record the refusal, unless the user is over the rate limit.

    Then it becomes `rate_limited`, of which one a minute is recorded. The others in that minute
    get that record's message id, so that the user still has a reference to quote.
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
