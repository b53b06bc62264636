"""The service finder selects what the nurse types, or asks for a choice. It never drops text."""

import pytest
from playwright.sync_api import expect

from tests.browser.steps import in_both_browsers, look, new_tab, served
from tests.support import published_lists
from tests.support.hosts import SmallHost
from tests.support.released import released_file

pytestmark = in_both_browsers
SERVICES = {
    "AKA001": "kardioloogi vastuvõtt",
    "AKA002": "laste kardioloogi vastuvõtt",
    "AKA003": "kardioloogi vastuvõtt (korduv)",
    "EKA011": "kardioloogi e-konsultatsioon",
    "ENE001": "neuroloogi e-konsultatsioon",
    "AMA001": "massaaž",
    "AMA002": "massaaž",
}
ASKED = "Choose a service from the list"


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    host = SmallHost(tmp_path_factory.mktemp("picker"))
    host.add("settings.py", "UDR_RATE_LIMIT = None")
    (host.folder / "patients/templates/patient.html").write_text(
        "{% load udr_tags %}{% udr_search_form patient service_code=request.GET.preset %}"
    )
    with served(host, browser, "browser.with_named_services", SERVICES) as page:
        yield page


@pytest.fixture
def page(site):
    site.goto("/patients/1/")
    yield site
    for tab in site.context.pages[1:]:
        tab.close()


def find(page, typed):
    page.get_by_label("Find a service").fill(typed)


def service_sent(page):
    tab = new_tab(page, page.locator(".udr-button").click)
    return tab.locator("[name=serviceCode]").input_value()


def assert_asked_to_choose(page):
    expect(page.get_by_role("status")).to_contain_text(ASKED)
    expect(page.locator("[name=service_code]")).to_be_focused()
    assert len(page.context.pages) == 1


def test_a_whole_name_or_code_is_chosen_though_it_is_part_of_others(page):
    for typed, code in {
        " Kardioloogi  VASTUVOTT ": "AKA001",
        "kardioloogi vastuvõtt (korduv)": "AKA003",
        "massaaž (AMA002)": "AMA002",
        "aka 002": "AKA002",
        "AKA001 - kardioloogi vastuvõtt": "AKA001",
        "AMA002\tmassaaž": "AMA002",
        "„laste kardioloogi vastuvõtt – aka002“": "AKA002",
        "AKA003: kardioloogi vastuvõtt (korduv)": "AKA003",
        "\u200bEKA011;kardioloog, e-konsultatsioon": "EKA011",
        "ZZZ999 - uus teenus": "ZZZ999",
        "kardioloogi vastuvõtt": "AKA001",
    }.items():
        find(page, typed)
        expect(page.locator("[name=service_code]")).to_have_value(code)
    expect(page.get_by_role("status")).to_have_text("Services found: 3")
    assert service_sent(page) == "AKA001"


def test_text_that_settles_nothing_holds_the_form_back_and_says_so(page):
    page.goto("/patients/1/?preset=AKA001")
    for typed in (
        "kardio",
        "massaaž",
        "no such service",
        "EKA01",
        "AKA002 - kardioloogi vastuvõtt",
    ):
        find(page, typed)
        page.click(".udr-button")
        assert_asked_to_choose(page)
    look(page, "picker-unsettled")
    find(page, "kardio")
    page.select_option("[name=service_code]", "EKA011")
    assert service_sent(page) == "EKA011"


def test_a_match_inside_a_word_is_listed_but_not_selected(page):
    services = page.locator("[name=service_code]")
    for typed in ("uroloog", "uroloogi e-konsultatsioon", "neuro sultatsioon", "e001"):
        find(page, typed)
        expect(services).to_contain_text("neuroloogi")
        expect(services).to_have_value("")
        page.click(".udr-button")
        assert_asked_to_choose(page)
    find(page, "neuro konsult")
    assert service_sent(page) == "ENE001"


@pytest.mark.parametrize("way", ["clears the text", "picks the blank option"])
def test_she_can_still_go_on_without_a_service(page, way):
    find(page, "kardio")
    page.click(".udr-button")
    if way == "clears the text":
        find(page, "")
    else:
        page.locator("[name=service_code] option").first.click()
    expect(page.get_by_role("status")).not_to_contain_text(ASKED)
    assert service_sent(page) == ""


@pytest.mark.parametrize("key", ["Escape", "Delete", "Backspace", "Control+x"])
def test_however_the_text_is_cleared_the_service_that_it_chose_goes(page, key):
    find(page, "AKA002")
    expect(page.locator("[name=service_code]")).to_have_value("AKA002")
    page.keyboard.press("Control+a")
    page.keyboard.press(key)
    expect(page.get_by_label("Find a service")).to_have_value("")
    expect(page.locator("[name=service_code] option")).to_have_count(len(SERVICES) + 1)
    assert service_sent(page) == ""


def test_a_service_that_no_text_chose_outlives_a_stray_blank(page):
    page.goto("/patients/1/?preset=AKA001")
    find(page, " ")
    page.keyboard.press("Escape")
    assert service_sent(page) == "AKA001"


def test_a_well_formed_code_that_the_list_lacks_is_offered_and_sent(page):
    offered = page.locator("[name=service_code] option:not([value=''])")
    find(page, "eka01")
    expect(offered).to_have_text(
        ["kardioloogi e-konsultatsioon (EKA011)", "EKA01 (not in the list)"]
    )
    find(page, "zzz 999")
    expect(offered).to_have_text(["ZZZ999 (not in the list)"])
    assert service_sent(page) == "ZZZ999"


def test_enter_books_only_on_the_button(page):
    find(page, "kardio")
    for _ in range(3):
        page.keyboard.press("Enter")
    assert_asked_to_choose(page)
    page.keyboard.press("ArrowDown")
    page.select_option("[name=county]", "Harju maakond")
    for name in ("county", "service_code"):
        page.press(f"[name={name}]", "Enter")
        expect(page.locator(".udr-button")).to_be_focused()
    assert len(page.context.pages) == 1
    tab = new_tab(page, lambda: page.keyboard.press("Enter"))
    expect(tab.locator("[name=serviceCode]")).to_have_value("EKA011")


# This script types each service's name, and returns the code that the finder selects for it.
TYPE_EVERY_NAME = """finder => {
    const list = finder.form.elements.service_code;
    return [...list.options].slice(1).map(({ text, value }) => {
        finder.value = text.slice(0, text.lastIndexOf(" ("));
        finder.dispatchEvent(new Event("input", { bubbles: true }));
        return { name: finder.value.toLowerCase(), code: value, chosen: list.value };
    });
}"""


def test_the_published_lists_can_be_narrowed_in_a_hosts_copy_of_the_released_form(
    host, browser, shared
):
    form = "templates/udr_integration/search_form.html"
    host.add(f"patients/{form}", released_file("1.1.0", form))
    host.add("patients/templates/patient.html", "{% udr_search_form patient %}")
    with served(host, browser, "browser.with_services", *published_lists(shared)) as page:
        page.goto("/patients/1/")
        options = page.locator("[name=service_code] option")
        everything = options.all_inner_texts()
        find(page, "KORVA")
        assert len(everything) > 300
        with_the_word = [each for each in everything if "kõrva" in each.lower()]
        assert with_the_word
        assert options.all_inner_texts()[1:] == with_the_word
        find(page, "")
        tries = page.get_by_label("Find a service").evaluate(TYPE_EVERY_NAME)
    names = [each["name"] for each in tries]
    for each in tries:
        assert each["chosen"] == (each["code"] if names.count(each["name"]) == 1 else ""), each
