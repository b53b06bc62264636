"""Tests of how an exception in the host's own code is logged.

Under DEBUG it is logged with its text and traceback. Otherwise only its type and place are logged.
"""

import pytest

from tests.support import error_code
from udr_integration import booking
from udr_integration.adapter import Adapter
from udr_integration.digiregistratuur import Client
from udr_integration.signals import launch_finished

TEXT = "no row for " + "MARY"  # The text is split because a traceback prints source lines.


def broken(*args, **kwargs):
    raise ValueError(TEXT)


def broken_attribute(*args):
    raise AttributeError(TEXT)


@pytest.fixture(params=[True, False], ids=["DEBUG", "production"])
def debug(request, settings):
    settings.DEBUG = request.param
    return request.param


def assert_logged(caplog, is_in_full):
    assert caplog.records
    assert (TEXT in caplog.text) == is_in_full
    assert ("Traceback" in caplog.text) == is_in_full


@pytest.mark.parametrize(
    "method", ["has_permission", "may_book_for", "choose_configuration", "impersonator", "find"]
)
def test_an_adapters_bug_in_a_click(desk, debug, caplog, monkeypatch, method):
    fields = desk.fields()
    monkeypatch.setattr(Adapter, method, broken)
    response = desk.post(fields)
    assert error_code(response) == "internal_error"
    assert TEXT not in response.content.decode()
    assert_logged(caplog, debug)


@pytest.mark.parametrize("source", [broken, broken_attribute])
@pytest.mark.parametrize("setting", ["UDR_STAFF_FIELDS", "UDR_PATIENT_FIELDS"])
@pytest.mark.parametrize("where", ["click", "button", "check"])
def test_a_mappings_bug(desk, debug, caplog, settings, rf, source, setting, where):
    fields = desk.fields()
    setattr(settings, setting, {"last_name": source})
    if where == "click":
        desk.post(fields)
    elif where == "button":
        assert "disabled" in desk.draw()
    else:
        request = rf.get("/")
        request.user = desk.user
        assert not booking.check(request, patient=desk.objects["patient"]).ok
    assert_logged(caplog, debug)


def test_a_receivers_bug(desk, debug, caplog):
    launch_finished.connect(broken)
    try:
        assert desk.press().status_code == 303
    finally:
        launch_finished.disconnect(broken)
    assert_logged(caplog, debug)


def test_a_crash_in_the_call_is_never_logged_in_full(desk, debug, caplog, monkeypatch):
    monkeypatch.setattr(Client, "login_url", broken)
    assert error_code(desk.press()) == "call_crashed"
    assert_logged(caplog, is_in_full=False)
