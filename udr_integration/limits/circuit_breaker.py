"""Telling from the audit log whether a route is down, so that clicks need not wait to find out."""

from datetime import datetime, timedelta

from ..xroad import faults
from . import recent
from .fingerprints import timeout_of
from .recent import Ending, Found

FAILURES = 3
PAUSE = timedelta(seconds=15)
_MEMORY = timedelta(minutes=10)
_NO_WAY = {"timeout", "unreachable", "connection_lost", "provider_unreachable"}
_GATEWAY_ALONE = {"HTTP 502", "HTTP 503", "HTTP 504"}
# These say that something is wrong for everyone. Said at once, they hold up no worker.
_UNWELL = {
    "service_disabled",
    "security_server_unwell",
    "xroad_fault",
    "tls_failed",
    "gateway_error",
}


def pause_end(route: str, now: datetime) -> datetime | None:
    """When one click may try again. None if there is no outage."""
    slow = timeout_of(route) / 3
    calls = recent.settled_calls(route, Found.between(now - _MEMORY, now), now - slow, FAILURES)
    if len(calls) < FAILURES or any(code == "" for _seq, _time, code in calls):
        return None
    # Each of these calls has failed or is overdue. Has anything been answered since they began?
    endings = recent.endings(route, min(seq for seq, _time, _code in calls), now, 100)
    if not all(_is_outage(each, slow) for each in endings):
        return None
    overdue = [datetime.fromisoformat(time) + slow for _seq, time, code in calls if code is None]
    failed = [*overdue, *(each.time for each in endings)]
    return max(failed) + PAUSE if failed else None


def _is_outage(ending: Ending, slow: timedelta) -> bool:
    """A fault about one request is none, however long it took."""
    code, fault_code = ending.error_code, ending.fault_code
    if code in _NO_WAY or (code == "gateway_error" and ending.detail in _GATEWAY_ALONE):
        return True
    if code in {"provider_failed", "xroad_fault"} and faults.is_way_blocked(
        fault_code, ending.detail
    ):
        return True
    is_unwell = code in _UNWELL or (code == "provider_failed" and faults.is_own(fault_code))
    return is_unwell and ending.duration >= slow
