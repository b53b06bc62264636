"""Tests the Status column in the list of configurations."""

from django.db import DatabaseError

from tests.support import parse, words
from tests.support.certificates import SelfSigned
from tests.support.setup import ADMIN, FIRST_SEVEN
from udr_integration.models import XRoadConfiguration


def statuses(client):
    return [cell.text_content() for cell in parse(client.get(ADMIN)).find_class("field-status")]


def test_the_latest_call_decides(superuser, desk, udr_sandbox):
    assert statuses(superuser) == ["Not yet used"]
    for failure, word in ((None, "Working"), ("access_denied", "Failing"), (None, "Working")):
        udr_sandbox.fail(failure)
        desk.press()
        assert statuses(superuser) == [word]


def test_a_refusal_by_the_app_does_not_change_the_status(superuser, desk, settings):
    settings.UDR_RATE_LIMIT = 1
    assert [desk.press().status_code for _ in range(2)] == [303, 429]
    assert statuses(superuser) == ["Working"]


def test_a_call_with_other_settings_does_not_count(superuser, desk):
    desk.press()
    XRoadConfiguration.objects.update(name="Renamed")
    assert statuses(superuser) == ["Working"]
    XRoadConfiguration.objects.update(security_server_url="http://xtee.invalid/")
    assert statuses(superuser) == ["Not yet used"]
    assert "The settings have changed since the last booking attempt" in words(superuser.get(ADMIN))


def test_settings_that_cannot_work_are_failing_before_any_call(superuser, tmp_path, own):
    expired = SelfSigned(tmp_path, "expired", days=-1).pem
    for fields in (
        {"member_code": "a b"},
        {"server_certificate": expired},
        {"server_certificate": expired + own.pem},
    ):
        XRoadConfiguration.objects.create(**FIRST_SEVEN | fields)
    assert statuses(superuser) == ["Not yet used", "Failing", "Failing"]
    listed = "Server certificate: not valid today Server certificate: 364 days left"
    assert listed in words(superuser.get(ADMIN))


def test_nothing_is_claimed_if_the_log_cannot_be_read(superuser, desk, monkeypatch):
    def locked():
        raise DatabaseError

    desk.press()
    monkeypatch.setattr("udr_integration.audit.chain.store.short_lock_waits", locked)
    assert statuses(superuser) == ["Unknown"]


def test_an_inactive_one_is_not_in_use_however_its_last_call_went(superuser, desk):
    desk.press()
    XRoadConfiguration.objects.update(is_active=False)
    assert statuses(superuser) == ["Not in use"]
    assert not parse(superuser.get(ADMIN)).find_class("udr-working")


def test_an_untrusted_origin_is_shown_as_text_to_an_admin_who_may_not_read_the_log(
    signed_in, desk, udr_sandbox
):
    admin = signed_in("admin", "view_xroadconfiguration", is_staff=True)
    udr_sandbox.fail("foreign_url")
    desk.press()
    (health,) = parse(admin.get(ADMIN)).find_class("udr-health")
    assert health.xpath(".//code/text()") == ["https://portal.invalid"]
    assert not health.xpath(".//a")
    assert "token" not in health.text_content()

    udr_sandbox.fail("access_denied")
    desk.press()
    assert "Request is not allowed" not in words(admin.get(ADMIN))


def test_new_portal_origins_end_the_working_status(superuser, desk):
    desk.press()
    XRoadConfiguration.objects.update(portal_origins="")
    assert statuses(superuser) == ["Not yet used"]
    assert "The settings have changed" in words(superuser.get(ADMIN))
