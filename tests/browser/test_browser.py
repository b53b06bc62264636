import re

import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    BANNER,
    COUNT_RETURNS,
    MARY,
    REFERRAL_BUTTON,
    attempts,
    in_both_browsers,
    leave_and_return,
    new_tab,
    press,
    violations,
)

pytestmark = in_both_browsers
COUNT_LINES = """element => {
  const range = document.createRange();
  range.selectNodeContents(element);
  return range.getClientRects().length;
}"""


def test_a_gp_books_on_a_referral_and_the_auditor_sees_it(sign_in):
    page = sign_in("gp")
    page.get_by_role("link", name=MARY).click()
    page.evaluate(COUNT_RETURNS)
    page.select_option("[name=county]", "Võru maakond")
    tab = new_tab(page, page.locator(REFERRAL_BUTTON).click)
    expect(tab.locator("header")).to_contain_text(BANNER)
    assert tab.evaluate("window.opener") is None
    assert tab.evaluate("document.referrer") == ""
    expect(tab.locator("h1")).to_contain_text("Saatekirja detailvaade")
    press(tab, "Otsi vabu aegu", "Broneeri: kinnitus")
    expect(tab.locator("h1")).to_contain_text("Broneering on kinnitatud")
    leave_and_return(tab, page)
    expect(page.locator(".udr-history tbody tr").first).to_contain_text("With a referral")
    page.wait_for_function("() => returns === 1")
    assert page.input_value("[name=county]") == "Võru maakond"

    auditor = sign_in("auditor")
    auditor.get_by_role("link", name="Login attempts").click()
    expect(auditor.locator("#result_list tbody tr").first).to_contain_text(
        re.compile(r"Opened\s+Tiina Tamm \(gp\)\s+60001019906")
    )


def test_a_receptionist_books_a_chosen_service_in_estonian(sign_in):
    page = sign_in("receptionist", locale="et")
    page.goto("/patients/2/")
    page.get_by_label("Teenus", exact=True).select_option(label="kardioloogi vastuvõtt (AKA001)")
    page.get_by_label("Maakond").select_option("Harju maakond")
    page.get_by_label("Teenuseosutaja").select_option("90006399")
    tab = new_tab(page, page.locator("#search").get_by_text("Broneeri digiregistratuuris").click)
    for name, value in (
        ("serviceCode", "AKA001"),
        ("county", "Harju maakond"),
        ("providerCode", "90006399"),
    ):
        expect(tab.locator(f"[name={name}]")).to_have_value(value)
    press(tab, "Otsi", "Broneeri: tasuline")
    expect(tab.locator("h1")).to_contain_text("Broneeringu makseandmed")
    leave_and_return(tab, page)
    expect(page.locator(".udr-history tbody tr").first).to_contain_text(
        "kardioloogi vastuvõtt (AKA001)"
    )


def test_quick_booking_finds_a_patient_by_code_or_last_name_and_opens_them(sign_in):
    page = sign_in("gp")
    page.goto("/quick/")
    search, chosen = page.get_by_label("Name or personal code"), page.locator("#patient")
    search.fill("38001085718")
    expect(chosen).to_have_value("2")
    search.fill("sepp")
    expect(page.locator("#found")).to_have_text("4 patients were found.")
    expect(chosen).to_have_value("")
    search.fill("suslik")
    search.press("Enter")
    expect(chosen).to_be_focused()
    expect(chosen).to_have_value("1")
    tab = new_tab(page, lambda: press(page, "Book in"))
    expect(tab.locator("header")).to_contain_text(BANNER)
    page.context.clear_cookies(name="sessionid")
    search.fill("a")
    expect(page.locator("h1")).to_have_text("Sign in")


def test_a_failure_is_explained_and_leads_back(sign_in, failing):
    failing("service_disabled")
    page = sign_in("gp")
    page.goto("/referrals/")
    tab = new_tab(page, page.locator(".udr-button").first.click)
    expect(tab.locator("[data-udr-error=service_disabled]")).to_contain_text("switched off")
    tab.get_by_role("link", name="Back to the clinic's page").click()
    expect(tab).to_have_url(page.url)


@pytest.mark.parametrize("button", ["Inside", "Later"])
def test_a_double_click_opens_one_tab_and_keeps_unsaved_text(sign_in, button):
    before, page = attempts(sign_in), sign_in("gp")
    page.goto("/extra/unusual/")
    page.evaluate("async () => later.innerHTML = await (await fetch('/extra/later/')).text()")
    page.get_by_label("Note").fill("unsaved")
    tab = new_tab(page, lambda: page.get_by_role("button", name=button).dblclick(delay=60))
    expect(tab.locator("header")).to_contain_text(BANNER)
    assert attempts(sign_in) == before + 1
    assert len(page.context.pages) == 2
    assert page.get_by_label("Note").input_value() == "unsaved"


def test_enter_in_the_hosts_form_submits_that_form(sign_in):
    page = sign_in("gp")
    page.goto("/extra/unusual/")
    page.get_by_label("Needed").fill("x")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("/extra/later/"))
    assert len(page.context.pages) == 1


@pytest.mark.parametrize("site", ["demo", "strict_demo"])
def test_same_tab_mode_works_with_back_again_and_again(sign_in, site, request):
    page = sign_in("gp", at=request.getfixturevalue(site))
    page.add_init_script(COUNT_RETURNS)
    page.goto("/extra/unusual/")
    page.get_by_label("Note").fill("unsaved")
    for _ in range(2):
        latest = page.locator(".udr-history").inner_html()
        press(page, "Same tab")
        expect(page.locator("header")).to_contain_text(BANNER)
        page.go_back()
        # These tests turn off Firefox's back-forward cache, so Firefox empties the fields on Back.
        if page.context.browser.browser_type.name == "chromium":
            expect(page.get_by_label("Note")).to_have_value("unsaved")
        expect(page.locator("html")).to_have_js_property("ownerDocument.defaultView.returns", 1)
        expect(page.locator(".udr-history")).not_to_have_js_property("innerHTML", latest)


def test_booking_works_under_a_strict_policy(sign_in, strict_demo):
    page, complaints = sign_in("gp", at=strict_demo), []
    page.context.on("console", lambda message: complaints.append(message.text))
    page.goto("/patients/1/")
    tab = new_tab(page, page.locator(REFERRAL_BUTTON).click)
    expect(tab.locator("header")).to_contain_text(BANNER)
    leave_and_return(tab, page)
    expect(page.locator(".udr-history tbody tr").first).to_contain_text("With a referral")
    assert not [text for text in complaints if re.search("Content.Security.Policy", text)]


@pytest.mark.parametrize("site", ["demo", "strict_demo"])
def test_booking_works_without_javascript(sign_in, site, request):
    page = sign_in("gp", at=request.getfixturevalue(site), java_script_enabled=False)
    page.goto("/patients/1/")
    tab = new_tab(page, page.locator(REFERRAL_BUTTON).click)
    expect(tab.locator("header")).to_contain_text(BANNER)


def tab_to(page, text):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.locator("a:focus, button:focus", has_text=text).count():
            return lambda: page.keyboard.press("Enter")
    raise AssertionError(f"{text} cannot be reached")


def test_booking_works_with_the_keyboard_alone(sign_in):
    page = sign_in("gp")
    with page.expect_navigation():
        tab_to(page, MARY)()
    tab = new_tab(page, tab_to(page, "Book in digiregistratuur"))
    expect(tab.locator("header")).to_contain_text(BANNER)
    for label in ("Otsi vabu aegu", "Broneeri: kinnitus", "Lõpeta ja lahku lehelt"):
        with tab.expect_navigation():
            tab_to(tab, label)()
    expect(tab.locator("h1")).to_contain_text("Sessioon on lõpetatud")


@pytest.mark.parametrize(("width", "locale"), [(1280, "en"), (360, "et")])
def test_the_portals_and_the_apps_pages_pass_axe_and_fit_the_screen(sign_in, width, locale):
    options = {"viewport": {"width": width, "height": 800}, "locale": locale}
    found, page = violations(sign_in(None, **options)), sign_in("gp", **options)
    page.goto("/patients/1/")
    tab = new_tab(page, page.locator("#search .udr-button").click)
    tab.fill("[name=serviceCode]", "AKA001")
    tab.fill("[name=county]", "Harju maakond")
    for label in ("Otsi", "Broneeri: tasuline", "Lõpeta ja lahku lehelt"):
        expect(tab.get_by_role("button", name=label)).to_be_visible()
        found += violations(tab)
        if label != "Otsi":
            assert tab.locator("dd", has_text="60001019906").evaluate(COUNT_LINES) == 1
        press(tab, label)
    patient_pages = (f"/patients/{rest}" for rest in ("", "1/", "4/", "new/", "1/refer/"))
    for path in (*patient_pages, "/referrals/", "/quick/", "/udr/launch/"):
        page.goto(path)
        found += violations(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
    assert not found
