import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.steps import press
from tests.support.databases import Database, read_until


@contextmanager
def running_demo(folder, **environment):
    settings = {"DJANGO_SETTINGS_MODULE": "tests.browser.settings", **environment}
    with Database(f"sqlite:///{folder}/db", **settings).start(
        "manage.py", "demo", "--port", 0
    ) as demo:
        try:
            yield re.findall(r"http://[\d.:]+", read_until(demo, "Ctrl-C"))
        finally:
            demo.terminate()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The addresses of the portal and of its sandbox."""
    with running_demo(tmp_path_factory.mktemp("demo")) as addresses:
        yield addresses


@pytest.fixture(scope="module")
def strict_demo(tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("strict"), STRICT="1") as addresses:
        yield addresses


# Not for the whole session: Django refuses to query while Playwright's event loop runs.
@pytest.fixture(scope="module")
def browser():
    path = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if not path:
        pytest.skip("Chromium is not on PATH or in CHROMIUM")
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[only_loopback])


@pytest.fixture
def sign_in(browser, demo):
    contexts = []

    def open_as(username, at=demo, **options):
        contexts.append(browser.new_context(**{"base_url": at[0], "locale": "en"} | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(20_000)
        page.goto("/login/")
        if username:
            page.fill("[name=username]", username)
            page.fill("[name=password]", "demo")
            page.press("[name=password]", "Enter")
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
