"""Our admin pages under the real themes. With SCREENSHOTS=folder, each page is saved there."""

import os
import re

import pytest
from playwright.sync_api import expect

from tests.browser.steps import served
from tests.support.manual import recipes

PREPARE = "configure(), press(signed_in(make_nurse()), make_patient().get_absolute_url())"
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
# Controls that are too small, or whose text does not fit or is moved out of sight.
UNREADABLE = """controls => controls.filter(each => {
    const style = getComputedStyle(each);
    return each.offsetHeight < 20 || each.scrollWidth > each.clientWidth + 2
        || parseFloat(style.textIndent) < 0 || style.color === style.backgroundColor;
}).map(each => each.outerHTML)"""


@pytest.fixture(params=["unfold", "jazzmin", "grappelli"])
def themed(request, host, browser):
    theme = request.param
    host.add(
        "settings.py", f'INSTALLED_APPS = ["{theme}", "django.contrib.admin", *INSTALLED_APPS]'
    )
    host.add("urls.py", "from django.contrib import admin")
    host.add("urls.py", 'urlpatterns += [path("admin/", admin.site.urls)]')
    if theme == "unfold":
        host.add("patients/admin.py", *recipes("hosts", "Admin themes"))
    if theme == "grappelli":
        host.add("urls.py", 'urlpatterns += [path("grappelli/", include("grappelli.urls"))]')
    with served(host, browser, PREPARE) as page:
        yield theme, page


def test_every_page_has_a_title_and_readable_controls_and_a_configuration_saves(themed):
    theme, page = themed

    def visit(path):
        assert page.goto(path).ok
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{theme}-{path.replace('/', '_')}.png")

    for path, title in PAGES.items():
        visit(path)
        expect(page.locator("h1", has_text=title).first).to_be_visible()
        controls = page.locator(".udr-page :is(button, select, input:not([type=hidden]))")
        assert controls.evaluate_all(UNREADABLE) == []
    page.get_by_role("button", name="Check the connection").click()
    expect(page.locator(".udr-page")).to_contain_text("The connection works")
    for path in ("service/", "xroadconfiguration/", "xroadconfiguration/1/change/"):
        visit(path)
    page.fill("[name=name]", "Renamed")
    page.locator("[name=_save]").first.click()
    expect(page.locator("body")).to_contain_text(re.compile("Renamed.* was changed successfully"))
