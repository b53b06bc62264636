"""Tests of saving a configuration: the check that follows, notices, duplicates and limits."""

from datetime import timedelta

import pytest
import time_machine
from django.contrib.admin.models import LogEntry
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from tests.admin.configuration.pages import OpenPage
from tests.support import words
from tests.support.certificates import SelfSigned
from tests.support.setup import ADMIN, FIRST_SEVEN, UNREACHABLE, form
from udr_integration.audit.models import AuditEvent
from udr_integration.models import XRoadConfiguration
from udr_integration.sandbox import Sandbox

NOBODY_CAN_BOOK = "Nobody can book, because more than one configuration is active"
SAVE_BUTTONS = ["_save", "_continue", "_addanother"]


def was_checked(page):
    return bool(page.html.xpath("//*[@class='messagelist']//*[contains(@class, 'udr-mark')]"))


def has_failed(page):
    return bool(page.html.find_class("udr-fail"))


@pytest.mark.parametrize(
    ("button", "next_page"), [("_save", ""), ("_continue", "{pk}/change/"), ("_addanother", "add/")]
)
def test_a_save_that_breaks_booking_is_kept_and_the_next_page_shows_the_failure(
    superuser, udr_configuration, udr_sandbox, button, next_page
):
    udr_sandbox.fail("unknown_member")
    page = OpenPage.of(superuser, udr_configuration).save(subsystem_code="typo", **{button: ""})
    assert page.response.request["PATH_INFO"] == ADMIN + next_page.format(pk=udr_configuration.pk)
    assert has_failed(page)
    assert "unknown_member" in page.text
    assert XRoadConfiguration.objects.get().subsystem_code == "typo"


def test_a_configuration_is_checked_when_it_becomes_active_and_not_before(superuser, udr_sandbox):
    udr_sandbox.fail("access_denied")
    page = OpenPage(superuser, superuser.get(f"{ADMIN}add/"))
    fields = udr_sandbox.configuration_fields() | {"is_active": False}
    page = page.save(**fields, _continue="")
    assert not was_checked(page)
    page = page.save(timeout_seconds=20, _continue="")
    assert not was_checked(page)
    assert has_failed(page.save(is_active="on"))


def test_a_new_active_configuration_is_checked(superuser):
    page = OpenPage(superuser, superuser.post(f"{ADMIN}add/", form(_save=""), follow=True))
    assert has_failed(page)
    assert page.main_button == "Make a client certificate"


@pytest.mark.parametrize("edits", [{}, {"name": "Renamed"}], ids=str)
def test_a_save_that_changes_no_setting_is_not_checked(superuser, udr_configuration, edits):
    assert not was_checked(OpenPage.of(superuser, udr_configuration).save(**edits))


def test_the_line_endings_that_a_browser_posts_are_not_a_change(superuser, own, tmp_path):
    stored = {
        "security_server_url": UNREACHABLE,
        "portal_origins": "https://a.invalid\nhttps://b.invalid",
        "server_certificate": f"{own.pem}\n{SelfSigned(tmp_path, 'next').pem}".strip(),
    }
    configuration = XRoadConfiguration.objects.create(**FIRST_SEVEN | stored)
    posted = {name: value.replace("\n", "\r\n") for name, value in stored.items()}
    page = OpenPage.of(superuser, configuration).save(name="Renamed", **posted)
    assert not was_checked(page)
    assert LogEntry.objects.get().get_change_message() == "Changed Name."
    assert XRoadConfiguration.objects.values(*stored).get() == stored


def test_the_second_request_of_a_double_click_shows_the_failure_too(superuser, udr_configuration):
    page = OpenPage.of(superuser, udr_configuration)
    page.save(service_version="v2")
    assert has_failed(page.save(service_version="v2"))


def test_a_passed_check_is_a_success_message(superuser, udr_configuration, own):
    with Sandbox(tls=own.serving()) as sandbox:
        page = OpenPage.of(superuser, udr_configuration).save(
            security_server_url=sandbox.url, server_certificate=own.pem
        )
    _saved, checked = page.html.find_class("success")
    assert "The connection works." in checked.text_content()
    assert not has_failed(page)


@pytest.mark.parametrize(
    ("origins", "shown"),
    [
        ("https://a.invalid\nHTTPS://B.invalid/", "https://a.invalid, https://b.invalid"),
        ("", "https://dr.test.digilugu.ee, https://dr.arendus.digilugu.ee"),
    ],
)
def test_the_check_shows_the_portal_origins_and_says_that_it_cannot_test_them(
    superuser, udr_configuration, origins, shown
):
    saved = OpenPage.of(superuser, udr_configuration).save(portal_origins=origins, _continue="")
    for page in (saved, saved.press("Check the connection")):
        assert f"in the “Portal origins” field: {shown}." in page.text
        assert "To test them, press a booking button" in page.text


def test_a_name_stays_text_in_the_result(superuser, udr_configuration):
    page = OpenPage.of(superuser, udr_configuration).save(name="<blink>", service_version="v2")
    assert "“<blink>” is saved and active" in page.text
    assert not page.html.xpath("//blink")


def test_only_the_admin_who_has_just_saved_can_start_that_check(superuser, signed_in, server):
    url = superuser.post(f"{ADMIN}add/", form(security_server_url=server.url)).url
    other_admin = signed_in("other", is_staff=True, is_superuser=True)
    assert other_admin.get(url).url == "../change/"
    assert superuser.get(url.partition("?")[0]).url == "../change/"
    with time_machine.travel(timezone.now() + timedelta(minutes=6)):
        assert superuser.get(url).url == "../change/"
    assert not server.requests
    superuser.get(url)
    assert server.requests


def test_a_configuration_that_is_deleted_before_its_check_is_skipped(superuser):
    url = superuser.post(f"{ADMIN}add/", form()).url
    XRoadConfiguration.objects.all().delete()
    assert superuser.get(url).url == ADMIN


@pytest.mark.parametrize("button", SAVE_BUTTONS)
@pytest.mark.parametrize("is_new", [True, False])
def test_the_notice_that_nobody_can_book_is_at_the_top_of_the_next_page(
    superuser, udr_configuration, button, is_new
):
    url = f"{ADMIN}add/"
    if not is_new:
        second = XRoadConfiguration.objects.create(**FIRST_SEVEN, is_active=False)
        url = f"{ADMIN}{second.pk}/change/"
    text = superuser.post(url, form(**{button: ""}), follow=True).text
    assert text.count(NOBODY_CAN_BOOK) == 1
    assert text.index(NOBODY_CAN_BOOK) < text.index('id="content-main"')


def test_an_admin_who_may_only_add_is_told_of_both(signed_in, udr_configuration):
    client = signed_in("adder", "add_xroadconfiguration", is_staff=True)
    page = OpenPage(client, client.post(f"{ADMIN}add/", form(_save=""), follow=True))
    assert has_failed(page)
    assert NOBODY_CAN_BOOK in page.text


def test_a_popup_closes_and_the_next_page_tells_of_both(superuser, udr_configuration):
    closing = superuser.post(f"{ADMIN}add/", form(_popup="1"), follow=True)
    assert "data-popup-response" in closing.text
    page = OpenPage(superuser, superuser.get("/admin/"))
    assert has_failed(page)
    assert NOBODY_CAN_BOOK in page.text


@pytest.mark.parametrize("button", SAVE_BUTTONS)
def test_a_double_click_in_the_add_form_adds_one_configuration(superuser, own, button):
    def submit():
        upload = SimpleUploadedFile("certs.tar.gz", own.exported())
        fields = form(server_certificate_upload=upload, name=" Clinic ", **{button: ""})
        return superuser.post(f"{ADMIN}add/", fields, follow=True)

    first, second = submit(), submit()
    assert second.request["PATH_INFO"] == first.request["PATH_INFO"]
    assert "saved only once" in words(second)
    assert "The connection check failed" in words(second)
    assert XRoadConfiguration.objects.count() == 1
    assert AuditEvent.objects.count() == 1
    assert LogEntry.objects.count() == 1


@pytest.mark.parametrize("change", [{"name": "clinic"}, {"timeout_seconds": 20}], ids=str)
def test_a_configuration_that_differs_in_one_field_is_no_duplicate(superuser, change):
    superuser.post(f"{ADMIN}add/", form())
    superuser.post(f"{ADMIN}add/", form(**change))
    assert XRoadConfiguration.objects.count() == 2


def test_too_many_portal_origins_are_refused_in_the_form_and_in_code(superuser):
    origins = "https://portal.invalid\n" * 200
    response = superuser.post(f"{ADMIN}add/", form(portal_origins=origins))
    assert "at most 4000 characters" in words(response)
    with pytest.raises(ValidationError, match=r"portal_origins.*at most 4000"):
        XRoadConfiguration(**FIRST_SEVEN, portal_origins=origins).full_clean()


def test_an_upload_cannot_take_the_server_certificates_past_their_limit(superuser, tmp_path):
    certificates = "".join(SelfSigned(tmp_path, "server").pem for _ in range(1200))
    upload = SimpleUploadedFile("all.pem", certificates.encode())
    response = superuser.post(f"{ADMIN}add/", form(server_certificate_upload=upload))
    assert "at most 500000 characters" in words(response)
    assert not XRoadConfiguration.objects.exists()


def test_a_stored_value_over_the_limit_still_books_and_can_be_shortened(
    superuser, desk, udr_configuration, udr_sandbox
):
    XRoadConfiguration.objects.update(portal_origins=f"{udr_sandbox.url}\n" * 1000)
    assert desk.press().status_code == 303
    OpenPage.of(superuser, udr_configuration).save(portal_origins=udr_sandbox.url)
    assert XRoadConfiguration.objects.get().portal_origins == udr_sandbox.url
