"""Tests the auditor's and the admin's pages in a browser, with the demo's data."""

import io
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.browser.conftest import running_demo
from tests.browser.steps import BANNER, LOG, REFERRAL_BUTTON, look, new_tab, press, violations


def assert_fits(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_the_demos_history_is_marked_verifies_and_fills_the_auditors_pages(sign_in):
    page = sign_in("auditor")
    page.goto(f"{LOG}verify/")
    press(page, "Verify the log")
    expect(page.locator("[data-udr-result=whole]")).to_be_visible()
    found = violations(page, "#content")
    look(page, "verify")
    page.goto(f"{LOG}overview/")
    assert page.locator(".udr-chart rect:not([height='0'])").count() >= 20
    look(page, "overview")
    page.goto(f"{LOG}prompts/")
    expect(page.locator("[data-udr-rule]:has(a)")).to_have_count(5)
    assert not found + violations(page, "#content")
    look(page, "prompts")
    page.locator("[data-udr-rule=own] a").click()
    expect(page.locator("#result_list tbody tr")).to_contain_text(["Reet Rebane (made-up)"])
    for name, path in {"audit": LOG, "events": "/admin/udr_integration/auditevent/"}.items():
        page.goto(path)
        look(page, name)
    own = sign_in("auditor2")
    own.goto(LOG)
    expect(own.locator("#result_list")).to_contain_text("Kase Perearstid")
    expect(own.locator("#result_list")).not_to_contain_text("Männi")


def test_a_long_verification_goes_on_by_itself(sign_in, strict_demo):
    page, steps = sign_in("auditor", at=strict_demo), []
    page.on("request", lambda request: steps.append(request.post_data or ""))
    page.goto(f"{LOG}verify/")
    press(page, "Verify the log")
    expect(page.locator("[data-udr-result=whole]")).to_be_visible()
    assert sum("state=" in each for each in steps) > 1


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_apps_admin_pages_pass_axe(sign_in, scheme):
    gp, page, found = sign_in("gp"), sign_in("admin", color_scheme=scheme), []
    gp.goto("/patients/1/")
    expect(new_tab(gp, gp.locator(REFERRAL_BUTTON).click).locator("header")).to_contain_text(BANNER)
    page.goto(LOG)
    detail = page.locator("#result_list a").first.get_attribute("href")
    for path in (
        LOG,
        detail,
        f"{LOG}overview/",
        "/admin/udr_integration/auditevent/",
        f"{LOG}extract/",
    ):
        page.goto(path)
        found += violations(page, "#content")  # The rest of the page is Django's own.
    page.fill("[name=term]", "60001019906")
    with page.expect_navigation():
        press(page, "Show")
    found += violations(page)
    page.goto("/admin/udr_integration/xroadconfiguration/1/change/")
    press(page, "Check the connection")
    expect(page.locator("#content")).to_contain_text("The connection works")
    assert not found + violations(page, "#content")


def test_a_finding_warns_is_followed_and_is_explained(sign_in, tmp_path):
    with running_demo(tmp_path) as damaged:
        with closing(sqlite3.connect(tmp_path / "db")) as database, database:
            database.execute("UPDATE udr_integration_loginoutcome SET detail = 'x' WHERE seq = 8")
        phone = {"width": 360, "height": 740}
        page = sign_in("auditor", at=damaged, color_scheme="dark", viewport=phone)
        page.goto(f"{LOG}verify/")
        press(page, "Verify the log")
        expect(page.locator("[data-udr-result=broken]")).to_be_visible()
        look(page, "verify-failed")
        page.get_by_role("link", name="Record 8").click()
        expect(page.locator(".udr-stored")).to_contain_text(["attempt_id", "patient_code"])
        found = violations(page, "#content")
        look(page, "stored-record")
        page.go_back()
        expect(page.locator("[data-udr-result=broken]")).to_be_visible()

        page.goto(LOG)
        look(page, "open-finding")
        found += violations(page, "[data-udr-open-finding]")
        page.locator("[data-udr-open-finding] a").click()
        expect(page.locator("[data-udr-explain]")).to_be_visible()
        assert_fits(page)
        page.goto(f"{LOG}overview/")
        found += violations(page, "#content")
        look(page, "finding")
        assert_fits(page)
        page.get_by_label("Why did the verification fail?").fill("A disk fault; see report 12.")
        press(page, "Explain")
        expect(page.locator(".udr-explained")).to_have_count(1)
        assert not found + violations(page, "#content")
        look(page, "explained")
        assert_fits(page)
        press(page, "Verify the log")
        expect(page.locator("#udr-checkpoint")).to_be_visible()
        look(page, "verify-explained")
        assert_fits(page)
        page.goto(LOG)
        expect(page.locator("[data-udr-open-finding]")).to_have_count(0)

        page.goto(f"{LOG}7/change/")
        expect(page.locator("[data-udr-damaged]")).to_be_visible()
        assert not violations(page, "#content")
        look(page, "damaged-attempt")
        assert_fits(page)
        patient = page.locator("tr", has_text="Patient's code").locator("td").inner_text()
        page.goto(f"{LOG}extract/")
        assert_fits(page)
        page.fill("[name=term]", patient)
        press(page, "Show")
        expect(page.locator("[data-udr-damaged]")).to_be_visible()
        assert not violations(page)
        look(page, "damaged-extract")
        assert_fits(page)


def test_each_printed_page_of_an_extract_names_the_patient(sign_in):
    page = sign_in("auditor")
    page.goto(f"{LOG}extract/")
    page.fill("[name=term]", "40504040001")
    with page.expect_navigation():
        press(page, "Show")
    printed = [each.extract_text() for each in PdfReader(io.BytesIO(page.pdf())).pages]
    assert len(printed) > 1
    assert [text for text in printed if "40504040001" not in text] == []
