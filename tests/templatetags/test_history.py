"""Tests of how the history shows a service, and a call that has not ended."""

from datetime import date, timedelta

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support import command, parse
from tests.support.failures import failing_inserts
from udr_integration.models import LoginRequest, Service, XRoadConfiguration

HISTORY = "{% udr_history patient %}"


def column(desk, number):
    return parse(desk.draw(HISTORY)).xpath(f"//tbody/tr/td[{number}]/text()")


def book(desk, code):
    desk.press("{% udr_search_button patient service_code=code %}", code=code)


def test_a_service_is_named_where_the_list_has_it_even_if_it_has_ended(desk):
    Service.objects.create(code="AKA001", name="<b>kardioloog", valid_until=date(2020, 1, 1))
    book(desk, "AKA001")
    book(desk, "ZZZ999")
    assert column(desk, 3) == ["Service search: ZZZ999", "Service search: <b>kardioloog (AKA001)"]


def test_the_names_cost_no_query_a_row(desk):
    counts = []
    for code in ("AKA001", "AKA002", "AKA003"):
        Service.objects.create(code=code, name="name")
        book(desk, code)
        with CaptureQueriesContext(connection) as captured:
            desk.draw(HISTORY)
        counts.append(len(captured))
    assert len(set(counts)) == 1


@pytest.mark.parametrize(
    ("seconds_later", "label"),
    [(0, "Under way"), (39, "Under way"), (40, "Outcome unknown"), (-3600, "Outcome unknown")],
)
def test_a_call_is_under_way_until_its_own_timeout_has_passed(desk, seconds_later, label):
    XRoadConfiguration.objects.update(timeout_seconds=40)
    with failing_inserts("udr_integration_loginoutcome"):
        desk.press()
    XRoadConfiguration.objects.update(timeout_seconds=5)
    attempt = LoginRequest.objects.get()
    with time_machine.travel(attempt.time + timedelta(seconds=seconds_later), tick=False):
        assert column(desk, 4) == [label]
        assert parse(desk.draw(HISTORY)).xpath("//@data-udr-outcome") == ["unknown"]
        assert '"unknown"' in command("udr_audit_export", "--format", "jsonl")
