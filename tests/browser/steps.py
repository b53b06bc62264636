"""Steps that many browser tests share."""

import os
import re
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

expect.set_options(timeout=20_000)
in_both_browsers = pytest.mark.parametrize(
    "browser", ["chromium", "firefox"], indirect=True, scope="module"
)
MARY = "Mary Änn O’Connež-Šuslik"
BANNER = f"Perearstikeskus Kase Perearstid OÜ, patsiendi {MARY} nimel"
REFERRAL_BUTTON = "#referrals .udr-button"
LOG = "/admin/udr_integration/loginrequest/"
COUNT_RETURNS = (
    "window.returns = 0; document.addEventListener('udr:return', () => window.returns++)"
)


@contextmanager
def served(host, browser, script, *arguments, **options):
    """Serve the small host, and yield a browser page that is signed in to it as a superuser."""
    with host.start(script, *arguments) as server:
        try:
            port, session = server.read_until("Serving").split()[-2:]
            origin = f"http://127.0.0.1:{port}"
            with browser.new_context(
                base_url=f"{origin}/admin/udr_integration/", **options
            ) as context:
                context.add_cookies([{"name": "sessionid", "value": session, "url": origin}])
                yield context.new_page()
        finally:
            server.terminate()


def new_tab(page, action):
    with page.context.expect_page() as opened:
        action()
    return opened.value


def press(page, *labels):
    for label in labels:
        page.get_by_role("button", name=label).click()


def give_password(page, username):
    page.fill("[name=username]", username)
    page.fill("[name=password]", "demo")
    page.press("[name=password]", "Enter")


def look(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


def leave_and_return(tab, page):
    press(tab, "Lõpeta ja lahku lehelt")
    expect(tab.locator("h1")).to_contain_text("Sessioon on lõpetatud")
    tab.close()
    if page.context.browser.browser_type.name == "firefox":
        page.bring_to_front()
    else:  # Headless Chromium keeps every tab focused, so the test sends a real return's events.
        page.evaluate("for (const name of ['blur', 'focus']) window.dispatchEvent(new Event(name))")


def attempts(sign_in, **options):
    auditor = sign_in("auditor", **options)
    auditor.goto(f"{LOG}overview/")
    return int(re.search(r"In all: (\d+)", auditor.inner_text("figcaption"))[1])


def violations(page, part="html"):
    page.wait_for_load_state()
    tags = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
    result = Axe().run(page, context=part, options={"runOnly": tags}).response
    found = [(page.url, v["id"], v["nodes"][0]["html"]) for v in result["violations"]]
    assert result["passes"]
    return found
