"""Tests of the app's admin pages under real themes. SCREENSHOTS=folder saves each page."""

import os
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.steps import press, served
from tests.support.certificates import SelfSigned
from tests.support.manual import recipes
from tests.support.setup import UNREACHABLE

PAGES = {
    "loginrequest/": "Login attempts",
    "loginrequest/2/change/": "Login attempt",
    "loginrequest/overview/": "Overview",
    "loginrequest/extract/": "Extract for a patient",
    "loginrequest/prompts/": "Worth a look",
    "loginrequest/verify/": "Verify the log",
    "auditevent/": "Audit events",
    "service/upload/": "Upload a service list",
    "xroadconfiguration/1/check/": "Connection check",
}
# This script returns the controls that are too small, or whose text is cut off or invisible.
UNREADABLE = """controls => controls.filter(each => {
    const style = getComputedStyle(each);
    return each.offsetHeight < 20 || each.scrollWidth > each.clientWidth + 2
        || parseFloat(style.textIndent) < 0 || style.color === style.backgroundColor;
}).map(each => each.outerHTML)"""


# Each theme keeps the colour of its main buttons in this CSS variable.
ACCENTS = {
    "django": "--default-button-bg",
    "unfold": "--color-primary-600",
    "jazzmin": "--bs-primary",
    "grappelli": "--grp-form-button-background-color",
}
BACKGROUND_OF = """name => {
    const probe = document.body.appendChild(document.createElement("div"));
    probe.style.background = `var(${name})`;
    return getComputedStyle(probe).backgroundColor;
}"""
# This script tests that an element is in the window, and that no fixed bar covers it.
IS_IN_SIGHT = """element => {
    const box = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(box.left + 10, box.bottom - 5));
}"""
FILLED = ":is(button, [type=submit], .udr-action):not(.udr-secondary)"
SERVICES = b"code,display:et\nAKA001,Kardioloog\n"


@pytest.fixture(params=ACCENTS)
def themed(request, host, browser):
    theme = request.param
    host.add("settings.py", 'INSTALLED_APPS = ["django.contrib.admin", *INSTALLED_APPS]')
    if theme != "django":
        host.add("settings.py", f'INSTALLED_APPS.insert(0, "{theme}")')
    if theme == "jazzmin":  # The others follow the browser's dark mode by default.
        host.add("settings.py", 'JAZZMIN_UI_TWEAKS = {"default_theme_mode": "auto"}')
    host.add("urls.py", "from django.contrib import admin")
    host.add("urls.py", 'urlpatterns += [path("admin/", admin.site.urls)]')
    if theme == "unfold":
        host.add("patients/admin.py", *recipes("hosts", "Admin themes"))
    if theme == "grappelli":
        host.add("urls.py", 'urlpatterns += [path("grappelli/", include("grappelli.urls"))]')
    with served(host, browser, "browser.with_a_booking") as page:
        yield theme, page


def test_our_pages_work_and_take_the_themes_colours(themed, tmp_path):
    """Check everything in one test, because starting a themed host takes most of the time."""
    theme, page = themed
    script_errors = []
    page.on("pageerror", lambda error: script_errors.append(f"{page.url}: {error}"))
    look_at_every_page(page, theme)
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        look_at_the_colours(page, theme, scheme)
    choose_a_file_on_each_page(page, SelfSigned(tmp_path, "server"))
    press_a_button_with_unsaved_edits(page, theme)
    be_told_in_a_low_window(page)
    assert script_errors == []


def look(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name.replace('/', '_')}.png")


def poor_contrast(page):
    """Return the elements with poor contrast, except buttons that use the theme's own colours."""
    ours = {"include": [".udr-page", ".udr-mark"], "exclude": [FILLED]}
    found = Axe().run(page, context=ours, options={"runOnly": ["color-contrast"]}).response
    return [node["html"] for violation in found["violations"] for node in violation["nodes"]]


def look_at_every_page(page, theme):
    for path, title in PAGES.items():
        assert page.goto(path).ok
        expect(page.locator("h1", has_text=title).first).to_be_visible()
        controls = page.locator(".udr-page :is(button, select, input):visible")
        assert controls.evaluate_all(UNREADABLE) == []
        look(page, f"{theme}-{path}")


def look_at_the_colours(page, theme, scheme):
    for path in ("loginrequest/", "xroadconfiguration/", "xroadconfiguration/1/change/"):
        assert page.goto(path).ok
        look(page, f"{theme}-{scheme}-{path}")
        assert poor_contrast(page) == []
    accent = page.evaluate(BACKGROUND_OF, ACCENTS[theme])
    expect(page.locator(".udr-main")).to_have_css("background-color", accent)
    press(page, "Check the connection")
    expect(page.locator(".udr-page")).to_contain_text("The connection works")
    look(page, f"{theme}-{scheme}-checked")
    assert poor_contrast(page) == []


def choose_a_file_on_each_page(page, certificate):
    def choose(path, content):
        page.goto(path)
        typed = page.locator("input[type=text][name]")
        before = [each.input_value() for each in typed.all()]
        file = {"name": "chosen", "mimeType": "text/plain", "buffer": content}
        page.set_input_files("input[type=file]", file)
        assert [each.input_value() for each in typed.all()] == before

    choose("loginrequest/extract/", b"{}")
    choose("xroadconfiguration/add/", certificate.exported())
    choose("service/upload/", SERVICES)
    press(page, "Show", "Confirm")
    expect(page.locator("#result_list")).to_contain_text("Kardioloog")


def press_a_button_with_unsaved_edits(page, theme):
    page.goto("xroadconfiguration/1/change/")
    page.fill("[name=name]", "Renamed")
    press(page, "Check the connection")
    expect(page.locator("[data-udr-panel]")).to_contain_text("has unsaved changes")
    expect(page.locator("[name=name]")).to_have_value("Renamed")
    look(page, f"{theme}-unsaved")
    press(page, "Save and check")
    expect(page.locator(".udr-page")).to_contain_text("The connection works")
    expect(page.locator("body")).to_contain_text(re.compile("Renamed.* was changed successfully"))

    page.goto("xroadconfiguration/1/change/")
    page.fill("[name=name]", "Again")
    page.locator("[name=_save]").first.click()
    expect(page.locator("body")).to_contain_text(re.compile("Again.* was changed successfully"))
    page.goto("xroadconfiguration/1/delete/")
    expect(page.locator("body")).to_contain_text("so booking stops")


def be_told_in_a_low_window(page):
    """Check that messages are in sight when the certificate panel fills the window.

    On a laptop, that happens when the panel lists four certificates.
    """

    def wait_until_in_sight(element):
        page.wait_for_function(IS_IN_SIGHT, arg=element.element_handle())

    page.set_viewport_size({"width": 1280, "height": 450})
    page.goto("xroadconfiguration/1/change/")
    other = page.context.new_page()
    other.goto(page.url)
    address = other.locator("[name=security_server_url]")  # Jazzmin hides it in a tab.
    address.evaluate("(field, url) => field.value = url", UNREACHABLE)
    with other.expect_navigation():
        other.locator("[name=_continue]").first.click()
    press(other, "Make a client certificate", "Make the next client certificate")
    expect(other.locator("[data-udr-panel]")).to_contain_text("Next client certificate")
    other.close()

    with page.expect_navigation():
        page.locator("[name=_save]").first.click()
    wait_until_in_sight(page.get_by_text("Nothing was saved"))
    page.evaluate("scrollTo({top: 0, behavior: 'instant'})")
    page.get_by_role("button", name="Check the connection").dispatch_event("click")
    wait_until_in_sight(page.get_by_role("button", name="Save and check"))
