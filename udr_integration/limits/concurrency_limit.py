"""The concurrency limit, which allows `UDR_MAX_CALLS` calls at a time to one security server."""

from datetime import UTC, datetime, timedelta

from udr_integration.audit.chain.limit import Similar
from udr_integration.conf import conf
from udr_integration.errors.codes import RetryLater
from udr_integration.xroad.server import MAX_TIMEOUT

from .base import ClickLimit, attempts_between, unanswered
from .fingerprints import server_part, timeout_of

# A call starts shortly after its attempt is recorded, and its outcome is recorded shortly after
# the call ends. This margin covers both delays.
_GRACE = timedelta(seconds=2)
_LONGEST_CALL = timedelta(seconds=MAX_TIMEOUT) + _GRACE


class ConcurrencyLimit(ClickLimit):
    def __init__(self, fingerprint: str) -> None:
        self._server = server_part(fingerprint)
        self.similar = Similar("attempt", "route", self._server)

    def room(self) -> int | None:
        if not conf.max_calls:
            return None
        now = datetime.now(UTC)
        calls = attempts_between(now - _LONGEST_CALL, now, route__startswith=self._server)
        under_way = 0
        for started, fingerprint in unanswered(calls).values_list("time", "route"):
            # A killed worker never records an outcome, so its call counts only until the timeout.
            if now < started + timeout_of(fingerprint) + _GRACE:
                under_way += 1
        return conf.max_calls - under_way

    def refusal(self) -> RetryLater:
        return RetryLater("busy", 1)
