"""Browser tests of an admin who sets up the connection."""

import os

from playwright.sync_api import expect

from tests.browser.steps import new_tab, press, served, violations
from tests.support.certificates import SelfSigned, demanding_a_client
from tests.support.setup import UNREACHABLE
from udr_integration.sandbox import Sandbox

SERVICES = "Kood;Nimetus;Kehtivuse_alguse_kpv;Kehtivuse_lõpu_kpv\nAKA001;Massaaž;;\n"


def test_from_an_empty_database_to_a_green_check_and_a_booking(host, browser, tmp_path):
    def look(name):
        assert not violations(page, ".udr-page, .messagelist")
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/setup-{name}.png")

    host.add_admin()
    own = SelfSigned(tmp_path, "server")
    (tmp_path / "certs.tar.gz").write_bytes(own.exported())
    (tmp_path / "services.csv").write_text(SERVICES, "cp1252")
    with (
        Sandbox(tls=(security_server := demanding_a_client(own))) as sandbox,
        served(host, browser, "browser.unconfigured", ignore_https_errors=True) as page,
    ):
        page.goto("xroadconfiguration/add/")
        for label, text in {
            "Name:": "Kask",
            "Security server address:": sandbox.url,
            "Subsystem ID:": "ee-dev:COM:10000001:my-system",
            "Organisation's registry code:": "10000001",
            "Organisation's name:": "Kask OÜ",
            "Portal origins:": sandbox.url,
        }.items():
            page.get_by_label(label, exact=True).fill(text)
        page.get_by_label("Upload the server certificate").set_input_files(
            tmp_path / "certs.tar.gz"
        )
        page.dblclick("[name=_save]", delay=30)
        expect(page.locator(".messagelist .udr-fail")).to_be_visible()
        look("saved")
        press(page, "Check the connection")
        expect(page.locator(".udr-page")).to_contain_text("make a client certificate")
        page.get_by_role("link", name="Kask").click()
        press(page, "Make a client certificate")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        security_server.load_verify_locations(download.value.path())
        expect(page.locator(".udr-main")).to_have_value("Check the connection")
        look("certificates")
        press(page, "Check the connection")
        expect(page.locator(".udr-page .udr-pass")).to_have_count(6)
        look("check")

        page.goto("service/")
        page.get_by_role("link", name="Upload a service list").click()
        page.set_input_files("[name=file]", tmp_path / "services.csv")
        press(page, "Show")
        look("services")
        press(page, "Confirm")
        expect(page.locator("#result_list")).to_contain_text("Massaaž")

        page.goto("/patients/1/")
        tab = new_tab(page, lambda: press(page, "Book in digiregistratuur"))
        expect(tab.locator("header")).to_contain_text("Kask OÜ, patsiendi Mary Änn Šuslik nimel")
        page.goto("xroadconfiguration/")
        expect(page.locator(".udr-health")).to_contain_text("Client certificate: 729 days left")
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/setup-health.png")


def test_unsaved_edits_survive_the_buttons_with_or_without_scripts(host, browser):
    host.add_admin()
    fields = {"security_server_url": UNREACHABLE}
    with served(host, browser, "browser.configured", fields) as page:
        panel = page.locator("[data-udr-panel]")
        page.goto("xroadconfiguration/1/change/")
        page.uncheck("[name=check_codes]")
        page.fill("[name=name]", "")
        press(page, "Make a client certificate", "Only save")
        expect(page.locator(".errornote")).to_be_visible()
        press(page, "Make a client certificate")  # The form that came back is still unsaved.
        expect(panel).to_contain_text("has unsaved changes")
        page.fill("[name=name]", "Renamed")
        press(page, "Only save")
        expect(page.locator(".messagelist")).to_contain_text("was changed successfully")
        expect(page.locator("[name=check_codes]")).not_to_be_checked()
        press(page, "Make a client certificate")
        expect(panel).to_contain_text("Client certificate in use")

        page.route("**/panel.js", lambda route: route.abort())
        page.reload()
        page.fill("[name=name]", "Unsaved")
        tab = new_tab(page, lambda: press(page, "Make the next"))
        expect(tab.locator("[data-udr-panel]")).to_contain_text("Next client certificate")
        expect(page.locator("[name=name]")).to_have_value("Unsaved")


def test_a_pasted_id_fills_the_parts_on_the_screen_but_not_one_that_was_typed(sign_in):
    def parts():
        names = ("instance", "member_class", "member_code", "subsystem_code")
        return ":".join(page.input_value(f"[name={name}]") for name in names)

    page = sign_in("admin")
    page.goto("/admin/udr_integration/xroadconfiguration/add/")
    for pasted in (
        "SUBSYSTEM:ee-test/NGO/1/a",
        " 'ee-test : NGO : 1 : a'\u200b",
        "ee-test/NGO/1/a/",
    ):
        page.fill("[name=subsystem_id]", "EE:COM:2:b")
        assert parts() == "EE:COM:2:b"
        page.fill("[name=subsystem_id]", pasted)
        assert parts() == "ee-test:NGO:1:a"

    page.fill("[name=instance]", "ee-dev")  # This is the default, but typing it counts.
    page.fill("[name=subsystem_id]", "EE:COM:2:b")
    assert parts() == "ee-dev:COM:2:b"
    for _ in range(2):
        with page.expect_navigation():
            page.click("[name=_save]")
        expect(page.locator(".field-instance")).to_contain_text("this field should be “EE”")
