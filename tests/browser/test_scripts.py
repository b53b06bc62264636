"""Tests of pages that a script draws, or whose forms a library such as htmx submits."""

import re
from functools import partial
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    BANNER,
    attempts,
    give_password,
    in_both_browsers,
    leave_and_return,
    look,
    new_tab,
    press,
)
from tests.support.manual import recipes
from tests.support.released import RELEASES, released_file

pytestmark = in_both_browsers
LIBRARIES = {
    "htmx": "htmx.org/dist/htmx.js",
    "turbo": "@hotwired/turbo/dist/turbo.es2017-umd.js",
    "unpoly": "unpoly/unpoly.js",
}
DRAW = """id => {
    window.button = document.body.appendChild(document.createElement("button"));
    button.textContent = "Book";
    window.patient = { id, personal_code: JSON.parse(codes.textContent)[id] };
    window.headers = { "X-CSRFToken": document.querySelector("input").value };
    window.returns = 0;
    window.refreshMyWorklist = () => returns++;
}"""


@pytest.fixture(params=LIBRARIES)
def driven(request, sign_in):
    if not Path(__file__).with_name("node_modules").is_dir():
        pytest.skip("htmx, Turbo and Unpoly are not installed: make test-all needs npm")
    page = sign_in("gp")
    # Unpoly takes over every form only when told to.
    page.add_init_script(
        "addEventListener('DOMContentLoaded',"
        " () => window.up?.form.config.submitSelectors.push('form'))"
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
    page.wait_for_function("() => returns === 1")
    assert attempts(sign_in, at=at) == before + 1


@pytest.mark.parametrize(
    ("patient", "sentence"),
    [
        (4, "The patient's personal code is missing or invalid"),
        ("x", "Digiregistratuur was not opened"),
    ],
)
def test_a_script_drawn_page_shows_why_not(sign_in, patient, sentence):
    page = drawn(sign_in, patient)
    expect(new_tab(page, lambda: press(page, "Book")).get_by_role("alert")).to_contain_text(
        sentence
    )


def test_a_script_drawn_page_that_shows_another_person_is_refused(sign_in):
    page = drawn(sign_in, 1)
    page.evaluate("patient.id = 2")
    tab = new_tab(page, lambda: press(page, "Book"))
    expect(tab.locator("[data-udr-error=record_changed]")).to_be_visible()


def test_only_a_web_address_is_opened_and_a_message_stays_text(sign_in):
    page = drawn(sign_in, 1)
    call = "udr.open(() => ({url: 'javascript:alert(1)', message: '<b>no</b>'}))"
    expect(new_tab(page, lambda: page.evaluate(call)).get_by_role("alert")).to_have_text(
        "<b>no</b>"
    )


def test_a_refusal_says_who_can_help_with_its_code_and_reference(sign_in):
    page = drawn(sign_in, 4)
    tab = new_tab(page, lambda: press(page, "Book"))
    refusal = tab.locator("[data-udr-error=invalid_patient]")
    expect(refusal).to_contain_text("Correct the details in the clinic's system")
    expect(refusal.locator("dt")).to_have_text(["Error code", "Reference to quote"])
    expect(refusal.locator("dd")).to_have_text(["invalid_patient", re.compile("^[0-9a-f-]{36}$")])
    look(tab, "refusal")


def test_after_the_session_has_ended_the_quick_page_leads_through_sign_in_and_back(sign_in):
    page = sign_in("gp")
    page.goto("/quick/")
    page.select_option("#patient", "2")
    page.context.clear_cookies(name="sessionid")
    tab = new_tab(page, lambda: press(page, "Book in"))
    expect(tab.get_by_role("alert")).to_contain_text("You are not signed in")
    look(tab, "signed-out")
    tab.get_by_role("link", name="Sign in again").click()
    give_password(tab, "gp")
    expect(tab).to_have_url(page.url)
    expect(tab.locator("#patient")).to_have_value("")
    tab.select_option("#patient", "1")
    expect(new_tab(tab, lambda: press(tab, "Book in")).locator("header")).to_contain_text(BANNER)

    # The first page's CSRF token is from before the sign-in.
    page.select_option("#patient", "1")
    stale = new_tab(page, lambda: press(page, "Book in"))
    stale.get_by_role("link", name="Back to the clinic's page").click()
    expect(stale.locator("h1")).to_have_text("Quick booking")


def test_however_an_api_says_that_it_knows_no_user_signing_in_is_offered(sign_in):
    page = drawn(sign_in, 1)
    page.context.clear_cookies(name="sessionid")
    for fetch_result in (
        "() => post('/api/open/401/')",
        "() => post('/api/open/403/')",
        "() => post('/api/open/launch/')",
        "async () => (await post('/api/patients/1/book/')).json()",  # The recipe of release 1.1.
    ):
        script = f"""() => {{
            const post = (url) => fetch(url, {{ method: "POST", headers }});
            udr.open({fetch_result});
        }}"""
        tab = new_tab(page, partial(page.evaluate, script))
        expect(tab.get_by_role("alert")).to_contain_text("sign in again")
        tab.get_by_role("link").click()
        expect(tab).to_have_url(re.compile(r"/login/\?next=/extra/drawn/$"))


@pytest.mark.parametrize("release", RELEASES)
def test_an_earlier_releases_script_still_books_and_refreshes_the_history(sign_in, release):
    script = released_file(release, "static/udr_integration/udr.js")
    page = sign_in("gp")
    page.route(
        "**/udr.js", lambda route: route.fulfill(body=script, content_type="text/javascript")
    )
    page.goto("/patients/1/")
    page.select_option("[name=service_code]", "AAD001")
    before = page.locator(".udr-history").inner_html()
    tab = new_tab(page, page.locator("#search .udr-button").click)
    expect(tab.locator("[name=serviceCode]")).to_have_value("AAD001")
    leave_and_return(tab, page)
    expect(page.locator(".udr-history")).not_to_have_js_property("innerHTML", before)
    expect(page.locator(".udr-history tbody tr").first).to_contain_text("meestearsti vastuvõtt")
