from datetime import UTC, datetime

import pytest
import time_machine

from tests.support import error_code, words
from tests.support.desk import Desk
from tests.support.servers import PORTAL, fault, http
from udr_integration.adapter import Adapter
from udr_integration.audit.chain import recording, writer
from udr_integration.audit.chain.drafts import Draft
from udr_integration.limits.fingerprints import fingerprint_of
from udr_integration.models import LoginRequest, XRoadConfiguration
from udr_integration.models.configuration import client_of
from udr_integration.xroad import UdrError


@pytest.fixture
def wait():
    with time_machine.travel(datetime.now(UTC), tick=False) as clock:
        yield clock.shift


def begin(count=1):
    """Calls on the active route whose workers have not answered."""
    route = fingerprint_of(client_of(XRoadConfiguration.objects.earliest("pk")))
    return [writer.append([Draft("attempt", {"route": route})]).seq for _ in range(count)]


@pytest.fixture
def colleague(make_user, patient):
    return Desk(make_user("other", "book_for_patient", personal_code="D01234"), patient=patient)


def test_a_user_over_the_limit_waits_and_leaves_one_record(desk, colleague, settings, wait):
    settings.UDR_RATE_LIMIT = 2
    responses = [desk.press() for _ in range(6)]
    assert [response.status_code for response in responses] == [303, 303, 429, 429, 429, 429]
    assert 0 < int(responses[-1]["Retry-After"]) <= 60
    (refusal,) = LoginRequest.objects.filter(error_code="rate_limited")
    assert refusal.message_id in words(responses[-1])
    assert LoginRequest.objects.count() == 3
    assert colleague.press().status_code == 303
    wait(int(responses[-1]["Retry-After"]))
    assert desk.press().status_code == 303


def test_refused_clicks_cannot_flood_the_log_either(desk):
    statuses = [desk.post({}).status_code for _ in range(40)]
    assert (statuses.count(429), LoginRequest.objects.count()) == (10, 31)


def test_the_limit_can_be_turned_off(desk, settings):
    settings.UDR_RATE_LIMIT = None
    assert {desk.press().status_code for _ in range(32)} == {303}


@pytest.fixture
def outage(desk, udr_sandbox, wait):
    udr_sandbox.fail("disconnect")
    assert [error_code(desk.press()) for _ in range(3)] == ["connection_lost"] * 3


def test_after_three_failures_everyone_pauses_then_resumes(outage, colleague, udr_sandbox, wait):
    udr_sandbox.fail(None)
    response = colleague.press()
    assert (error_code(response), len(udr_sandbox.logins)) == ("paused", 3)
    assert LoginRequest.objects.latest().error_code == "paused"
    wait(int(response["Retry-After"]))
    assert [colleague.press().status_code for _ in range(2)] == [303, 303]


def test_a_failed_trial_starts_the_pause_again(outage, desk, wait):
    wait(15)
    assert [error_code(desk.press()) for _ in range(2)] == ["connection_lost", "paused"]


def test_only_one_click_tries_while_the_trial_is_under_way(outage, desk, wait):
    wait(15)
    begin()
    assert error_code(desk.press()) == "paused"
    wait(20)  # That worker died.
    assert error_code(desk.press()) == "connection_lost"


def test_a_changed_connection_setting_ends_the_pause(outage, desk, udr_sandbox):
    udr_sandbox.fail(None)
    XRoadConfiguration.objects.update(timeout_seconds=20)
    assert desk.press().status_code == 303


def test_faults_and_scattered_failures_cause_no_pause(desk, udr_sandbox):
    for failure in ["disconnect", "disconnect", "access_denied"] * 2 + ["access_denied"] * 3:
        udr_sandbox.fail(failure)
        desk.press()
    assert len(udr_sandbox.logins) == 9


def test_users_whose_names_differ_in_case_have_a_limit_each(desk, make_user, patient, settings):
    settings.UDR_RATE_LIMIT = 1
    desk.press()
    desk.user.username = "renamed"
    desk.user.save()
    namesake = make_user("õde.tamm", "book_for_patient", personal_code="D01234")
    assert Desk(namesake, patient=patient).press().status_code == 303


@pytest.mark.parametrize(
    ("answer", "is_outage"),
    [
        (http(fault("Server.ClientProxy.NetworkError")), True),
        (http(fault("server.serverproxy.service_failed.network_error")), True),
        (http(fault("Server.ClientProxy.SslAuthenticationFailed", "OCSP")), True),
        *((http("<html>", status), True) for status in (502, 503, 504)),
        (
            http(
                fault(
                    "Server.ServerProxy.ServiceFailed.HttpError",
                    "Server responded with error 503: x",
                )
            ),
            True,
        ),
        (http(fault("Server.ServerProxy.ServiceFailed.InternalError", "Read timed out")), True),
        (http("<html>", 413), False),
        (http(fault("Server.ServerProxy.ServiceFailed.HttpError")), False),
        (http(fault("Client", "No such patient"), 500), False),
        (http(fault("Server", "No such patient"), 500), False),
    ],
    ids=range(12),
)
def test_an_outage_pauses_however_it_shows_and_one_requests_fault_never(
    desk, server, answer, is_outage
):
    XRoadConfiguration.objects.update(security_server_url=server.url, portal_origins=PORTAL)
    server.answer = lambda sent: answer
    codes = [error_code(desk.press()) for _ in range(5)]
    assert (codes.count("paused"), len(server.requests)) == ((2, 3) if is_outage else (0, 5))


@pytest.mark.parametrize(
    ("code", "fault_code", "milliseconds", "status"),
    [
        ("service_disabled", "", 10_000, 503),
        ("service_disabled", "", 100, 303),
        ("provider_failed", "Server.ServerProxy.InternalError", 10_000, 503),
        ("provider_failed", "Server", 10_000, 303),
        ("request_rejected", "Client", 10_000, 303),
    ],
)
def test_a_fault_for_everyone_pauses_if_it_is_slow(desk, code, fault_code, milliseconds, status):
    for seq in begin(3):
        recording.record_outcome(seq, UdrError(code, fault_code=fault_code), milliseconds)
    assert desk.press().status_code == status


def test_three_calls_unanswered_for_a_third_of_the_timeout_start_the_pause(desk, wait):
    first, *_ = begin(3)
    wait(5)
    assert error_code(desk.press()) == "paused"
    wait(14)
    assert error_code(desk.press()) == "paused"  # The refusal was not taken for an answer.
    recording.record_outcome(first, None, 19_000)
    assert desk.press().status_code == 303


@pytest.mark.parametrize(("calls", "seconds"), [(2, 6), (3, 4), (3, 21)])
def test_fewer_younger_or_long_dead_calls_do_not(desk, wait, calls, seconds):
    begin(calls)
    wait(seconds)
    assert desk.press().status_code == 303


def test_nor_do_calls_that_began_before_a_success(desk, wait):
    hanging = begin(3)
    assert desk.press().status_code == 303
    wait(15)
    for seq in hanging:
        recording.record_outcome(seq, UdrError("timeout"), 15_000)
    assert desk.press().status_code == 303


def test_a_fast_clocks_records_neither_lock_out_nor_pause(desk, udr_sandbox, settings, wait):
    settings.UDR_RATE_LIMIT = 3
    udr_sandbox.fail("disconnect")
    wait(3600)
    assert [desk.press().status_code for _ in range(4)] == [502, 502, 502, 429]
    udr_sandbox.fail(None)
    wait(-3600)
    assert [desk.press().status_code for _ in range(4)] == [303, 303, 303, 429]
    settings.UDR_RATE_LIMIT = None
    wait(3601)  # Now those failures look new, but there have been answers since.
    assert desk.press().status_code == 303


def test_the_cap_is_one_servers_and_a_dead_calls_place_comes_back(
    desk, udr_sandbox, server, settings, wait, monkeypatch
):
    settings.UDR_MAX_CALLS = 2
    XRoadConfiguration.objects.update(timeout_seconds=4)
    monkeypatch.setattr(
        Adapter,
        "choose_configuration",
        lambda self, patient, active: max(active, key=lambda each: each.pk),
    )
    fields = udr_sandbox.configuration_fields()
    XRoadConfiguration.objects.create(**fields | {"security_server_url": udr_sandbox.url + "/b"})
    begin()
    assert desk.press().status_code == 303
    begin()
    response = desk.press()
    assert (error_code(response), response["Retry-After"], len(udr_sandbox.logins)) == (
        "busy",
        "1",
        1,
    )
    assert LoginRequest.objects.latest().outcome == "refused"
    other = XRoadConfiguration.objects.create(
        **fields | {"security_server_url": server.url, "portal_origins": PORTAL}
    )
    assert desk.press().status_code == 303
    other.delete()
    wait(5)
    assert error_code(desk.press()) == "busy"
    wait(1)
    assert desk.press().status_code == 303
