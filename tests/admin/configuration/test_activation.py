"""Tests of adding a second configuration, switching to it, and losing the only active one."""

import pytest

from tests.admin.configuration.pages import OpenPage
from tests.support import words
from tests.support.setup import ADMIN, FIRST_SEVEN
from udr_integration.adapter import Adapter
from udr_integration.audit.models import AuditEvent
from udr_integration.connection import client_certificates
from udr_integration.models import XRoadConfiguration
from udr_integration.sandbox import Sandbox

CHOOSING = f"{__name__}.Choosing"
STOPS = "no active configuration is left, so booking stops"


class Choosing(Adapter):
    def choose_configuration(self, patient, active):
        return active[0]


class OwnClinicOnly(Adapter):
    def organizations(self):
        return ["10000018"]


def add_page(client):
    return OpenPage(client, client.get(f"{ADMIN}add/"))


def active():
    return list(XRoadConfiguration.objects.filter(is_active=True).values_list("name", flat=True))


@pytest.fixture
def second(udr_configuration, udr_sandbox):
    fields = FIRST_SEVEN | {"security_server_url": udr_sandbox.url}
    return XRoadConfiguration.objects.create(**fields, is_active=False)


def test_the_first_configuration_is_offered_as_active(superuser):
    add_page(superuser).save(**FIRST_SEVEN)
    assert active() == ["Clinic"]


def test_a_second_configuration_is_offered_as_active_if_the_adapter_chooses(
    superuser, second, settings
):
    settings.UDR_ADAPTER = CHOOSING
    assert "is_active" in add_page(superuser).fields
    assert "Switch booking" not in OpenPage.of(superuser, second).response.text
    assert "you cannot use the button “Switch booking" in words(
        superuser.post(f"{ADMIN}{second.pk}/switch/", follow=True)
    )
    assert active() == ["Sandbox"]


def test_a_second_is_prepared_while_booking_goes_on_and_takes_over_in_one_step(superuser, desk):
    with Sandbox() as production:
        fields = production.configuration_fields() | {"name": "Production", "_save": "Save"}
        fields.pop("is_active", None)
        page = add_page(superuser)
        assert "Save this configuration as inactive" in page.text
        page = page.save(**fields)
        assert desk.press().status_code == 303
        assert not production.logins

        assert page.main_button == "Check the connection"
        page.press("Check the connection")
        page = OpenPage.of(superuser, XRoadConfiguration.objects.get(name="Production"))
        assert page.main_button == "Switch booking to this configuration"
        assert "is now the only active" in page.press("Switch booking").text
        assert desk.press().status_code == 303
        assert len(production.logins) == 1
    recorded = {
        (event.username, event.data["name"], event.data["changes"]["is_active"]["new"])
        for event in AuditEvent.objects.filter(action="configuration_changed")
    }
    assert recorded == {("root", "Sandbox", False), ("root", "Production", True)}
    assert XRoadConfiguration().is_active


def test_switching_leaves_one_of_two_active_configurations(superuser, second):
    XRoadConfiguration.objects.update(is_active=True)
    page = OpenPage.of(superuser, second)
    assert page.main_button == "Switch booking to this configuration"
    assert "more than one configuration is active" in page.text
    assert "more than one configuration is active" not in page.press("Switch booking").text
    assert active() == ["Clinic"]


@pytest.mark.parametrize("before", [["Sandbox"], ["Sandbox", "Clinic"], []], ids=str)
def test_a_switch_whose_check_fails_changes_nothing(superuser, second, udr_sandbox, before):
    for row in XRoadConfiguration.objects.all():
        row.is_active = row.name in before
        row.save()
    OpenPage.of(superuser, second).press("Check the connection")  # An earlier pass must not count.
    udr_sandbox.fail("client_certificate_refused")
    events = AuditEvent.objects.count()
    page = OpenPage.of(superuser, second).press("Switch booking")
    assert "The connection check failed. This configuration was not made active" in page.text
    assert "client_certificate_refused" in page.text
    assert active() == before
    assert AuditEvent.objects.count() == events


def test_a_switch_is_green_only_if_its_check_gave_no_warning(
    superuser, second, udr_configuration, own
):
    with Sandbox(tls=own.serving()) as sandbox:
        same = XRoadConfiguration.objects.filter(pk=second.pk)
        same.update(security_server_url=sandbox.url, server_certificate=own.pem)
        (message,) = (
            OpenPage.of(superuser, second).press("Switch booking").html.find_class("success")
        )
    assert message.text == "“Clinic” is now the only active configuration."

    page = OpenPage.of(superuser, udr_configuration).press("Switch booking")
    assert (
        "only active configuration. The connection check gave a warning. TLS: The address"
        in page.text
    )
    assert not page.html.find_class("success")
    assert active() == ["Sandbox"]


@pytest.mark.parametrize(
    "change",
    [
        {"security_server_url": "http://xtee.invalid/"},
        {"subsystem_code": "other"},
        {"portal_origins": "https://portal.invalid"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_settings_that_were_saved_during_the_check_are_not_switched_to(
    superuser, second, during_the_check, change
):
    during_the_check(lambda: XRoadConfiguration.objects.filter(pk=second.pk).update(**change))
    page = OpenPage.of(superuser, second).press("Switch booking")
    assert "edited this configuration while the connection check was running" in page.text
    assert active() == ["Sandbox"]


def test_a_client_certificate_made_during_the_check_stops_the_switch(
    superuser, second, during_the_check, own
):
    during_the_check(lambda: client_certificates.make(second))
    with Sandbox(tls=own.serving()) as sandbox:
        same = XRoadConfiguration.objects.filter(pk=second.pk)
        same.update(security_server_url=sandbox.url, server_certificate=own.pem)
        assert "someone edited" in OpenPage.of(superuser, second).press("Switch booking").text
    assert active() == ["Sandbox"]


def test_booking_is_not_switched_to_settings_that_cannot_be_used(superuser, second):
    XRoadConfiguration.objects.filter(pk=second.pk).update(member_code="a b")
    assert "Member code: Enter" in OpenPage.of(superuser, second).press("Switch booking").text
    assert active() == ["Sandbox"]


def test_nobody_switches_off_what_is_not_theirs(superuser, signed_in, second, settings):
    viewer = signed_in("viewer", "view_xroadconfiguration", is_staff=True)
    assert viewer.post(f"{ADMIN}{second.pk}/switch/").status_code == 403
    assert superuser.get(f"{ADMIN}{second.pk}/switch/").url == f"{ADMIN}{second.pk}/change/"
    XRoadConfiguration.objects.filter(pk=second.pk).update(organization_code="10000018")
    settings.UDR_ADAPTER = f"{__name__}.OwnClinicOnly"
    page = OpenPage.of(superuser, second).press("Switch booking")
    assert "you do not have permission to deactivate the one that is in use" in page.text
    assert "Sandbox" not in page.text
    assert active() == ["Sandbox"]


def test_switching_off_the_only_active_one_is_warned_of_before_and_after(
    superuser, udr_configuration
):
    page = OpenPage.of(superuser, udr_configuration)
    assert "If you switch it off, booking stops" in page.text
    assert STOPS in page.save(is_active=False).text
    for later in (superuser.get(ADMIN), OpenPage.of(superuser, udr_configuration).response):
        assert "No configuration is active, so nobody can book" in words(later)


@pytest.mark.parametrize("in_bulk", [False, True])
def test_deleting_the_only_active_configuration_gives_a_warning(
    superuser, udr_configuration, second, in_bulk
):
    def delete(configuration, **confirmation):
        if in_bulk:
            chosen = {"action": "delete_selected", "_selected_action": configuration.pk}
            return words(superuser.post(ADMIN, chosen | confirmation, follow=True))
        send = superuser.post if confirmation else superuser.get
        return words(send(f"{ADMIN}{configuration.pk}/delete/", confirmation, follow=True))

    assert "booking stops" not in delete(second)
    assert f"If you delete or deactivate “Sandbox”, {STOPS}" in delete(udr_configuration)
    assert active() == ["Sandbox"]
    assert "No configuration is active, so nobody can book" in delete(udr_configuration, post="yes")


def test_where_the_adapter_chooses_losing_any_active_one_is_warned_of(superuser, second, settings):
    XRoadConfiguration.objects.update(is_active=True)
    assert "booking stops" not in words(superuser.get(f"{ADMIN}{second.pk}/delete/"))
    settings.UDR_ADAPTER = CHOOSING
    assert "will no longer be able to book" in words(superuser.get(f"{ADMIN}{second.pk}/delete/"))


def test_a_name_stays_text_in_the_warning(superuser, udr_configuration):
    XRoadConfiguration.objects.update(name="<blink>")
    page = OpenPage(superuser, superuser.get(f"{ADMIN}{udr_configuration.pk}/delete/"))
    assert "If you delete or deactivate “<blink>”" in page.text
    assert not page.html.xpath("//blink")
