import re
from datetime import date, timedelta
from unittest.mock import patch

import pytest
import time_machine
from django.contrib.auth.models import AnonymousUser
from django.core import signing
from django.db import connection
from django.template import Context, Template
from django.test.utils import CaptureQueriesContext

from referenceportal.clinic.models import Patient
from tests.support import error_code, parse, words
from tests.support.desk import REFERRAL, SEARCH, Desk
from tests.support.released import RELEASES, released_file
from udr_integration.adapter import Adapter
from udr_integration.audit.dates import today
from udr_integration.models import Service, XRoadConfiguration
from udr_integration.models.service import MOST_LISTED_SERVICES
from udr_integration.web import prerendered

FORM, HISTORY = "{% udr_search_form patient %}", "{% udr_history patient %}"
ALL = SEARCH + REFERRAL + FORM + HISTORY


def reason(html):
    page = parse(html)
    (button,) = page.xpath("//button[@disabled]")
    assert not page.forms
    return page.get_element_by_id(button.get("aria-describedby")).text


def test_a_button_is_a_post_form_for_a_new_tab_without_personal_data(desk):
    (form,) = parse(desk.draw(REFERRAL)).forms
    assert form.method == "POST"
    assert form.get("target") == "_blank"
    assert form.get("rel") == "noopener"
    assert form.find("button").text == "Book in digiregistratuur"
    carried = signing.b64_decode(form.fields["reference"].split(":")[0].encode()).decode()
    assert "clinic.referral:" in carried
    assert not [secret for secret in ("60001019906", "MARY", "SK-") if secret in carried]


def test_a_screen_reader_can_tell_buttons_apart(desk):
    html = desk.draw(REFERRAL + '{% udr_search_button patient county="Harjumaa" same_tab=True %}')
    assert parse(html).xpath("//@aria-label") == [
        "Book in digiregistratuur: MARY ÄNN O’CONNEŽ-ŠUSLIK, SK-Ü1 (opens in a new tab)",
        "Book in digiregistratuur: MARY ÄNN O’CONNEŽ-ŠUSLIK, Harjumaa",
    ]
    assert parse(html).forms[1].get("target") is None


def test_label_class_and_names_stay_text(desk, patient):
    patient.last_name = text = '"><script>&amp;'
    html = desk.draw("{% udr_search_button patient label=text css_class=text %}", text=text)
    (button,) = parse(html).xpath("//button")
    assert button.text == text
    assert button.get("class") == f"udr-button {text}"
    assert button.get("aria-label").startswith(f"{text}: MARY ÄNN {text} (")


def test_without_permission_nothing_is_drawn(desk, make_user, monkeypatch):
    assert Desk(make_user("guest"), **desk.objects).draw(ALL) == ""
    monkeypatch.setattr(Adapter, "may_book_for", lambda self, patient: False)
    assert desk.draw(ALL) == ""


def test_for_an_anonymous_user_or_without_a_request_nothing_is_drawn(desk, rf, caplog):
    template, request = Template("{% load udr_tags %}" + ALL), rf.get("/")
    request.user = AnonymousUser()
    assert template.render(Context({"request": request, **desk.objects})) == ""
    assert template.render(Context(desk.objects)) == ""
    assert "render its template with the request" in caplog.text


@pytest.mark.parametrize("tag", [SEARCH, REFERRAL, FORM])
def test_without_a_configuration_the_button_is_disabled(desk, udr_configuration, tag):
    udr_configuration.delete()
    assert reason(desk.draw(tag)) == "Your clinic has no connection to digiregistratuur."


@pytest.mark.parametrize(
    ("patient_value", "expected"),
    [
        (None, "was not found"),
        ("", "was not found"),
        (Patient(personal_code="60001019906"), "was not found"),
        (Patient(pk=1), "The patient's personal code is missing or invalid. The value is missing"),
        (42, "could not read the details"),
        ({"personal_code": 60001019906, "first_name": "", "last_name": ""}, "could not read"),
    ],
    ids=["none", "undefined", "unsaved", "no code", "a number", "no model"],
)
def test_odd_data_disables_the_button_and_keeps_the_page(desk, patient_value, expected):
    assert expected in reason(desk.draw(patient=patient_value))
    assert "<script" in desk.draw(HISTORY, patient=patient_value)


def test_mappings_follow_paths_methods_and_functions(desk, settings, udr_sandbox):
    settings.UDR_PATIENT_FIELDS = {"first_name": None, "last_name": "clinic.name.upper"}
    settings.UDR_REFERRAL_FIELDS = {"code": lambda referral: f"R{referral.specialty}"}
    desk.press(REFERRAL)
    assert udr_sandbox.logins[0].patient_name == "KASK"
    assert udr_sandbox.logins[0].referral_code == "Rx"


@pytest.mark.parametrize("source", ["clinic.name", lambda _: Patient().clinic])
def test_a_missing_relation_is_a_missing_value(desk, settings, source):
    desk.user.clinic = None
    desk.user.save()
    settings.UDR_STAFF_FIELDS = {"code": source}
    assert (
        "Your personal code or healthcare worker's code is missing or invalid. The value is missing"
        in reason(desk.draw())
    )


def test_a_host_can_override_the_template(desk, settings, tmp_path):
    (tmp_path / "udr_integration").mkdir()
    (tmp_path / "udr_integration" / "button_element.html").write_text("<button>Ours</button>")
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    assert words(desk.draw()) == "Ours"
    assert desk.press().status_code == 303


@pytest.mark.parametrize("tag", [SEARCH, FORM])
def test_an_overridden_button_can_use_the_unique_id_for_itself(desk, settings, tmp_path, tag):
    (tmp_path / "udr_integration").mkdir()
    (tmp_path / "udr_integration/button_element.html").write_text('<button id="{{ id }}"></button>')
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    ids = parse(desk.draw(tag)).xpath("//@id")
    assert len(ids) == len(set(ids))


def test_a_button_inside_a_hosts_form_belongs_to_a_form_outside_it(desk):
    html = desk.draw('<form>{% udr_search_button patient form="udr" %}</form>{% udr_form "udr" %}')
    hosts, ours = parse(html).forms
    (button,) = hosts.xpath(".//button")
    assert hosts.xpath(".//input") == []
    assert button.get("form") == ours.get("id")
    fields = dict(ours.form_values()) | {button.get("name"): button.get("value")}
    assert desk.post(fields).status_code == 303


def test_the_script_is_added_once_and_nothing_is_inline(desk):
    page = parse(desk.draw("{% udr_script %}" + ALL))
    assert [(s.get("src"), s.text) for s in page.iter("script")] == [
        ("/static/udr_integration/udr.js", None)
    ]
    assert not page.xpath("//style | //@style | //@*[starts-with(name(), 'on')]")


def test_the_script_carries_the_requests_nonce(rf):
    request = rf.get("/")
    request.csp_nonce = "n1"
    html = Template("{% load udr_tags %}{% udr_script %}").render(Context({"request": request}))
    assert parse(html).xpath("//@nonce") == ["n1"]


def test_200_buttons_need_no_more_queries_than_one(desk, referral):
    def queries(count):
        with CaptureQueriesContext(connection) as captured:
            source = "{% for referral in rows %}" + REFERRAL + FORM + "{% endfor %}"
            assert len(parse(desk.draw(source, rows=[referral] * count)).forms) == 2 * count
        return len(captured)

    assert queries(200) == queries(1)


def test_the_form_offers_todays_services_in_estonian_order(desk):
    day = timedelta(days=1)
    for number, (name, start, end) in enumerate(
        [
            ("õe", None, today()),
            ("terapeut", today(), None),
            ("Žongleerija", None, None),
            ("ended", date(2016, 1, 1), today() - day),
            ("future", today() + day, None),
        ]
    ):
        Service.objects.create(code=f"AAA00{number}", name=name, valid_from=start, valid_until=end)
    source = '{% udr_search_form patient service_code="aaa001" county="Harjumaa" providers=list %}'
    (form,) = parse(desk.draw(source, list=[(90006399, "PERH")])).forms
    assert form.inputs["service_code"].value_options == ["", "AAA002", "AAA001", "AAA000"]
    assert form.inputs["provider_code"].value_options == ["", "90006399"]
    assert form.fields["service_code"] == "AAA001"
    assert form.fields["county"] == "Harju maakond"


def test_with_no_list_a_service_code_is_typed(desk):
    assert parse(desk.draw(FORM)).forms[0].inputs["service_code"].tag == "input"


def test_a_very_long_list_of_services_is_not_read_and_a_code_is_typed(desk):
    def service(number, **dates):
        return Service(f"AAA{number:05}", "name", **dates)

    Service.objects.bulk_create(map(service, range(MOST_LISTED_SERVICES)))
    service(99998, valid_until=date(2020, 1, 1)).save()
    listed = parse(desk.draw(FORM)).forms[0].inputs["service_code"]
    assert len(listed.value_options) == MOST_LISTED_SERVICES + 1

    service(99999).save()
    with patch.object(Service, "from_db") as read_a_row:
        (form,) = parse(desk.draw('{% udr_search_form patient service_code="AAA00007" %}')).forms
    read_a_row.assert_not_called()
    assert form.inputs["service_code"].tag == "input"
    assert desk.post(dict(form.form_values())).url.endswith("&serviceCode=AAA00007")


def test_each_button_names_its_own_form_even_across_responses(desk):
    forms = parse(desk.draw(SEARCH + SEARCH + FORM) + desk.draw(SEARCH)).forms
    assert len({form.get("id") for form in forms}) == 4
    for form in forms:
        assert {control.get("form") for control in form.iter("input", "select", "button")} == {
            form.get("id")
        }


def test_the_history_shows_this_clinics_attempts_for_this_patient(desk, udr_sandbox, clinic):
    assert "Nobody at this clinic" in desk.draw(HISTORY)
    desk.press(REFERRAL)
    desk.press(patient=Patient.objects.create(clinic=clinic, personal_code="38001085718"))
    udr_sandbox.fail("service_disabled")
    desk.press()
    html = desk.draw(HISTORY)
    assert [[cell.text for cell in row][1:] for row in parse(html).xpath("//tbody/tr")] == [
        ["Õie Tamm", "Service search", "Failed. Digiregistratuur is temporarily switched off."],
        ["Õie Tamm", "With a referral: SK-Ü1", "Opened"],
    ]
    assert "booked" not in html.lower()
    XRoadConfiguration.objects.update(organization_code="10000018")
    assert "Nobody at this clinic" in desk.draw(HISTORY)


def test_the_history_refreshes_only_for_its_user_while_they_may_book(desk, make_user, caplog):
    element = parse(desk.draw(HISTORY)).find("div").attrib
    url, reference = element["data-udr-history"], element["data-reference"]
    fields = {"reference": reference, "csrfmiddlewaretoken": element["data-csrf"]}
    desk.press()
    assert "Opened" in words(desk.client.post(url, fields))
    colleague = Desk(make_user("other", "book_for_patient"))
    assert error_code(colleague.client.post(url, fields)) == "other_users_button"
    assert desk.client.post(url, {"reference": reference}).status_code == 403
    with patch.object(Adapter, "find", side_effect=ValueError):
        assert error_code(desk.client.post(url, fields)) == "internal_error"
    assert "The history failed: error=internal_error" in caplog.text
    desk.user.user_permissions.clear()
    assert error_code(desk.client.post(url, fields)) == "not_permitted"


def test_the_form_keeps_presets_that_are_not_among_its_choices(desk):
    Service.objects.create(code="AAA001", name="listed")
    presets = 'service_code="AKA001" provider_code=90003433'
    source = "{% udr_search_form patient providers=p " + presets + " %}"
    fields = desk.fields(source, p={90006399: "PERH"})
    assert fields["service_code"] == "AKA001"
    assert fields["provider_code"] == "90003433"


def test_providers_of_the_wrong_shape_do_not_break_the_page(desk):
    page = parse(desk.draw("{% udr_search_form patient providers=p %}", p=["90006399"]))
    assert page.xpath("//@data-udr-reason") == ["internal_error"]


def test_the_script_tag_draws_even_after_a_discarded_button(desk):
    assert "udr.js" in desk.draw("{% udr_search_button patient as unused %}{% udr_script %}")


def test_a_long_list_is_drawn_as_each_button_alone_would_be(desk, clinic, monkeypatch):
    names = ['"><b>&amp;', "\\1 {x} %s", ""]
    rows = [
        Patient.objects.create(clinic=clinic, personal_code="38001085718", last_name=n)
        for n in names
    ]
    source = """{% load i18n %}{% for each in rows %}
        {% udr_search_button each %}{% udr_search_button each label=each.last_name about="<i>" %}
        {% udr_search_button each label="<u>" same_tab=True %}
        {% udr_search_button each label=plain same_tab=True %}
        {% language "et" %}{% udr_search_button each form="udr" %}
        {% udr_search_button each %}{% endlanguage %}
    {% endfor %}"""

    def draw():
        return re.sub(
            r'token" value="\w+|udr-[0-9a-f]{16}-\d+', "", desk.draw(source, rows=rows, plain="<u>")
        )

    with time_machine.travel(0, tick=False):
        stamped = draw()
        monkeypatch.setattr(prerendered, "is_possible", lambda: False)
        assert stamped == draw()


def test_a_hosts_template_gets_each_buttons_real_values(desk, settings, tmp_path):
    (tmp_path / "udr_integration").mkdir()
    (tmp_path / "udr_integration" / "button_element.html").write_text("{{ about|slice:4|lower }}")
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    assert words(desk.draw()) == "mary"


@pytest.mark.parametrize("release", RELEASES)
def test_a_hosts_copies_of_the_released_templates_still_work(desk, settings, tmp_path, release):
    (tmp_path / "udr_integration").mkdir()
    for name in ("base", "button", "button_element", "search_form", "history_rows", "error"):
        path = f"udr_integration/{name}.html"
        (tmp_path / path).write_text(released_file(release, f"templates/{path}"))
    settings.TEMPLATES = [settings.TEMPLATES[0] | {"DIRS": [tmp_path]}]
    Service.objects.create(code="AKA001", name="kardioloog")
    assert desk.press(REFERRAL).status_code == 303
    assert desk.post(desk.fields(FORM) | {"service_code": "AKA001"}).status_code == 303
    assert "kardioloog (AKA001)" in words(desk.draw(HISTORY))
    assert "You can fix this" in words(desk.post(desk.fields() | {"reference": ""}))
