from tests.support import words
from tests.support.desk import Desk
from udr_integration.models import LoginRequest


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
    assert statuses.count(429) == 10
    assert LoginRequest.objects.count() == 31


def test_the_limit_can_be_turned_off(desk, settings):
    settings.UDR_RATE_LIMIT = None
    assert {desk.press().status_code for _ in range(32)} == {303}


def test_users_whose_names_differ_in_case_have_a_limit_each(desk, make_user, patient, settings):
    settings.UDR_RATE_LIMIT = 1
    desk.press()
    desk.user.username = "renamed"
    desk.user.save()
    namesake = make_user("õde.tamm", "book_for_patient", personal_code="D01234")
    assert Desk(namesake, patient=patient).press().status_code == 303


def test_a_fast_clocks_records_neither_lock_out_nor_open_the_circuit_breaker(
    desk, udr_sandbox, settings, wait
):
    settings.UDR_RATE_LIMIT = 3
    udr_sandbox.fail("disconnect")
    wait(3600)
    assert [desk.press().status_code for _ in range(4)] == [502, 502, 502, 429]
    udr_sandbox.fail(None)
    wait(-3600)
    assert [desk.press().status_code for _ in range(4)] == [303, 303, 303, 429]
    settings.UDR_RATE_LIMIT = None
    wait(3601)  # The failures now look recent, but later calls have succeeded.
    assert desk.press().status_code == 303
