import json
from datetime import UTC, datetime, timedelta
from io import StringIO
from unittest.mock import Mock

import pytest
import time_machine
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection
from django.test.utils import CaptureQueriesContext

from tests.support import command
from tests.support.certificates import SelfSigned
from tests.support.manual import recipes
from tests.support.setup import ADMIN
from udr_integration.audit.chain import store
from udr_integration.connection import client_certificates, client_keys
from udr_integration.models import XRoadConfiguration
from udr_integration.monitoring import status

from .records import record_call


def only_entry(**options):
    (entry,) = status(**options)["configurations"]
    return entry


def clock_moved(**shift):
    return time_machine.travel(datetime.now(UTC) + timedelta(**shift))


def failed_status(message):
    """Run `udr_status`, which must fail with the message, and return the JSON that it printed."""
    output = StringIO()
    with pytest.raises(CommandError, match=message):
        call_command("udr_status", stdout=output)
    return json.loads(output.getvalue())


def test_it_reports_real_clicks_without_personal_data_and_writes_nothing(desk, udr_sandbox):
    desk.press()
    desk.post({})
    udr_sandbox.fail("access_denied")
    desk.press()
    head = store.head()

    report = failed_status("1 configuration is failing")

    assert report == status()
    (entry,) = report["configurations"]
    assert entry["state"] == "failing"
    assert entry["error_code"] == "access_denied"
    assert entry["recent"] == {"issued": 1, "refused": 1, "failed": 1, "unknown": 0}
    assert entry["probe"] is None
    for personal in ("60001019906", "28001010008", "Tamm", "MARY", "token"):
        assert personal not in json.dumps(report)
    assert store.head() == head
    assert len(udr_sandbox.logins) == 2


def test_the_manuals_example_has_the_same_keys(udr_configuration):
    printed = json.loads(recipes("monitoring", "Check the status")[0])
    report = json.loads(command("udr_status"))
    assert printed["audit"].keys() == report["audit"].keys()
    assert printed["configurations"][0].keys() == report["configurations"][0].keys()


def test_recent_counts_only_the_configurations_own_last_15_minutes(add_practices):
    own, other = add_practices(2)
    add_practices(1, is_active=False)
    for minutes in (-16, 60):
        with clock_moved(minutes=minutes):
            record_call(own, milliseconds=9000)
    with clock_moved(minutes=-14):
        record_call(own, milliseconds=840)
    record_call(own, None)
    record_call(other, "timeout", 15000)

    first, second = status()["configurations"]
    assert first["recent"] == {"issued": 1, "refused": 0, "failed": 0, "unknown": 1}
    assert first["slowest_ms"] == 840
    assert second["recent"] == {"issued": 0, "refused": 0, "failed": 1, "unknown": 0}


@pytest.mark.parametrize(
    "difference", [{"subsystem_code": "other"}, {"security_server_url": "http://127.0.0.1:9/"}]
)
def test_two_configurations_of_one_organisation_are_told_apart(add_practices, difference):
    names = {"organization_code": "10000001", "member_code": "10000001"}
    (quiet,) = add_practices(1, **names)
    (busy,) = add_practices(1, **names | difference)
    record_call(quiet, "access_denied")
    for _ in range(55):
        record_call(busy)
    first, second = status()["configurations"]
    assert first["error_code"] == "access_denied"
    assert first["recent"]["issued"] == 0
    assert second["state"] == "working"


@pytest.mark.parametrize("hours", [24, -24])
@pytest.mark.parametrize(("odd", "usual"), [("access_denied", ""), ("", "access_denied")])
def test_the_state_follows_record_numbers_whatever_the_clock_said(
    udr_configuration, hours, odd, usual
):
    states = {"": "working", "access_denied": "failing"}
    record_call(udr_configuration, usual)
    with clock_moved(hours=hours):
        record_call(udr_configuration, odd)
    assert only_entry()["state"] == states[odd]
    record_call(udr_configuration, usual)
    assert only_entry()["state"] == states[usual]
    record_call(udr_configuration, odd)
    assert only_entry()["state"] == states[odd]


@pytest.mark.parametrize("hours", [24, -24])
def test_a_success_ends_a_pause_whatever_the_clock_said(desk, udr_configuration, hours):
    for _ in range(3):
        record_call(udr_configuration, "timeout")
    with clock_moved(hours=hours):
        record_call(udr_configuration)
    assert only_entry()["state"] == "working"
    assert desk.press().status_code == 303


def test_a_pause_fails_every_configuration_that_shares_the_breaker(add_practices):
    hit, sharing = add_practices(2)
    add_practices(1, timeout_seconds=20)
    record_call(sharing)
    for _ in range(3):
        record_call(hit, "timeout")
    codes = [entry["error_code"] for entry in status()["configurations"]]
    assert codes == ["timeout", "paused", None]
    with clock_moved(seconds=16):
        assert status()["configurations"][1]["state"] == "working"


def test_calls_that_hang_fail_the_configuration_before_they_end(udr_configuration):
    for _ in range(3):
        record_call(udr_configuration, None)
    assert only_entry()["state"] == "unused"
    with clock_moved(seconds=6):
        assert only_entry()["error_code"] == "paused"


@pytest.mark.parametrize(
    ("errors", "state"),
    [
        ([], "unused"),
        (["access_denied"], "failing"),
        (["access_denied", ""], "working"),
        (["", "access_denied"], "failing"),
    ],
)
def test_many_refusals_do_not_hide_the_latest_call(udr_configuration, errors, state):
    for error in [*errors, *["not_permitted"] * 51]:
        record_call(udr_configuration, error)
    entry = only_entry()
    assert entry["recent"]["refused"] == 51
    assert entry["state"] == state


def test_unreadable_times_do_not_stop_the_status(udr_configuration):
    record_call(udr_configuration, milliseconds=840)
    store.query("UPDATE udr_integration_loginoutcome SET time = 'x'")
    last = record_call(udr_configuration)
    store.query("UPDATE udr_integration_loginrequest SET time = 'x' WHERE seq = %s", [last])
    entry = only_entry()
    assert entry["state"] == "working"
    assert entry["slowest_ms"] == 840


@pytest.mark.parametrize("origins", ["", "https://portal.invalid", "{}\nhttps://portal.invalid"])
def test_other_portal_origins_are_unproven_until_the_next_click(desk, udr_sandbox, origins):
    desk.press()
    XRoadConfiguration.objects.update(portal_origins=origins.format(udr_sandbox.url))
    assert only_entry()["state"] == "unused"
    desk.press()
    assert only_entry()["state"] == ("working" if "{}" in origins else "failing")


def test_origins_that_are_restored_or_only_respelled_stay_proven(desk, udr_sandbox):
    desk.press()
    for origins in ("https://portal.invalid", f"{udr_sandbox.url}/"):
        XRoadConfiguration.objects.update(portal_origins=origins)
    assert only_entry()["state"] == "working"


def test_a_change_of_origins_concerns_only_its_own_configuration(add_practices):
    changed, other = add_practices(2)
    record_call(changed)
    record_call(other)
    XRoadConfiguration.objects.filter(pk=changed.pk).update(portal_origins="")
    assert [entry["state"] for entry in status()["configurations"]] == ["unused", "working"]


def test_a_change_of_origins_counts_while_its_event_waits_in_the_outbox(desk, monkeypatch):
    desk.press()
    monkeypatch.setattr("udr_integration.audit.chain.changes.is_in_test_case", lambda alias: False)
    head = store.head()
    XRoadConfiguration.objects.update(portal_origins="")
    assert only_entry()["state"] == "unused"
    assert store.head() == head


@pytest.mark.parametrize(("error", "state"), [("untrusted_url", "unused"), ("timeout", "failing")])
def test_new_origins_clear_only_a_failure_that_they_could_fix(udr_configuration, error, state):
    record_call(udr_configuration, error)
    XRoadConfiguration.objects.update(portal_origins="")
    assert only_entry()["state"] == state


@pytest.mark.parametrize(("client_days", "expected_days"), [(50, 50), (500, 100)])
def test_certificates_expire_with_the_client_or_the_last_trusted_one(
    add_practices, tmp_path, client_days, expected_days
):
    made = {days: SelfSigned(tmp_path, f"c{days}", days=days) for days in (10, 100, client_days)}
    add_practices(
        1,
        security_server_url="https://127.0.0.1:9/",
        server_certificate=made[10].pem + made[100].pem,
        **made[client_days].as_client,
    )
    expiry = datetime.fromisoformat(only_entry()["certificates_expire"])
    assert expiry == made[expected_days].certificate.not_valid_after_utc


def test_unusable_settings_are_reported_with_and_without_a_probe(add_practices):
    add_practices(1, member_code="a b")
    entry = only_entry(probe=True)
    assert entry["error_code"] == "invalid_configuration"
    assert entry["probe"]["error_code"] == "invalid_configuration"


def test_an_open_finding_fails_the_command_and_keeps_the_last_pass(udr_configuration):
    assert status()["audit"]["last_run"] is None
    seq = record_call(udr_configuration)
    first_night = datetime.now(UTC).replace(microsecond=0) + timedelta(days=1)
    with time_machine.travel(first_night, tick=False) as clock:
        command("udr_audit_verify", "--record")
        store.query("UPDATE udr_integration_loginrequest SET username = 'x' WHERE seq = %s", [seq])
        clock.shift(timedelta(days=1))
        with pytest.raises(CommandError):
            command("udr_audit_verify", "--record")
        audit = failed_status("nobody has explained")["audit"]
    assert audit["open_findings"] == 1
    assert datetime.fromisoformat(audit["last_pass"]) == first_night
    assert datetime.fromisoformat(audit["last_run"]) == first_night + timedelta(days=1)


def test_a_log_that_cannot_be_read_is_not_reported_as_fine(udr_configuration, monkeypatch):
    monkeypatch.setattr(store, "short_lock_waits", Mock(side_effect=DatabaseError))
    report = failed_status("could not be read")
    assert report["configurations"][0]["state"] == "unknown"
    assert report["configurations"][0]["recent"] is None
    assert report["audit"]["open_findings"] is None


@pytest.mark.parametrize(("failures", "queries_each"), [(0, 1), (3, 1), (50, 2)])
def test_a_configuration_costs_at_most_two_queries(
    add_practices, superuser, tmp_path, monkeypatch, failures, queries_each
):
    def count_queries(read):
        with CaptureQueriesContext(connection) as queries:
            read()
        return len(queries)

    # These keys are quicker to make than the app's own.
    monkeypatch.setattr(client_keys, "new_identity", lambda _: SelfSigned(tmp_path, "c").identity)
    counts = []
    for _ in range(2):
        (added,) = add_practices(1, security_server_url="https://127.0.0.1:9/")
        client_certificates.make(added)
        for error in ["", *["timeout"] * failures]:
            record_call(added, error)
        counts.append((count_queries(status), count_queries(lambda: superuser.get(ADMIN))))
    for with_one, with_two in zip(*counts, strict=True):
        assert with_two - with_one <= queries_each
