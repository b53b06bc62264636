import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.steps import give_password, press
from tests.support.databases import Database

FIREFOX_PREFERENCES = {
    # Playwright loses track of a page from the back-forward cache, so the cache is turned off.
    "browser.sessionhistory.max_total_viewers": 0,
    # No name resolves, so only 127.0.0.1 is reached. Playwright turns off updates and telemetry.
    "network.dns.disabled": True,
    "network.trr.mode": 5,  # This turns off DNS over HTTPS too.
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "dom.push.connection.enabled": False,
    "browser.region.update.enabled": False,
}


@contextmanager
def running_demo(folder, **environment):
    settings = {"DJANGO_SETTINGS_MODULE": "tests.browser.settings", **environment}
    with Database(f"sqlite:///{folder}/db", **settings).start(
        "manage.py", "demo", "--port", 0
    ) as demo:
        try:
            yield re.findall(r"http://[\d.:]+", demo.read_until("Ctrl-C"))
        finally:
            demo.terminate()


# Each browser gets a demo of its own, so that it does not find the other's bookings there.
@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    """Start the demo, and yield the addresses of the reference portal and its sandbox."""
    with running_demo(tmp_path_factory.mktemp("demo")) as addresses:
        yield addresses


@pytest.fixture(scope="module")
def strict_demo(browser, tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("strict"), STRICT="1") as addresses:
        yield addresses


def program(variable, *names):
    for path in (os.environ.get(variable), *map(shutil.which, names)):
        if path:
            return path
    pytest.skip(f"{names[0]} is not on PATH or in {variable}")


def launch_chromium(playwright):
    return playwright.chromium.launch(
        executable_path=program("CHROMIUM", "chromium", "chromium-browser"),
        args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    )


def launch_firefox(playwright):
    """Launch the stock Firefox over WebDriver BiDi. Playwright's default needs a patched build."""
    return playwright.firefox.launch(
        channel="moz-firefox",
        executable_path=program("FIREFOX", "firefox-esr", "firefox"),
        firefox_user_prefs=FIREFOX_PREFERENCES,
    )


# The scope is one module, because Django refuses to query while Playwright's event loop runs.
@pytest.fixture(scope="module")
def browser(request):
    """Launch Chromium. A test that is marked `in_both_browsers` also runs in Firefox."""
    is_firefox = getattr(request, "param", "chromium") == "firefox"
    with sync_playwright() as playwright:
        browser = launch_firefox(playwright) if is_firefox else launch_chromium(playwright)
        yield browser
        browser.close()


@pytest.fixture
def sign_in(browser, demo):
    contexts = []

    def open_as(username, at=demo, **options):
        contexts.append(browser.new_context(**{"base_url": at[0], "locale": "en"} | options))
        if options.get("java_script_enabled") is False:
            # Playwright cannot switch scripts off in the stock Firefox, so they are also blocked.
            contexts[-1].route("**/*.js", lambda route: route.abort())
        page = contexts[-1].new_page()
        page.set_default_timeout(20_000)
        page.goto("/login/")
        if username:
            give_password(page, username)
            page.wait_for_url(re.compile("/(patients|admin)/$"))
        return page

    yield open_as
    for context in contexts:
        context.close()


@pytest.fixture
def failing(sign_in, demo):
    control = sign_in(None)

    def choose(failure):
        control.goto(demo[1])
        control.select_option("select", failure)
        with control.expect_navigation():
            press(control, "Rakenda")

    yield choose
    choose("")
