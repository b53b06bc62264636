import pytest

from tests.support import error_code
from tests.support.servers import PORTAL, fault, http
from udr_integration.audit.chain import recording
from udr_integration.models import LoginRequest, XRoadConfiguration
from udr_integration.xroad import UdrError


@pytest.fixture
def outage(desk, udr_sandbox, wait):
    udr_sandbox.fail("disconnect")
    assert [error_code(desk.press()) for _ in range(3)] == ["connection_lost"] * 3


def test_after_three_failures_the_breaker_opens_for_everyone_and_later_closes(
    outage, colleague, udr_sandbox, wait
):
    udr_sandbox.fail(None)
    response = colleague.press()
    assert error_code(response) == "paused"
    assert len(udr_sandbox.logins) == 3
    assert LoginRequest.objects.latest().error_code == "paused"
    wait(int(response["Retry-After"]))
    assert [colleague.press().status_code for _ in range(2)] == [303, 303]


def test_a_failed_trial_opens_it_again(outage, desk, wait):
    wait(15)
    assert [error_code(desk.press()) for _ in range(2)] == ["connection_lost", "paused"]


def test_only_one_click_tries_while_the_trial_is_under_way(begin, outage, desk, wait):
    wait(15)
    begin()
    assert error_code(desk.press()) == "paused"
    wait(20)  # The trial call never ends, as if its worker had died.
    assert error_code(desk.press()) == "connection_lost"


def test_a_changed_connection_setting_closes_it(outage, desk, udr_sandbox):
    udr_sandbox.fail(None)
    XRoadConfiguration.objects.update(timeout_seconds=20)
    assert desk.press().status_code == 303


def test_faults_and_scattered_failures_leave_it_closed(desk, udr_sandbox):
    for failure in ["disconnect", "disconnect", "access_denied"] * 2 + ["access_denied"] * 3:
        udr_sandbox.fail(failure)
        desk.press()
    assert len(udr_sandbox.logins) == 9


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
def test_an_outage_opens_it_however_it_shows_and_one_requests_fault_never(
    desk, server, answer, is_outage
):
    XRoadConfiguration.objects.update(security_server_url=server.url, portal_origins=PORTAL)
    server.answer = lambda sent: answer
    codes = [error_code(desk.press()) for _ in range(5)]
    assert codes.count("paused") == (2 if is_outage else 0)
    assert len(server.requests) == (3 if is_outage else 5)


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
def test_a_fault_for_everyone_opens_it_if_it_is_slow(
    begin, desk, code, fault_code, milliseconds, status
):
    for seq in begin(3):
        recording.record_outcome(seq, UdrError(code, fault_code=fault_code), milliseconds)
    assert desk.press().status_code == status


def test_three_calls_unanswered_for_a_third_of_the_timeout_open_it(begin, desk, wait):
    first, *_ = begin(3)
    wait(5)
    assert error_code(desk.press()) == "paused"
    wait(14)
    assert error_code(desk.press()) == "paused"  # The earlier refusal did not count as an answer.
    recording.record_outcome(first, None, 19_000)
    assert desk.press().status_code == 303


@pytest.mark.parametrize(("calls", "seconds"), [(2, 6), (3, 4), (3, 21)])
def test_fewer_younger_or_long_dead_calls_leave_it_closed(begin, desk, wait, calls, seconds):
    begin(calls)
    wait(seconds)
    assert desk.press().status_code == 303


def test_calls_that_began_before_a_success_leave_it_closed(begin, desk, wait):
    hanging = begin(3)
    assert desk.press().status_code == 303
    wait(15)
    for seq in hanging:
        recording.record_outcome(seq, UdrError("timeout"), 15_000)
    assert desk.press().status_code == 303
