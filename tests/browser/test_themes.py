"""Our admin pages under the real themes. With SCREENSHOTS=folder, each page is saved there."""

import os
import re

import pytest
from playwright.sync_api import expect

from tests.support.databases import read_until
from tests.support.manual import recipes

SERVE = """
from django.contrib.staticfiles.handlers import StaticFilesHandler
from django.core.servers import basehttp
from django.core.wsgi import get_wsgi_application
call_command("check")
configure(), press(signed_in(make_nurse()), make_patient().get_absolute_url())
session = signed_in(User.objects.create_superuser("root")).cookies["sessionid"].value
basehttp.WSGIRequestHandler.log_message = lambda *_: None
server = basehttp.ThreadedWSGIServer(("127.0.0.1", 0), basehttp.WSGIRequestHandler)
server.set_app(StaticFilesHandler(get_wsgi_application()))
print("Serving", server.server_port, session, flush=True)
server.serve_forever()
"""
PAGES = {
    "loginrequest/": "Login attempts",
    "loginrequest/2/change/": "Login attempt",
    "loginrequest/overview/": "Overview",
    "loginrequest/extract/": "Extract for a patient",
    "auditevent/": "Audit events",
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
    with host.start(host.script(SERVE)) as server:
        try:
            port, session = read_until(server, "Serving").split()[-2:]
            origin = f"http://127.0.0.1:{port}"
            with browser.new_context(base_url=f"{origin}/admin/udr_integration/") as context:
                context.add_cookies([{"name": "sessionid", "value": session, "url": origin}])
                yield theme, context.new_page()
        finally:
            server.terminate()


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
