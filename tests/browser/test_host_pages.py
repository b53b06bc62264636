"""Buttons on pages where the host's own forms and scripts could get in the way."""

import re
from pathlib import Path
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect

from tests.browser.steps import COUNT_RETURNS, in_both_browsers, look, new_tab, press, served
from tests.support.hosts import SmallHost
from tests.support.released import released_file

# Only the tests of how a browser parses and submits forms run in Firefox too. The other tests name
# their browser as well, so that pytest starts Chromium and the host only once.
in_chromium = pytest.mark.parametrize("browser", ["chromium"], indirect=True, scope="module")
PACKAGES = Path(__file__).with_name("node_modules")
JQUERY = "jquery/dist/jquery.js"
TOM_SELECT = "tom-select/dist/js/tom-select.complete.js"
VUE = "vue/dist/vue.global.js"
NAMES = {1: "Mary Änn", 2: "Jaak"}
SERVICES = {"AKA001": "kardioloogi vastuvõtt", "AUR001": "uroloogi vastuvõtt"}
TEMPLATES = ("button", "button_element", "search_form")
ALL_TEMPLATES = (*TEMPLATES, "form", "form_fields")
TAGS = """
    {% udr_search_button patient label="Own" %}
    {% udr_search_form patient label="Search" %}
    <form id="notes" method="post" action="/saved/">
      <input name="note" aria-label="Note">
      {% udr_search_button patient label="Shared" form="udr" %}
      {% udr_search_button other label="Other" form="udr" %}
    </form>
    {% udr_form "udr" %}{% udr_history patient %}
"""
UNCACHED_TEMPLATES = """
TEMPLATES[0]["APP_DIRS"] = False
TEMPLATES[0]["OPTIONS"]["loaders"] = ["django.template.loaders.app_directories.Loader"]
"""
TWO_PATIENTS = f"""
def page_with_another_patient(request, pk):
    other, _ = Patient.objects.get_or_create(pk=2, first_name="{NAMES[2]}")
    return render(request, "patient.html", dict(patient=Patient.objects.get(pk=pk), other=other))

urlpatterns.insert(0, path("patients/<int:pk>/", page_with_another_patient))
"""


class Site:
    """A host whose patient page each test writes for itself."""

    def __init__(self, host, page):
        self.templates = host.folder / "patients/templates"
        self.page = page

    def show(self, body, *, packages=(), script="", patient=1):
        if packages and not PACKAGES.is_dir():
            pytest.skip("the JavaScript packages are not installed: make test-all needs npm")
        sources = "".join(f'<script src="/static/{name}"></script>' for name in packages)
        (self.templates / "patient.html").write_text(
            f"{{% load udr_tags %}}<!DOCTYPE html>{sources}<div id=app>{body}</div>"
            f"<script>{script}</script>"
        )
        self.page.goto(f"/patients/{patient}/")
        return self.page

    def override(self, *names):
        """Give the host its own copies of templates, as release 1.3.0 had them."""
        (self.templates / "udr_integration").mkdir(exist_ok=True)
        for name in names:
            path = f"udr_integration/{name}.html"
            (self.templates / path).write_text(released_file("1.3.0", f"templates/{path}"))

    def reset(self):
        for copy in self.templates.glob("udr_integration/*"):
            copy.unlink()
        for tab in self.page.context.pages[1:]:
            tab.close()
        self.page.unroute_all()


@pytest.fixture(scope="module")
def running(browser, tmp_path_factory):
    host = SmallHost(tmp_path_factory.mktemp("pages"))
    host.set(UDR_RATE_LIMIT=None, STATICFILES_DIRS=[str(PACKAGES)])
    host.add("settings.py", UNCACHED_TEMPLATES)
    host.add("urls.py", TWO_PATIENTS)
    with served(host, browser, "browser.with_named_services", SERVICES) as page:
        yield Site(host, page)


@pytest.fixture
def site(running):
    yield running
    running.reset()


def portal(page, label):
    tab = new_tab(page, lambda: press(page, label))
    tab.wait_for_url(re.compile("^http"))
    return tab


def assert_opens(page, label, patient):
    expect(portal(page, label).locator("body")).to_contain_text(NAMES[patient])


@pytest.mark.parametrize(
    "overridden",
    [(), TEMPLATES, ALL_TEMPLATES],
    ids=["own templates", "1.3 templates", "1.3 hidden fields too"],
)
@in_chromium
def test_a_draft_that_sisyphus_kept_does_not_open_the_previous_patient(site, overridden):
    site.override(*overridden)
    drafts = {"packages": [JQUERY, "sisyphus.js/sisyphus.js"], "script": '$("form").sisyphus()'}
    page = site.show(TAGS, **drafts)
    page.fill("[name=note]", "a draft")
    page.locator("[name=note]").blur()
    if "form_fields" not in overridden:  # The app's own fields also protect the CSRF token.
        page.context.clear_cookies(name="csrftoken")  # Signing in again changes the token.

    site.show(TAGS, patient=2, **drafts)
    expect(page.locator("[name=note]")).to_have_value("a draft")
    for label in ("Own", "Search", "Shared"):
        assert_opens(page, label, 2)
    page.evaluate("localStorage.clear()")


# Each script is given the reference of another patient's button.
FIELD_CHANGES = {
    "overwrites": "field.value = other",
    "disables": "field.disabled = field.type === 'hidden'",
    "removes": "if (field.type === 'hidden') field.remove()",
}


@pytest.mark.parametrize(
    ("change", "overridden"),
    [*((name, ()) for name in FIELD_CHANGES), ("overwrites", ("button", "search_form"))],
)
@in_chromium
def test_a_script_that_changes_the_reference_does_not_change_the_patient(site, change, overridden):
    site.override(*overridden)
    page = site.show(TAGS)
    page.evaluate(f"""() => {{
        const fields = [...document.querySelectorAll("[name=reference]")];
        const other = fields.pop().value;
        for (const field of fields) {{ {FIELD_CHANGES[change]} }}
    }}""")
    for label in ("Own", "Search", "Shared"):
        assert_opens(page, label, 1)


@in_chromium
def test_a_copy_of_the_search_form_sends_its_own_choice(site):
    script = "app.prepend(document.querySelector('.udr-search-form').cloneNode(true))"
    page = site.show('{% udr_search_form patient label="Search" %}', script=script)
    page.locator("[name=service_code]").first.select_option("AUR001")
    tab = new_tab(page, page.locator(".udr-button").first.click)
    expect(tab.locator("[name=serviceCode]")).to_have_value("AUR001")


@in_chromium
def test_a_page_that_release_1_3_drew_books_with_todays_script(site):
    site.override(*ALL_TEMPLATES)
    # Release 1.3 drew no copy of the reference. This script runs before udr.js, which is deferred.
    script = """for (const each of document.querySelectorAll("[data-udr-reference]")) {
        delete each.dataset.udrReference;
    }"""
    page = site.show(TAGS, script=script)
    expect(page.locator("[data-udr-reference]")).to_have_count(0)
    assert_opens(page, "Own", 1)
    assert_opens(page, "Other", 2)
    page.get_by_label("Find a service").fill("kardio")
    expect(portal(page, "Search").locator("[name=serviceCode]")).to_have_value("AKA001")


GUARDS = {
    "disables on submit": """$("form").on("submit", (event) => {
        $(event.originalEvent.submitter).val("Wait").prop("disabled", true);
    })""",
    "submits on click": """$("button").on("click", function () {
        this.disabled = true;
        this.form.submit();
    })""",
    "submits later": """$("form").on("submit", function () {
        setTimeout(() => this.submit(), 50);
        return false;
    })""",
}


@pytest.mark.parametrize(
    ("guard", "overridden"), [*((name, ()) for name in GUARDS), ("disables on submit", TEMPLATES)]
)
@in_both_browsers
def test_the_pressed_patient_opens_under_a_guard_against_double_submits(site, guard, overridden):
    site.override(*overridden)
    page = site.show(TAGS, packages=[JQUERY], script=GUARDS[guard] + ";" + COUNT_RETURNS)
    assert_opens(page, "Shared", 1)
    page.bring_to_front()  # Firefox has hidden the page, and a hidden page announces no return.
    page.evaluate("for (const name of ['blur', 'focus']) window.dispatchEvent(new Event(name))")
    page.wait_for_function("returns > 0")
    assert_opens(page, "Other", 2)
    assert_opens(page, "Own", 1)


@in_chromium
def test_a_script_that_submits_for_another_button_opens_that_buttons_patient(site):
    page = site.show(TAGS)
    assert_opens(page, "Shared", 1)
    other = page.get_by_role("button", name="Other")
    tab = new_tab(page, lambda: other.evaluate("button => button.form.requestSubmit(button)"))
    expect(tab.locator("body")).to_contain_text(NAMES[2])


@in_chromium
def test_a_button_that_was_updated_in_place_opens_its_new_patient(site):
    page = site.show(TAGS)
    assert_opens(page, "Shared", 1)
    # Libraries that morph a page keep the element, and change only its attributes.
    update_and_submit = """() => {
        const [button, other] = document.querySelectorAll("button[name=reference]");
        for (const { name, value } of other.attributes) button.setAttribute(name, value);
        document.dispatchEvent(new Event("change")); // The next press is not a double click.
        button.form.requestSubmit(button);
    }"""
    tab = new_tab(page, lambda: page.evaluate(update_and_submit))
    expect(tab.locator("body")).to_contain_text(NAMES[2])


@in_chromium
def test_a_guard_cannot_send_the_search_form_before_a_service_is_chosen(site):
    page = site.show(TAGS, packages=[JQUERY], script=GUARDS["submits on click"])
    page.get_by_label("Find a service").fill("vastuvõtt")
    press(page, "Search")
    expect(page.get_by_role("status")).to_contain_text("Choose a service")
    page.select_option("[name=service_code]", "AUR001")
    expect(portal(page, "Search").locator("[name=serviceCode]")).to_have_value("AUR001")


def hosts_form(tag):
    return f"""<form id="notes" method="post" action="/saved/">
        <input name="reference" value="R-1"><input name="county" value="Harju"><button>Save</button>
        {tag}
    </form>"""


def press_and_then_save(page):
    """Press the misplaced button and then Save, and return what the host's form posted."""
    posted = []

    def record(route):
        posted.append(route.request.url)
        route.fulfill(body="Saved")

    page.route("**/saved/", record)
    press(page, "Misplaced")
    fields = page.evaluate("new URLSearchParams(new FormData(document.forms.notes)).toString()")
    press(page, "Save")
    expect(page.locator("body")).to_have_text("Saved")
    assert len(posted) == 1
    assert len(page.context.pages) == 1
    return parse_qs(fields, keep_blank_values=True)


@pytest.mark.parametrize("tag", ["udr_search_button", "udr_search_form"])
@pytest.mark.parametrize("setup", ["own templates", "1.3 templates", "no script"])
@in_both_browsers
def test_a_tag_inside_the_hosts_form_neither_submits_nor_alters_it(site, tag, setup):
    if setup == "1.3 templates":
        site.override(*TEMPLATES)
    if setup == "no script":
        site.page.route("**/udr.js", lambda route: route.abort())
    page = site.show(hosts_form(f'{{% {tag} patient label="Misplaced" %}}'))
    if setup != "no script":
        expect(page.get_by_role("alert")).to_contain_text("it is inside another form")
        look(page, f"inside-a-form-{tag}")
    assert press_and_then_save(page) == {"reference": ["R-1"], "county": ["Harju"]}


@pytest.mark.parametrize(
    ("form", "inside"),
    [("udr", ""), ("udr", '{% udr_form "udr" %}'), ("notes", "")],
    ids=["no udr_form", "udr_form inside the form", "the id of the host's form"],
)
@in_chromium
def test_a_button_whose_form_is_missing_says_so(site, form, inside):
    button = f'{{% udr_search_button patient label="Misplaced" form="{form}" %}}'
    page = site.show(hosts_form(button + inside))
    press(page, "Misplaced")
    expect(page.get_by_role("alert")).to_contain_text(f'{{% udr_form "{form}" %}}')
    assert press_and_then_save(page)["reference"] == ["R-1"]


# A host's script can run before or after udr.js, which is deferred.
MOMENTS = {"before udr.js": "{}", "after udr.js": "addEventListener('load', () => {{ {} }})"}


@pytest.mark.parametrize("moment", MOMENTS)
@in_chromium
def test_under_tom_select_the_service_that_is_shown_is_sent(site, moment):
    # Tom Select's delayed search could reopen the list after the choice, and so move the button.
    script = MOMENTS[moment].format("new TomSelect('[name=service_code]', {refreshThrottle: 0})")
    page = site.show(TAGS, packages=[TOM_SELECT], script=script)
    page.locator(".ts-control input").press_sequentially("urol")
    expect(page.locator(".ts-dropdown .option")).to_have_count(1)
    page.click(".ts-dropdown .option")
    expect(page.locator(".ts-control .item")).to_contain_text("AUR001")
    expect(page.get_by_text("Find a service")).to_have_count(0)
    expect(portal(page, "Search").locator("[name=serviceCode]")).to_have_value("AUR001")


@in_chromium
def test_the_finder_selects_nothing_in_a_list_that_a_script_has_hidden(site):
    page = site.show(TAGS)
    page.locator("[name=service_code]").evaluate("list => list.style.display = 'none'")
    page.get_by_label("Find a service").fill("kardio")
    expect(page.get_by_label("Find a service")).to_have_count(0)
    expect(page.locator("[name=service_code]")).to_have_value("")


@pytest.mark.parametrize("moment", MOMENTS)
@in_chromium
def test_the_finder_and_the_buttons_work_under_vue(site, moment):
    script = MOMENTS[moment].format("Vue.createApp({}).mount('#app')")
    page = site.show(TAGS, packages=[VUE], script=script)
    expect(page.locator("[data-v-app]")).to_be_visible()
    finder = page.get_by_label("Find a service")
    finder.fill("kardio")
    finder.fill("")
    expect(page.locator("[name=service_code] option")).to_have_count(len(SERVICES) + 1)
    finder.fill("urol")
    expect(portal(page, "Search").locator("[name=serviceCode]")).to_have_value("AUR001")
    assert_opens(page, "Own", 1)
    assert_opens(page, "Other", 2)
