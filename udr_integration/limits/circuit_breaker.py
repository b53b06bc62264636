"""The circuit breaker: during an outage, clicks fail at once as `paused` instead of waiting.

It opens when three calls in a row have gone badly. After 15 seconds it is half open: one click
tries for everyone. Its state is not stored anywhere, but read from the latest records.
"""

from datetime import UTC, datetime, timedelta

from django.db.models import Q

from udr_integration.audit.chain import store
from udr_integration.audit.chain.limit import Similar
from udr_integration.audit.models import LoginOutcome
from udr_integration.errors.codes import RetryLater
from udr_integration.xroad import faults
from udr_integration.xroad.exceptions import gateway_status

from .base import CLOCK_ERROR, ClickLimit, attempts_between, seconds_to_wait, unanswered
from .fingerprints import timeout_of

_FAILURES_TO_OPEN = 3
_OPEN_FOR = timedelta(seconds=15)
_MEMORY = timedelta(minutes=10)
_OUTCOMES_READ = 100

_SUCCEEDED = ""  # As an error code. A call that has no outcome yet gives None.

_NO_WAY_THROUGH = {"timeout", "unreachable", "connection_lost", "provider_unreachable"}
_NOTHING_BEHIND_THE_PROXY = {502, 503, 504}
# Something is wrong for everyone. That holds up no worker unless the answer is slow.
_FAULTS_FOR_EVERYONE = {
    "service_disabled",
    "security_server_unwell",
    "xroad_fault",
    "tls_failed",
    "gateway_error",
}


class CircuitBreaker(ClickLimit):
    def __init__(self, fingerprint: str) -> None:
        self._fingerprint = fingerprint
        self._wait = timedelta()
        self.similar = Similar("attempt", "route", fingerprint)

    def room(self) -> int | None:
        now = datetime.now(UTC)
        if _has_just_worked(self._fingerprint, now):
            return None
        until = open_until(self._fingerprint, now)
        if until is None:  # Closed.
            return None
        self._wait = until - now
        if now < until:  # Open.
            return 0
        calls = attempts_between(now - timeout_of(self._fingerprint), now, route=self._fingerprint)
        return 1 - unanswered(calls).count()  # Half open.

    def refusal(self) -> RetryLater:
        return RetryLater("paused", seconds_to_wait(self._wait, _OPEN_FOR))


def open_until(fingerprint: str, now: datetime) -> datetime | None:
    """When one click may try again. None if the breaker is closed."""
    slow = _slow(fingerprint)
    is_ended_or_overdue = Q(result__isnull=False) | Q(time__lte=now - slow)
    calls = attempts_between(now - _MEMORY, now, route=fingerprint).filter(is_ended_or_overdue)
    # This join reads only a few outcomes, since an index gives the newest calls first.
    newest_first = calls.order_by("-time", "-seq").values_list("seq", "time", "result__error_code")
    latest = list(newest_first[:_FAILURES_TO_OPEN])
    if len(latest) < _FAILURES_TO_OPEN or any(code == _SUCCEEDED for _seq, _time, code in latest):
        return None

    # Each of those has failed or is overdue. Has any call been answered since they began?
    outcomes = _outcomes_after(min(seq for seq, _time, _code in latest), fingerprint, now)
    if not all(_is_outage(outcome, slow) for outcome in outcomes):
        return None
    failed_at = [outcome.time for outcome in outcomes]
    failed_at += [time + slow for _seq, time, code in latest if code is None]
    return max(failed_at) + _OPEN_FOR if failed_at else None


def _has_just_worked(fingerprint: str, now: datetime) -> bool:
    """A quicker way to the usual answer of a busy system: the log's last outcome is a success.

    It must be so recent that no call made since can be overdue.
    """
    newest_first = store.rows(LoginOutcome).order_by("-seq")
    last = newest_first.values_list("attempt__route", "error_code", "time").first()
    if last is None:
        return False
    route, code, time = last
    is_recent = now - _slow(fingerprint) < time <= now
    return route == fingerprint and code == _SUCCEEDED and is_recent


def _slow(fingerprint: str) -> timedelta:
    """A call that has taken this long is overdue."""
    return timeout_of(fingerprint) / 3


def _outcomes_after(seq: int, fingerprint: str, now: datetime) -> list[LoginOutcome]:
    outcomes = store.rows(LoginOutcome).filter(
        seq__gt=seq, attempt__route=fingerprint, time__lte=now + CLOCK_ERROR
    )
    return list(outcomes.order_by("-seq")[:_OUTCOMES_READ])


def _is_outage(outcome: LoginOutcome, slow: timedelta) -> bool:
    """A fault that concerns only one request is not an outage, however long it took."""
    code = outcome.error_code
    if code in _NO_WAY_THROUGH:
        return True
    if code == "gateway_error" and gateway_status(outcome.detail) in _NOTHING_BEHIND_THE_PROXY:
        return True
    if code in {"provider_failed", "xroad_fault"} and faults.is_way_blocked(
        outcome.fault_code, outcome.detail
    ):
        return True
    if timedelta(milliseconds=outcome.duration_ms) < slow:
        return False
    if code == "provider_failed":
        return faults.is_from_providers_server(outcome.fault_code)
    return code in _FAULTS_FOR_EVERYONE
