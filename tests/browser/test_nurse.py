"""Tests of a nurse's work in the demo, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    BANNER,
    REFERRAL_BUTTON,
    attempts,
    give_password,
    in_both_browsers,
    leave_and_return,
    look,
    new_tab,
    press,
    violations,
)

pytestmark = in_both_browsers


@pytest.mark.parametrize("site", ["demo", "strict_demo"])
def test_typing_narrows_the_services_and_the_keyboard_picks_one(sign_in, site, request):
    page = sign_in("gp", at=request.getfixturevalue(site))
    page.goto("/patients/1/")
    finder, options = (
        page.get_by_label("Find a service"),
        page.locator("[name=service_code] option"),
    )
    everything = options.count()
    for typed, found in {
        "MASSAAZ": 3,
        "massaaž  korduv": 1,
        "ka00": 2,  # This offers AKA001, and also KA00, which is a well-formed code.
        "aemma": 0,
        "ammae": 3,
        "": everything - 1,
    }.items():
        finder.fill(typed)
        expect(options).to_have_count(found + 1)
    finder.press_sequentially("kardio")
    expect(page.locator("#search [role=status]")).to_have_text("Services found: 2")
    assert not violations(page)
    look(page, "picker")
    for key in ("Enter", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    assert len(page.context.pages) == 1
    tab = new_tab(page, page.locator("#search .udr-button").click)
    expect(tab.locator("[name=serviceCode]")).to_have_value("AKA001")
    finder.fill("allergo")
    expect(page.locator("[name=service_code]")).to_have_value("AAI001")


def test_a_form_that_arrives_later_can_be_narrowed_too(sign_in):
    page = sign_in("gp")
    page.goto("/patients/1/")
    page.evaluate(
        "async () => document.querySelector('main').innerHTML ="
        " await (await fetch('/patients/2/')).text()"
    )
    page.get_by_label("Find a service").fill("kardio")
    # This rebuilds the page from its HTML, as htmx does on Back.
    page.evaluate("document.querySelector('main').innerHTML += ''")
    page.get_by_label("Find a service").fill("allergo")
    expect(page.locator("[name=service_code]")).to_have_value("AAI001")


def test_without_javascript_the_plain_list_is_all_there_is(sign_in):
    page = sign_in("gp", java_script_enabled=False)
    page.goto("/patients/1/")
    expect(page.get_by_label("Find a service")).to_have_count(0)
    page.select_option("[name=service_code]", "AKA001")
    tab = new_tab(page, page.locator("#search .udr-button").click)
    expect(tab.locator("[name=serviceCode]")).to_have_value("AKA001")


# This script logs what the new tab says just before the form is sent.
WATCH = """() => {
    const open = window.open;
    window.open = (...given) => (window.tab = open(...given));
    addEventListener("submit", () => console.log(
        (window.tab ?? window).document.querySelector("[role=status]").textContent));
}"""


@pytest.mark.parametrize(
    ("path", "button", "locale", "words"),
    [
        ("/patients/1/", REFERRAL_BUTTON, "et", "Digiregistratuuri avamine…"),
        ("/extra/unusual/", "button[form=udr]", "en", "Opening digiregistratuur…"),
    ],
)
def test_the_new_tab_says_at_once_what_is_happening(sign_in, path, button, locale, words):
    page = sign_in("gp", locale=locale)
    page.goto(path)
    page.evaluate(WATCH)
    with page.expect_console_message(lambda message: message.text == words):
        tab = new_tab(page, page.locator(button).click)
    expect(tab.locator("header")).to_contain_text(BANNER)
    assert len(page.context.pages) == 2
    assert page.locator("[data-udr-form]").first.get_attribute("rel") == "noopener"


def test_the_same_tab_says_so_beside_the_button(sign_in):
    page = sign_in("gp")
    page.goto("/extra/unusual/")
    page.evaluate(WATCH)
    with page.expect_console_message(lambda message: "Opening digiregistratuur…" in message.text):
        press(page, "Same tab")
    expect(page.locator("header")).to_contain_text(BANNER)
    page.go_back()
    expect(page.get_by_role("status")).to_have_count(0)


def test_the_worklist_shows_who_opened_a_referral_on_return(sign_in):
    page = sign_in("receptionist")
    page.goto("/referrals/")
    row = page.locator("tbody tr", has_text="Jõeorg")
    expect(row.locator("[data-opened]")).to_have_text("–")
    leave_and_return(new_tab(page, row.locator(".udr-button").click), page)
    expect(row.locator("[data-opened]")).to_contain_text("Reet Rebane")
    look(page, "worklist")


def test_the_quick_page_books_through_the_function(sign_in):
    page = sign_in("gp")
    page.get_by_role("link", name="Quick booking").click()
    press(page, "Book in")  # Nobody is chosen yet.
    expect(page.locator("#patient:invalid")).to_be_focused()
    assert len(page.context.pages) == 1
    page.select_option("#patient", "1")
    assert not violations(page)
    look(page, "quick")
    page.evaluate("performance.now = () => 0")  # Each press is as quick as a double click.
    for patient, banner in {"1": BANNER, "2": "patsiendi Jaak-Kristjan Jõeorg nimel"}.items():
        page.select_option("#patient", patient)
        tab = new_tab(page, lambda: press(page, "Book in"))
        expect(tab.locator("header")).to_contain_text(banner)


@pytest.mark.parametrize(
    ("path", "button"),
    [("/patients/1/?tab=2", REFERRAL_BUTTON), ("/extra/unusual/", "text=Same tab")],
    ids=["new tab", "same tab"],
)
def test_after_the_session_has_ended_signing_in_leads_to_the_page_again(sign_in, path, button):
    before, page = attempts(sign_in), sign_in("gp")
    page.goto(path)
    address = page.url
    page.context.clear_cookies(name="sessionid")
    if button == REFERRAL_BUTTON:
        tab = new_tab(page, page.locator(button).click)
    else:
        page.click(button)
        tab = page
    give_password(tab, "gp")
    expect(tab).to_have_url(address)
    assert attempts(sign_in) == before

    if tab is page:
        page.click(button)
        expect(page.locator("header")).to_contain_text(BANNER)
    else:
        expect(new_tab(tab, tab.locator(button).click).locator("header")).to_contain_text(BANNER)
        refused = new_tab(page, page.locator(button).click)
        expect(refused.locator("[data-udr-error=stale_page]")).to_be_visible()
        expect(refused.locator("main")).not_to_contain_text("close it")
        look(refused, "stale-page")
        refused.get_by_role("link", name="Back to the clinic's page").click()
        portal = new_tab(refused, refused.locator(button).click)
        expect(portal.locator("header")).to_contain_text(BANNER)


def test_signing_out_in_a_tab_of_an_earlier_sign_in_takes_one_more_press(sign_in):
    old = sign_in("gp")
    other = old.context.new_page()
    other.goto("/login/")
    give_password(other, "receptionist")
    other.wait_for_url("**/patients/")
    press(old, "Sign out")
    expect(old.locator("main")).to_contain_text("You are still signed in as Reet Rebane")
    assert not violations(old)
    look(old, "still-signed-in")
    press(old, "Sign out")
    expect(old.locator("h1")).to_have_text("Sign in")
    other.reload()
    expect(other.locator("h1")).to_have_text("Sign in")


# This script returns the elements that extend past the screen's right edge.
BEYOND_THE_EDGE = """() => [...document.body.querySelectorAll("*")]
    .filter(each => each.getBoundingClientRect().right > document.documentElement.clientWidth)
    .map(each => each.outerHTML.slice(0, 80))"""


def test_the_worklist_fits_a_phone_with_long_names_and_says_which_date_is_which(sign_in):
    page = sign_in("gp2", locale="et")
    page.goto("/patients/new/")
    page.fill("[name=last_name]", "Kuuuurijatetööööjääääres" * 4)
    press(page, "Salvesta")
    page.click("a[href$='/refer/']")
    page.fill("[name=specialty]", "otorinolarüngoloog" * 5)
    page.click("main button")
    expect(page.locator("#referrals")).to_be_visible()
    page.goto("/referrals/")
    for width in (1024, 844, 740, 390, 320):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(BEYOND_THE_EDGE) == [], width
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        look(page, f"worklist-{width}")
    label = "cell => getComputedStyle(cell, '::before').content"
    assert page.locator("[data-opened]").first.evaluate(label) not in {"none", "normal"}


ISSUE_REFERRALS = """async (count) => {
    const body = new FormData(document.querySelector("main form"));
    while (count--) {
        body.set("specialty", `silmaarst ${count}`);
        await fetch("", { method: "POST", body, redirect: "manual" });
    }
}"""
# This script pauses the animation that blocks a second click, so that a slow machine passes too.
STOP_THE_CLOCK = """addEventListener("animationstart", ({ target }) => {
    if (location.hash) target.getAnimations()[0].pause();
})"""


def test_a_double_click_marks_one_referral_as_done_and_she_keeps_her_place(sign_in):
    page = sign_in("gp")
    page.goto("/patients/3/refer/")
    page.evaluate(ISSUE_REFERRALS, 36)
    page.add_init_script(STOP_THE_CLOCK)
    page.goto("/referrals/?page=2")
    buttons = page.get_by_role("button", name="Mark as done")
    before = buttons.all_text_contents()
    with page.expect_navigation():
        buttons.nth(15).click()
    assert "?page=2" in page.url
    expect(buttons.nth(15)).to_be_in_viewport()
    look(page, "marked-as-done")

    box = buttons.nth(15).bounding_box()
    page.mouse.click(box["x"] + 9, box["y"] + 9)
    page.wait_for_timeout(500)
    page.reload()
    assert buttons.all_text_contents() == before[:15] + before[16:]
