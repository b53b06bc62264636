"""The circuit breaker, which refuses clicks as `paused` during an outage.

Users then get an answer at once, instead of waiting for a timeout. The breaker opens when three
calls in a row have failed because of an outage, or have taken too long. After 15 seconds, it lets
one click through as a trial.

The breaker's state is not stored. It is worked out from the latest records in the audit log.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import NamedTuple

from django.db.models import F, Q, QuerySet

from udr_integration.audit.chain import store
from udr_integration.audit.chain.limit import Similar
from udr_integration.audit.models import LoginOutcome
from udr_integration.errors.codes import RetryLater
from udr_integration.xroad import faults
from udr_integration.xroad.exceptions import gateway_status

from .base import CLOCK_ERROR, ClickLimit, attempts_between, error_code, seconds_to_wait, unanswered
from .fingerprints import timeout_of

_FAILURES_TO_OPEN = 3
_OPEN_FOR = timedelta(seconds=15)
_MEMORY = timedelta(minutes=10)
_OUTCOMES_READ = 100

_SUCCEEDED = ""  # A successful call has an empty error code.

_NO_WAY_THROUGH = {"timeout", "unreachable", "connection_lost", "provider_unreachable"}
_NOTHING_BEHIND_THE_PROXY = {502, 503, 504}
# These errors affect every call, but they tie up workers only when the answer is slow to arrive.
_FAULTS_FOR_EVERYONE = {
    "service_disabled",
    "security_server_unwell",
    "xroad_fault",
    "tls_failed",
    "gateway_error",
}


class _Call(NamedTuple):
    seq: int
    time: datetime
    code: str | None  # The error code is None while the call has no outcome.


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
        if until is None:  # The breaker is closed.
            return None
        self._wait = until - now
        if now < until:  # The breaker is open.
            return 0
        calls = attempts_between(now - timeout_of(self._fingerprint), now, route=self._fingerprint)
        return 1 - unanswered(calls).count()  # The breaker is half open.

    def refusal(self) -> RetryLater:
        return RetryLater("paused", seconds_to_wait(self._wait, _OPEN_FOR))


def open_until(fingerprint: str, now: datetime) -> datetime | None:
    """Return the time at which the breaker will allow a trial click.

    Return None if the breaker is closed, which means that clicks are allowed as usual.
    """
    is_ended_or_overdue = Q(result__isnull=False) | Q(time__lte=now - _slow(fingerprint))
    calls = attempts_between(now - _MEMORY, now, route=fingerprint).filter(is_ended_or_overdue)
    # This join reads only a few outcomes, because an index gives the newest calls first.
    newest_first = calls.order_by("-time", "-seq").values_list("seq", "time", "result__error_code")
    latest = [_Call(*row) for row in newest_first[:_FAILURES_TO_OPEN]]
    if not _none_succeeded(latest):
        return None
    outcomes = _outcomes_since(latest).filter(attempt__route=fingerprint)
    return _end_of_pause(fingerprint, latest, outcomes[:_OUTCOMES_READ], now)


def paused_fingerprints(now: datetime) -> set[str]:
    """Return the connections for which the circuit breaker is refusing clicks.

    Each connection is given as its fingerprint, a short string that is computed from its settings.
    """
    calls = attempts_between(now - _MEMORY, now).exclude(route="").order_by("-time", "-seq")
    latest: dict[str, list[_Call]] = defaultdict(list)
    for fingerprint, seq, time, code in calls.values_list("route", "seq", "time", error_code()):
        is_ended_or_overdue = code is not None or time <= now - _slow(fingerprint)
        if is_ended_or_overdue and len(latest[fingerprint]) < _FAILURES_TO_OPEN:
            latest[fingerprint].append(_Call(seq, time, code))
    failing = {key: own_calls for key, own_calls in latest.items() if _none_succeeded(own_calls)}
    if not failing:
        return set()

    outcomes: dict[str, list[LoginOutcome]] = defaultdict(list)
    for outcome in _outcomes_since(chain(*failing.values())).annotate(route=F("attempt__route")):
        outcomes[outcome.route].append(outcome)
    paused = set()
    for fingerprint, own_calls in failing.items():
        until = _end_of_pause(fingerprint, own_calls, outcomes[fingerprint][:_OUTCOMES_READ], now)
        if until is not None and now < until:
            paused.add(fingerprint)
    return paused


def _none_succeeded(latest: list[_Call]) -> bool:
    """Return whether `latest` holds three calls that have all failed or are overdue."""
    return len(latest) == _FAILURES_TO_OPEN and all(call.code != _SUCCEEDED for call in latest)


def _outcomes_since(calls: Iterable[_Call]) -> QuerySet[LoginOutcome]:
    """Return every outcome that was recorded since the oldest call in `calls`, newest first."""
    return store.rows(LoginOutcome).filter(seq__gt=min(call.seq for call in calls)).order_by("-seq")


def _end_of_pause(
    fingerprint: str, latest: list[_Call], outcomes: Iterable[LoginOutcome], now: datetime
) -> datetime | None:
    """Return when the circuit breaker's pause ends, or None if there is no outage.

    `latest` holds the latest calls, each of which has failed or is overdue. Clicks are paused only
    if every outcome that was recorded since the first of these calls shows an outage.

    The order of records is taken from their numbers, because a machine's clock may be wrong.
    """
    slow = _slow(fingerprint)
    first = min(call.seq for call in latest)
    later = [outcome for outcome in outcomes if outcome.seq > first]
    if not all(_is_outage(outcome, slow) for outcome in later):
        return None
    # A failure that is dated in the future must not extend the pause until that date.
    failed_at = [outcome.time for outcome in later if outcome.time <= now + CLOCK_ERROR]
    failed_at += [call.time + slow for call in latest if call.code is None]
    return max(failed_at) + _OPEN_FOR if failed_at else None


def _has_just_worked(fingerprint: str, now: datetime) -> bool:
    """Return whether the log's newest outcome is a very recent success on this connection.

    Right after a success, the circuit breaker always allows clicks. This quick test therefore lets
    a busy system skip the slower queries in `open_until` most of the time.
    """
    newest_first = store.rows(LoginOutcome).order_by("-seq")
    last = newest_first.values_list("attempt__route", "error_code", "time").first()
    if last is None:
        return False
    route, code, time = last
    is_recent = now - _slow(fingerprint) < time <= now
    return route == fingerprint and code == _SUCCEEDED and is_recent


def _slow(fingerprint: str) -> timedelta:
    """Return the duration after which a call counts as overdue."""
    return timeout_of(fingerprint) / 3


def _is_outage(outcome: LoginOutcome, slow: timedelta) -> bool:
    """Return whether the outcome shows an outage of X-Road or the service.

    An error that is caused by one request's data is not an outage, even if it took a long time.
    """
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
