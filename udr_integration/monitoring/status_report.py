"""Collects the state of the active configurations and of the audit log into one dictionary."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from udr_integration.audit.chain import store
from udr_integration.audit.integrity import verification_history
from udr_integration.audit.models import Outcome
from udr_integration.connection.check import STEPS, WSDL, Step
from udr_integration.connection.check.in_parallel import check_all
from udr_integration.connection.health import Health, health_of_all
from udr_integration.connection.latest_calls import Source
from udr_integration.db.routing import on_primary
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.limits.base import attempts_between, from_outcome
from udr_integration.models.configuration import XRoadConfiguration, xroad_client_of
from udr_integration.xroad import UdrError

_RECENT = timedelta(minutes=15)


class _Attempt(NamedTuple):
    xroad_client: str
    route: str
    outcome: str | None
    duration_ms: int | None


def status(*, probe: bool = False) -> dict[str, Any]:
    """Return the state of each active configuration and of the audit log, ready for JSON.

    The result holds no personal data. With `probe`, each configuration's connection is tested too.
    Without it, no security server is called.
    """
    configurations = list(on_primary(XRoadConfiguration).filter(is_active=True).order_by("pk"))
    healths = health_of_all(configurations)
    recent = None
    audit: dict[str, Any] = {
        "readable": False,
        "last_run": None,
        "last_pass": None,
        "open_findings": None,
    }
    try:
        with guarded("audit_unavailable"), store.short_lock_waits():
            recent = _recent_attempts()
            audit = _audit_summary()
    except UdrError as error:
        log_own_fault("Reading the audit log for the status", error)

    entries = [_entry(health, recent) for health in healths]
    if probe:
        definitions = [definition for definition in STEPS if definition is not WSDL]
        for entry, steps in zip(entries, check_all(configurations, definitions), strict=True):
            entry["probe"] = _probe_summary(steps)
    return {"configurations": entries, "audit": audit}


def _entry(health: Health, recent: dict[str, list[_Attempt]] | None) -> dict[str, Any]:
    source = health.source
    configuration = source.configuration
    entry: dict[str, Any] = {
        "id": configuration.pk,
        "name": configuration.name,
        "organization_code": configuration.organization_code,
        "security_server": "{}:{}".format(*source.client.server.address) if source.client else None,
        "state": health.state.value,
        "error_code": health.error_code,
        "certificates_expire": _iso(health.certificates_expire),
        "recent": None,
        "slowest_ms": None,
        "probe": None,
    }
    if recent is not None:
        of_organization = recent.get(configuration.organization_code, [])
        own = [attempt for attempt in of_organization if _belongs_to(source, attempt)]
        outcomes = [attempt.outcome or Outcome.UNKNOWN for attempt in own]
        entry["recent"] = {outcome: outcomes.count(outcome) for outcome in Outcome.values}
        durations = [
            each.duration_ms for each in own if each.route and each.duration_ms is not None
        ]
        entry["slowest_ms"] = max(durations, default=None)
    return entry


def _belongs_to(source: Source, attempt: _Attempt) -> bool:
    """Return whether the booking attempt should be included in a configuration's status.

    `source` identifies the configuration. The caller has already checked that the attempt is from
    the configuration's organisation.
    """
    if attempt.route:
        return source.made(attempt.xroad_client, attempt.route)
    # A refused attempt names no security server, and may not name a subsystem either.
    return attempt.xroad_client in (xroad_client_of(source.configuration), "")


def _recent_attempts() -> dict[str, list[_Attempt]]:
    """Return the attempts of the last 15 minutes, grouped by the organisation's registry code."""
    now = datetime.now(UTC)
    ending = (from_outcome("outcome"), from_outcome("duration_ms"))
    attempts = attempts_between(now - _RECENT, now)
    by_organization = defaultdict(list)
    for code, *rest in attempts.values_list("organization_code", "xroad_client", "route", *ending):
        by_organization[code].append(_Attempt(*rest))
    return by_organization


def _audit_summary() -> dict[str, Any]:
    history = verification_history.read()
    return {
        "readable": True,
        "last_run": _iso(verification_history.trusted_time(history.latest)),
        "last_pass": _iso(verification_history.trusted_time(history.last_pass)),
        "open_findings": len(history.open),
    }


def _probe_summary(steps: Sequence[Step]) -> dict[str, Any]:
    codes = [step.error_code for step in steps if step.error_code]
    return {
        "ok": not codes,
        "error_code": codes[-1] if codes else None,  # The last failure is what stopped the check.
        "seconds": round(sum(step.seconds for step in steps), 3),
    }


def _iso(moment: datetime | None) -> str | None:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}" if moment else None
