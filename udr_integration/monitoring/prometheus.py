"""Exposes `monitoring.status` as Prometheus metrics. Needs `udr-integration[prometheus]`."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from udr_integration.connection.health import State

from .status_report import status

try:
    from prometheus_client import registry
    from prometheus_client.core import GaugeMetricFamily
except ImportError as error:
    raise ImportError(
        "The Prometheus collector needs the package prometheus_client. "
        "Install it with: pip install 'udr-integration[prometheus]'"
    ) from error

_GAUGES = {
    "udr_configuration_state": "1 for the configuration's current state, and 0 for the others.",
    "udr_configuration_error": "1 with the error code of a failing configuration.",
    "udr_certificate_expiry_timestamp_seconds": "When a certificate that booking needs expires.",
    "udr_recent_attempts": "The number of attempts in the last 15 minutes, by outcome.",
    "udr_recent_slowest_call_seconds": "The duration of the slowest call in the last 15 minutes.",
    "udr_probe_success": "1 if the configuration passed the probe, and 0 if it failed.",
    "udr_probe_error": "1 with the error code of a failed probe.",
    "udr_probe_duration_seconds": "How long the configuration's probe took.",
    "udr_audit_log_readable": "1 if the audit log could be read, and 0 if it could not.",
    "udr_audit_open_findings": "The number of verification findings that nobody has explained.",
    "udr_audit_last_run_timestamp_seconds": "When the log was last verified, or 0 if never.",
    "udr_audit_last_pass_timestamp_seconds": "When a verification last passed, or 0 if never.",
}

Sample = tuple[str, dict[str, str], float]  # A sample is a metric's name, its labels and its value.


class Collector(registry.Collector):
    """Gives Prometheus the status of the X-Road configurations and the audit log.

    The status is read on every scrape. If `probe` is true, every scrape also tests each active
    configuration's connection.
    """

    def __init__(self, *, probe: bool = False) -> None:
        self._probe = probe

    def describe(self) -> list[GaugeMetricFamily]:
        """Return the metrics without values, so that registering the collector makes no query."""
        return [GaugeMetricFamily(name, text) for name, text in _GAUGES.items()]

    def collect(self) -> list[GaugeMetricFamily]:
        report = status(probe=self._probe)
        samples = list(_audit_samples(report["audit"]))
        for configuration in report["configurations"]:
            samples += _configuration_samples(configuration)
        gauges = {gauge.name: gauge for gauge in self.describe()}
        for name, labels, value in samples:
            gauges[name].add_sample(name, labels, value)
        return [gauge for gauge in gauges.values() if gauge.samples]


def _configuration_samples(entry: dict[str, Any]) -> Iterator[Sample]:
    labels = {
        "configuration_id": str(entry["id"]),  # Two configurations can have the same name.
        "configuration": entry["name"],
        "organization_code": entry["organization_code"],
        "security_server": entry["security_server"] or "",
    }
    for state in State.values:
        if state != State.INACTIVE:
            yield "udr_configuration_state", labels | {"state": state}, int(state == entry["state"])
    if entry["error_code"]:
        yield "udr_configuration_error", labels | {"error_code": entry["error_code"]}, 1
    if expiry := entry["certificates_expire"]:
        yield "udr_certificate_expiry_timestamp_seconds", labels, _timestamp(expiry)
    for outcome, count in (entry["recent"] or {}).items():
        yield "udr_recent_attempts", labels | {"outcome": outcome}, count
    if entry["slowest_ms"] is not None:
        yield "udr_recent_slowest_call_seconds", labels, entry["slowest_ms"] / 1000
    if probe := entry["probe"]:
        yield "udr_probe_success", labels, int(probe["ok"])
        yield "udr_probe_duration_seconds", labels, probe["seconds"]
        if probe["error_code"]:
            yield "udr_probe_error", labels | {"error_code": probe["error_code"]}, 1


def _audit_samples(audit: dict[str, Any]) -> Iterator[Sample]:
    yield "udr_audit_log_readable", {}, int(audit["readable"])
    if audit["readable"]:
        yield "udr_audit_open_findings", {}, audit["open_findings"]
        yield "udr_audit_last_run_timestamp_seconds", {}, _timestamp(audit["last_run"])
        yield "udr_audit_last_pass_timestamp_seconds", {}, _timestamp(audit["last_pass"])


def _timestamp(moment: str | None) -> float:
    return datetime.fromisoformat(moment).timestamp() if moment else 0
