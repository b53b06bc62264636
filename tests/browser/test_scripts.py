"""Pages that scripts draw or drive."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.steps import BANNER, attempts, leave_and_return, new_tab, press
from tests.support.manual import recipes

LIBRARIES = {
    "htmx": "htmx.org/dist/htmx.js",
    "turbo": "@hotwired/turbo/dist/turbo.es2017-umd.js",
    "unpoly": "unpoly/unpoly.js",
}
DRAW = """id => {
    window.button = document.body.appendChild(document.createElement("button"));
    button.textContent = "Book";
    window.patient = { id };
    window.headers = { "X-CSRFToken": document.querySelector("input").value };
    window.returns = 0;
    window.refreshMyWorklist = () => returns++;
}"""


@pytest.fixture(params=LIBRARIES)
def driven(request, sign_in):
    if not Path(__file__).with_name("node_modules").is_dir():
        pytest.skip("htmx, Turbo and Unpoly are not installed: make test needs npm")
    page = sign_in("gp")
    # Unpoly takes over every form only when told to.
    page.add_init_script(
        "addEventListener('DOMContentLoaded', () => window.up?.form.config.submitSelectors.push('form'))"
    )
    return page, f"/extra/scripted/?library={LIBRARIES[request.param]}"


def test_the_portal_opens_under_a_library_that_takes_over_forms(driven):
    page, url = driven
    page.goto(url)
    tab = new_tab(page, lambda: press(page, "New tab"))
    expect(tab.locator("header")).to_contain_text(BANNER)
    for label in ("Same tab", "Apart", "Form"):
        page.goto(url)
        page.get_by_role("button", name=re.compile(f"^{label}")).click()
        expect(page.locator("header")).to_contain_text(BANNER)


def test_an_older_template_that_does_not_opt_out_gets_no_token(driven):
    page, url = driven

    def as_in_release_1_0(route):
        page = route.fetch().text()
        route.fulfill(body=re.sub(r' [\w-]+="false"', "", page), content_type="text/html")

    page.route(re.compile("/extra/scripted/"), as_in_release_1_0)
    page.goto(url)
    with page.expect_response("**/udr/launch/") as answer:
        press(page, "Same tab")
    assert answer.value.status == 400
    assert 'data-udr-error="not_a_navigation"' in answer.value.text()


def drawn(sign_in, patient, **options):
    page = sign_in("gp", **options)
    page.goto("/extra/drawn/")
    page.evaluate(DRAW, patient)
    page.add_script_tag(url="/recipe.js")
    return page


@pytest.mark.parametrize("site", ["demo", "strict_demo"])
def test_a_script_drawn_page_opens_the_portal_once_and_hears_of_the_return(sign_in, site, request):
    at = request.getfixturevalue(site)
    before, page = attempts(sign_in, at=at), drawn(sign_in, 1, at=at)
    page.evaluate(*recipes("developers", "Coming back"))
    tab = new_tab(page, lambda: page.get_by_role("button").dblclick(delay=60))
    expect(tab.locator("header")).to_contain_text(BANNER)
    assert tab.evaluate("[window.opener, document.referrer]") == [None, ""]
    leave_and_return(tab, page)
    assert (page.evaluate("returns"), attempts(sign_in, at=at)) == (1, before + 1)


@pytest.mark.parametrize(
    ("patient", "sentence"),
    [(4, "The patient's personal code cannot be sent"), ("x", "Digiregistratuur was not opened")],
)
def test_a_script_drawn_page_shows_why_not(sign_in, patient, sentence):
    page = drawn(sign_in, patient)
    expect(new_tab(page, lambda: press(page, "Book")).get_by_role("alert")).to_contain_text(
        sentence
    )


def test_only_a_web_address_is_opened_and_a_message_stays_text(sign_in):
    page = drawn(sign_in, 1)
    call = "udr.open(() => ({url: 'javascript:alert(1)', message: '<b>no</b>'}))"
    expect(new_tab(page, lambda: page.evaluate(call)).get_by_role("alert")).to_have_text(
        "<b>no</b>"
    )
