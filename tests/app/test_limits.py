from datetime import datetime, timedelta

import pytest

from tests.support import error_code, words
from tests.support.desk import Desk
from udr_integration.audit import chain
from udr_integration.models import LoginRequest, XRoadConfiguration


@pytest.fixture
def wait(monkeypatch):
    class Later(datetime):
        passed = timedelta()

        @classmethod
        def now(cls, tz):
            return datetime.now(tz) + cls.passed

    def move(seconds):
        Later.passed += timedelta(seconds=seconds)

    monkeypatch.setattr(chain, "datetime", Later)
    return move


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
def outage(desk, udr_sandbox):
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
    route = LoginRequest.objects.latest().route
    wait(15)
    chain.write(lambda writer: writer.append("attempt", route=route))
    assert error_code(desk.press()) == "paused"
    wait(15)  # That worker died.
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
