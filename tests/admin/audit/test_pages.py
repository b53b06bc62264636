import json
from datetime import date

import pytest
import time_machine
from django.http import QueryDict
from django.views.debug import ExceptionReporter

from tests.support import command, error_code, parse, words
from tests.support.failures import failing_inserts
from udr_integration.admin.audit import base
from udr_integration.audit.models import AuditEvent, LoginRequest
from udr_integration.errors.codes import ERRORS
from udr_integration.models import XRoadConfiguration

LIST = "/admin/udr_integration/loginrequest/"
EVENTS = "/admin/udr_integration/auditevent/"


@pytest.fixture
def log(add):
    return {
        "first": add("2026-03-01T10:00", staff_code="D01234", staff_name="<b>Õie Tamm"),
        "referred": add("2026-03-01T22:30", "timeout", kind="referral", referral_code="SK-Ü1"),
        "other": add(
            "2026-03-03T10:00",
            "not_permitted",
            "arst",
            patient_code="38001085718",
            staff_code="60001019906",
        ),
        "killed": add("2026-03-03T11:00", None),
    }


def shown(response):
    return [row.seq for row in response.context["rows"]]


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ({}, "killed other referred first"),
        ({"term": " EE3800108 5718"}, "other"),
        ({"term": "60001019906"}, "killed other referred first"),
        ({"term": "60001019906", "field": "staff"}, "other"),
        ({"term": "d01234"}, "first"),
        ({"term": "õDE "}, "killed referred first"),
        ({"term": "sk-ü1"}, "referred"),
        ({"term": "nobody"}, ""),
        ({"term": "\u200b"}, ""),
        ({"outcome": "failed"}, "referred"),
        ({"outcome": "unknown", "since": "1.1.2020"}, "killed"),
        ({"kind": "referral"}, "referred"),
        ({"since": "02.03.2026", "until": "2026-03-02"}, "referred"),
        ({"since": "0001-01-01", "until": "9999-12-31", "outcome": "issued"}, "first"),
    ],
)
def test_search_and_filters_find_attempts_and_keep_terms_out_of_urls(auditor, log, asked, expected):
    response = auditor.post(LIST, asked, follow=True)
    assert shown(response) == [log[name] for name in expected.split()]
    search = AuditEvent.objects.get(action="searched")
    assert response.redirect_chain == [(f"{LIST}?search={search.seq}", 302)]
    assert search.username == "auditor"
    assert search.data.keys() == asked.keys()
    urls = " ".join(parse(response).xpath("//@href | //@action"))
    assert "60001019906" not in urls


def test_a_message_id_is_found_in_any_case(auditor, log):
    term = LoginRequest.objects.get(seq=log["other"]).message_id.upper()
    assert shown(auditor.post(LIST, {"term": term}, follow=True)) == [log["other"]]


def test_unknown_outcomes_start_from_a_recent_day_that_the_page_names(auditor, log):
    assert "are not shown" in words(auditor.post(LIST, {"outcome": "unknown"}, follow=True))


@pytest.mark.parametrize(
    ("page", "asked", "message"),
    [
        (LIST, {"since": "March"}, "not a date"),
        (LIST, {"since": "2.1.2026", "until": "1.1.2026"}, "ends before it starts"),
        (LIST, {"term": "a\0"}, "Null characters"),
        (f"{LIST}extract/", {"term": "60001019907"}, "check digit is wrong"),
        (f"{LIST}overview/", {"since": "1.1.2020"}, "at most one year"),
        (EVENTS, {"until": "x"}, "not a date"),
    ],
)
def test_a_wrong_filter_is_explained(auditor, page, asked, message):
    send = auditor.post if page in {LIST, f"{LIST}extract/"} else auditor.get
    assert message in words(send(page, asked))


@pytest.mark.parametrize("search", ["999", "x", "9" * 30])
def test_an_unknown_search_is_not_the_whole_log(auditor, log, search):
    assert auditor.get(LIST, {"search": search}).status_code == 404


def test_paging_keeps_the_search_and_skips_no_attempt(auditor, add, monkeypatch):
    monkeypatch.setattr(base, "PAGE_SIZE", 2)
    add(username="other")
    expected = [add() for _ in range(5)][::-1]
    response = auditor.post(LIST, {"term": "õde"}, follow=True)
    found = shown(response)
    while older := parse(response).xpath("//a[@rel='next']/@href"):
        found += shown(response := auditor.get(LIST + older[0]))
    assert found == expected
    assert shown(auditor.get(LIST, {"after": 999})) == []


def test_the_list_and_the_detail_page_are_readable_and_recorded(auditor, log):
    page = auditor.get(LIST)
    assert "02.03.2026 00:30:00 Failed Digiregistratuur did not answer in time." in words(page)
    assert "<b>Õie Tamm" in words(page)
    links = parse(page).xpath("//table[@id='result_list']//@href")
    assert "No outcome was recorded" in words(auditor.get(links[0]))
    assert "2026-03-01T22:30:00.000000Z" in words(auditor.get(links[2]))
    assert [event.data.get("seq") for event in AuditEvent.objects.all()] == [
        *(log["referred"], log["killed"], None)
    ]


def test_the_overview_counts_local_days_causes_and_users(auditor, log, add):
    add("2026-02-28T21:59", "timeout")
    page = auditor.get(f"{LIST}overview/", {"since": "1.3.2026", "until": "4.3.2026"})
    figures = page.context["figures"]
    assert figures.per_day == {date(2026, 3, day): n for day, n in enumerate([1, 1, 2, 0], 1)}
    assert dict(figures.causes) == {"timeout": 1, "not_permitted": 1, "": 1}
    assert figures.users == [("Õde", 3), ("arst", 1)]
    assert parse(page).xpath("//figure//rect/@height") == ["50", "50", "100", "0"]
    assert "In all: 0" in words(auditor.get(f"{LIST}overview/", {"until": "1.1.2020"}))


def test_the_export_holds_the_current_selection(auditor, log):
    page = auditor.post(LIST, {"outcome": "failed"}, follow=True)
    (action,) = parse(page).xpath("//form[button[@name='format']]/@action")
    response = auditor.post(action, {"format": "jsonl"})
    assert response.streaming
    assert [json.loads(line)["seq"] for line in response.getvalue().splitlines()] == [
        log["referred"]
    ]
    assert AuditEvent.objects.first().data == {"format": "jsonl", "outcome": "failed"}
    assert auditor.post(action, {"format": "pdf"}).status_code == 400


def test_a_patients_extract_names_no_member_of_staff(auditor, desk, log):
    desk.press()
    page = auditor.post(f"{LIST}extract/", {"term": "6000101 9906", "since": "1.3.2026"})
    assert len(parse(page).xpath("//tbody/tr")) == 4
    assert "Liivakasti Perearstid OÜ" in words(page)
    hidden = ("Tamm", "Õde", "D01234", "28001010008", "38001085718", "auditor")
    assert not [word for word in hidden if word in page.content.decode()]
    assert AuditEvent.objects.first().data["page"] == "extract"


def test_events_show_changes_and_readers(auditor, udr_configuration):
    udr_configuration.timeout_seconds = 7
    udr_configuration.save()
    assert "Changed the configuration “Sandbox”. Timeout in seconds: 15 → 7" in words(
        auditor.get(EVENTS)
    )
    assert [row.username for row in auditor.get(EVENTS, {"action": "viewed"}).context["rows"]] == [
        "auditor"
    ]
    assert shown(auditor.get(EVENTS, {"after": 2})) == [1]


PAGES = (LIST, f"{LIST}1/change/", f"{LIST}overview/", f"{LIST}extract/", EVENTS)


def test_the_view_permission_alone_reads_everything_and_exports_nothing(signed_in, log):
    viewer = signed_in("viewer", "view_loginrequest", is_staff=True)
    assert {viewer.get(page).status_code for page in PAGES} == {200}
    assert LIST in parse(viewer.get("/admin/")).xpath("//@href")
    assert "Export" not in words(viewer.get(LIST))
    assert viewer.post(f"{LIST}export/", {"format": "csv"}).status_code == 403


def test_without_the_view_permission_nothing_opens(signed_in, client, log):
    other = signed_in("other", "export_loginrequest", is_staff=True)
    assert {other.get(page).status_code for page in PAGES} == {403}
    assert other.post(f"{LIST}export/", {"format": "csv"}).status_code == 403
    assert {client.get(page).status_code for page in PAGES} == {302}


def test_a_superuser_can_change_nothing(superuser, log):
    for page in ("add/", "1/change/", "1/delete/"):
        assert superuser.post(LIST + page, {"post": "yes"}).status_code == 403
    superuser.post(LIST, {"action": "delete_selected", "_selected_action": 1, "post": "yes"})
    assert LoginRequest.objects.count() == 4


def test_a_reading_that_cannot_be_recorded_shows_nothing(auditor, log, caplog):
    with failing_inserts("udr_integration_auditevent"):
        response = auditor.get(LIST)
    assert error_code(response) == "audit_unavailable"
    assert "60001019906" not in words(response)
    assert "error=audit_unavailable cause=" in caplog.text
    assert f"{LIST}verify/" in parse(response).xpath("//@href")


def test_a_look_at_the_overview_is_recorded(auditor):
    auditor.get(f"{LIST}overview/")
    assert AuditEvent.objects.get().data["page"] == "overview"


def test_a_report_of_a_crash_in_a_search_hides_the_term(auditor, log, settings):
    settings.TEMPLATES = []
    auditor.raise_request_exception = False
    response = auditor.post(f"{LIST}extract/", {"term": "60001019906"})
    report = ExceptionReporter(response.wsgi_request, *response.exc_info).get_traceback_data()
    seen = [report["filtered_POST_items"], *(frame["vars"] for frame in report["frames"])]
    assert dict(seen[0])["term"].startswith("***")
    assert ["60001019906" in repr(each) for each in seen[-3:]] == [False] * 3


def test_a_setting_that_starts_switched_off_is_shown(auditor, udr_sandbox):
    XRoadConfiguration.objects.create(**udr_sandbox.configuration_fields(), check_codes=False)
    assert "Check codes: – → no" in words(auditor.get(EVENTS))


def test_a_host_can_filter_by_a_local_day(log):
    assert LoginRequest.objects.filter(time__lt=date(2026, 3, 2)).get().seq == log["first"]


def test_times_in_the_hour_that_repeats_in_autumn_show_their_offset(auditor, add):
    seqs = [add(f"2025-10-{when}") for when in ("25T23:59", "26T00:30", "26T01:15", "26T02:00")]
    extract = parse(auditor.post(f"{LIST}extract/", {"term": "60001019906"}))
    assert [cell.text_content().strip() for cell in extract.xpath("//tbody/tr/td[1]")] == [
        "26.10.2025 02:59",
        "26.10.2025 03:30 +03:00",
        "26.10.2025 03:15 +02:00",
        "26.10.2025 04:00",
    ]
    for url in (LIST, f"{LIST}{seqs[2]}/change/"):
        assert "26.10.2025 03:15:00 +02:00" in words(auditor.get(url))
    with time_machine.travel("2025-10-26T00:45Z", tick=False):
        command("udr_audit_export")
    assert "26.10.2025 03:45:00 +03:00" in words(auditor.get(EVENTS))


def test_an_attempts_page_gives_each_stored_code_its_label(auditor, log):
    page = parse(auditor.get(f"{LIST}{log['other']}/change/"))
    facts = {
        row.findtext("th"): row.findtext("td") for row in page.xpath("//*[@class='udr-facts']//tr")
    }
    assert facts["Outcome"] == "Refused (refused)"
    assert facts["Kind"] == "Service search (search)"
    assert facts["Error code"] == f"{ERRORS['not_permitted'].sentence} (not_permitted)"


@pytest.mark.parametrize("url", [LIST, EVENTS])
def test_an_export_after_the_session_has_ended_leads_back_to_the_list(auditor, log, url):
    searched = auditor.post(url, {"username": "auditor"})["Location"]
    user = auditor.get(searched).wsgi_request.user
    auditor.logout()
    sign_in = auditor.post(searched.replace("?", "export/?"), {"format": "csv"})["Location"]
    auditor.force_login(user)
    page = auditor.get(QueryDict(sign_in.partition("?")[2])["next"], follow=True)
    assert page.redirect_chain == [(searched, 302)]
    assert page.status_code == 200
    assert not AuditEvent.objects.filter(action="exported").exists()
