"""Tests the collector, and runs the alert rules with Prometheus's own `promtool`."""

import json
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from importlib import import_module
from types import ModuleType
from unittest.mock import Mock

import pytest
import time_machine
from django.core.management import CommandError
from django.db import DatabaseError
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import ROOT, command
from tests.support.certificates import SelfSigned
from tests.support.manual import recipes
from udr_integration.audit.chain import store
from udr_integration.errors.codes import ERRORS
from udr_integration.monitoring.prometheus import Collector

from .records import record_call

RULES = ROOT / "udr_integration" / "monitoring" / "alerts.yml"
MANUAL = ROOT / "docs" / "monitoring.md"


def scrape(**options):
    registry = CollectorRegistry()
    registry.register(Collector(**options))
    return generate_latest(registry).decode()


def samples(text):
    return [each for family in text_string_to_metric_families(text) for each in family.samples]


@pytest.fixture
def promtool(tmp_path):
    if not shutil.which("promtool"):
        pytest.skip("promtool, from Debian's package prometheus, is not installed")

    def run(*arguments, text=None):
        options = {"input": text, "text": True, "capture_output": True, "cwd": tmp_path}
        result = subprocess.run(["promtool", *arguments], **options)
        assert result.returncode == 0, result.stdout + result.stderr

    return run


@pytest.fixture
def assert_alerts(promtool, tmp_path, db):
    """Return a function that checks which alerts fire if the current metrics last some minutes.

    The rules get the collector's real output, as if it had been scraped from two machines.
    """

    def check(expected, minutes=25, **options):
        series = []
        for sample in samples(scrape(**options)):
            value = sample.value
            if sample.name.endswith("timestamp_seconds"):  # promtool's clock starts at zero.
                value -= datetime.now(UTC).timestamp()
            for instance in "ab":
                labels = sample.labels | {"job": "udr", "instance": instance}
                pairs = ",".join(f'{name}="{text}"' for name, text in labels.items() if text)
                values = " ".join([f"{value:f}"] * (minutes + 1))
                series.append({"series": f"{sample.name}{{{pairs}}}", "values": values})
        query = {
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": f"{minutes}m",
            "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in expected],
        }
        case = {"interval": "1m", "input_series": series, "promql_expr_test": [query]}
        (tmp_path / "test.json").write_text(
            json.dumps({"rule_files": [str(RULES)], "tests": [case]})
        )
        promtool("test", "rules", "test.json")

    return check


@pytest.fixture
def verified(db):
    command("udr_audit_verify", "--record")


def test_registering_the_collector_makes_no_query():
    """This test has no database, so a query would fail."""
    registry = CollectorRegistry(auto_describe=True)
    registry.register(Collector(probe=True))
    with pytest.raises(ValueError, match="udr_recent_attempts"):
        registry.register(Collector())


def test_a_missing_package_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    monkeypatch.delitem(sys.modules, Collector.__module__)
    with pytest.raises(ImportError, match=r"udr-integration\[prometheus\]"):
        import_module(Collector.__module__)


def test_every_metric_passes_promtool_and_is_in_the_manual(add_practices, tmp_path, promtool):
    name = 'Õe "praksis" \\ 1'
    (used,) = add_practices(1, name=name)
    expired = SelfSigned(tmp_path, "server", days=-1).pem
    add_practices(
        1, name=name, security_server_url="https://127.0.0.1:9/", server_certificate=expired
    )
    record_call(used, milliseconds=840)

    text = scrape(probe=True)

    promtool("check", "metrics", text=text)
    documented = re.findall(r"(?m)^\| `(udr_\w+)` \|", MANUAL.read_text())
    assert {each.name for each in samples(text)} == set(documented)
    own = [each for each in samples(text) if each.labels.get("configuration_id") == str(used.pk)]
    assert {each.labels["configuration"] for each in own} == {name}
    values = {(each.name, each.labels.get("outcome")): each.value for each in own}
    assert values["udr_recent_attempts", "issued"] == 1
    assert values["udr_recent_attempts", "failed"] == 0
    assert values["udr_recent_slowest_call_seconds", None] == 0.84


def test_the_manuals_view_serves_metrics_only_with_the_token(udr_configuration, client, settings):
    urls = ModuleType("urls")
    urls.urlpatterns = []
    exec(recipes("monitoring", "Export metrics to Prometheus")[0], vars(urls))
    settings.ROOT_URLCONF = urls
    for token, given, status in (("", "", 403), ("right", "wrong", 403), ("right", "right", 200)):
        settings.METRICS_TOKEN = token
        response = client.get("/metrics/", headers={"Authorization": f"Bearer {given}"})
        assert response.status_code == status
    assert b"udr_recent_attempts{" in response.content


@pytest.mark.parametrize(
    ("token", "header", "status"),
    [
        ("", "Bearer ", 404),
        ("right", "", 401),
        ("right", "Bearer wrõng", 401),
        ("right", "Bearer right", 200),
    ],
)
def test_the_portals_route_is_off_until_a_token_is_set(
    udr_configuration, client, settings, token, header, status
):
    settings.METRICS_TOKEN = token
    response = client.get("/metrics/", headers={"Authorization": header})
    assert response.status_code == status
    assert (b"udr_recent_attempts{" in response.content) == (status == 200)


def test_the_manuals_prometheus_configuration_loads_the_rules(promtool, tmp_path):
    (write_rules,) = recipes("monitoring", "Set up alerts")
    script = f'python() {{ PYTHONPATH="{ROOT}" "{sys.executable}" "$@"; }}\n{write_rules}'
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True)
    _view, configuration = recipes("monitoring", "Export metrics to Prometheus")
    (tmp_path / "prometheus.yml").write_text(configuration)
    (tmp_path / "udr-token").write_text("token")
    promtool("check", "config", "prometheus.yml")
    alerts = re.findall(r"alert: (\w+)", (tmp_path / "alerts.yml").read_text())
    assert alerts == re.findall(r"(?m)^\| `(Udr\w+)`", MANUAL.read_text())


def test_the_rules_name_only_error_codes_that_exist():
    codes = "|".join(re.findall(r'error_code=~"(.*?)"', RULES.read_text())).split("|")
    assert "timeout" in codes
    assert set(codes) <= set(ERRORS)


def test_a_healthy_system_raises_no_alert(verified, udr_configuration, assert_alerts):
    record_call(udr_configuration)
    assert_alerts([], probe=True)


@pytest.mark.parametrize(
    ("failing", "working", "alerts"),
    [(1, 0, ["UdrXRoadDown"]), (1, 4, []), (3, 8, ["UdrXRoadDown"])],
)
def test_an_outage_raises_one_alert_and_a_stray_failure_none(
    verified, add_practices, assert_alerts, failing, working, alerts
):
    errors = ["unreachable"] * failing + [""] * working
    for configuration, error in zip(add_practices(len(errors)), errors, strict=True):
        record_call(configuration, error)
    assert_alerts([], minutes=4)
    assert_alerts(alerts, minutes=6)


def test_an_old_failure_is_not_an_outage(verified, udr_configuration, assert_alerts):
    record_call(udr_configuration, "unreachable")
    with time_machine.travel(datetime.now(UTC) + timedelta(hours=1)):
        assert_alerts([])


@pytest.mark.parametrize(
    ("failure", "alert"), [("disconnect", "UdrXRoadDown"), ("access_denied", "UdrPracticeRefused")]
)
def test_a_probe_raises_an_alert_while_nobody_books(
    verified, udr_configuration, udr_sandbox, assert_alerts, failure, alert
):
    udr_sandbox.fail(failure)
    assert_alerts([alert], probe=True)


def test_one_refused_practice_raises_an_alert(verified, add_practices, assert_alerts):
    refused, working = add_practices(2)
    record_call(refused, "access_denied")
    record_call(working)
    assert_alerts(["UdrPracticeRefused"])


def test_slow_calls_raise_an_alert_if_they_go_on(verified, udr_configuration, assert_alerts):
    record_call(udr_configuration, milliseconds=6000)
    assert_alerts([], minutes=15)
    assert_alerts(["UdrXRoadSlow"])


@pytest.mark.parametrize(("days", "alerts"), [(31, []), (29, ["UdrCertificateExpiresSoon"])])
def test_a_certificate_raises_an_alert_30_days_before_it_expires(
    verified, add_practices, assert_alerts, tmp_path, days, alerts
):
    pem = SelfSigned(tmp_path, "server", days=days).pem
    add_practices(1, security_server_url="https://127.0.0.1:9/", server_certificate=pem)
    assert_alerts(alerts)


def test_a_verification_that_never_ran_or_is_late_raises_an_alert(assert_alerts):
    assert_alerts(["UdrAuditVerificationOverdue"])
    command("udr_audit_verify", "--record")
    with time_machine.travel(datetime.now(UTC) + timedelta(hours=25)) as clock:
        assert_alerts([])
        clock.shift(timedelta(hours=1))
        assert_alerts(["UdrAuditVerificationOverdue"])


def test_an_open_finding_raises_an_alert(add, assert_alerts):
    add()
    store.query("UPDATE udr_integration_loginrequest SET username = 'x'")
    with pytest.raises(CommandError, match="Record 1"):
        command("udr_audit_verify", "--record")
    assert_alerts(["UdrAuditFindingOpen"])


def test_a_log_that_cannot_be_read_raises_an_alert(udr_configuration, assert_alerts, monkeypatch):
    monkeypatch.setattr(store, "short_lock_waits", Mock(side_effect=DatabaseError))
    assert_alerts(["UdrAuditLogUnreadable"])
