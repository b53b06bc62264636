"""Attempts are filtered by cause, user and role, and events by user. Page views can be hidden."""

import json

import pytest

from tests.support import parse, words
from udr_integration.adapter import Adapter
from udr_integration.admin.audit import base
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import selection

LIST = "/admin/udr_integration/loginrequest/"
EVENTS = "/admin/udr_integration/auditevent/"


def found(client, **asked):
    return [row.seq for row in client.post(LIST, asked, follow=True).context["rows"]]


def exported(client, page):
    (action,) = parse(page).xpath("//form[button[@name='format']]/@action")
    lines = client.post(action, {"format": "jsonl"}).getvalue().splitlines()
    return [json.loads(line) for line in lines]


@pytest.mark.parametrize("common", [1, 100], ids=["common", "rare"])
def test_the_list_and_its_export_are_filtered_by_cause(auditor, add, monkeypatch, common):
    monkeypatch.setattr(selection, "_COMMON", common)
    timeout, refused, *_others = (
        add(error=code) for code in ("timeout", "not_found", "unreachable", "expired_button", "")
    )
    page = auditor.post(LIST, {"cause": "timeout"}, follow=True)
    assert [row["seq"] for row in exported(auditor, page)] == [timeout]
    assert parse(page).xpath("//select[@name='cause']/option[@selected]/@value") == ["timeout"]
    assert found(auditor, cause="timeout") == [timeout]
    assert found(auditor, cause="unusual_refusal") == [refused]
    assert found(auditor, cause="timeout", outcome="refused") == []
    assert "Cause: Digiregistratuur did not answer in time." in words(auditor.get(EVENTS))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("Mari.T", ["Mari.T"]),
        ("MARI.t\u200b", ["Mari.T"]),
        ("Mari Tamm", ["namesake", "Mari.T"]),
        ("Mari Tamm (Mari.T)", ["Mari.T"]),
        ("(nameless)", ["nameless"]),
        ("mari tamm-joeorg", ["double"]),
        ("Mari", ["namesake", "double", "Mari.T"]),
        ("Jaan Kask (arst)", ["jaan"]),
        ("Jaan Kask (arst) (jaan)", ["jaan"]),
        ("Mari Kask", []),
        ("()", []),
    ],
)
def test_by_user_takes_a_username_or_the_name_shown(auditor, add, typed, expected):
    names = {
        "Mari.T": "Mari Tamm",
        "double": "Mari Tamm-Jõeorg",
        "namesake": "Mari Tamm",
        "jaan": "Jaan Kask (arst)",
        "nameless": "",
    }
    seqs = {username: add(username=username, staff_name=name) for username, name in names.items()}
    assert found(auditor, username=typed) == [seqs[username] for username in expected]


def test_another_clinics_usernames_do_not_change_what_a_name_finds(auditor, add, monkeypatch):
    monkeypatch.setattr(Adapter, "organizations", lambda self: ["1"])
    add(username="tamm", organization_code="2")
    ours = add(username="mari", staff_name="Mari Tamm", organization_code="1")
    assert found(auditor, username="tamm") == [ours]


@pytest.fixture
def visited(auditor, signed_in, add):
    """Let two readers each look at five pages, search once and make an extract."""
    seq = add()
    for reader in (signed_in("Õie", "view_loginrequest", is_staff=True), auditor):
        for url in (f"{LIST}overview/", f"{LIST}prompts/", f"{LIST}{seq}/change/", EVENTS):
            reader.get(url)
        reader.post(LIST, {"term": '"page": "extract"'}, follow=True)
        reader.post(f"{LIST}extract/", {"term": "60001019906"})


def listed(page):
    return [(row.username, row.data.get("page", row.action)) for row in page.context["rows"]]


def test_plain_page_views_are_folded_until_asked_but_never_an_extract(auditor, visited):
    folded = auditor.get(EVENTS)
    assert listed(folded) == [
        ("auditor", "extract"),
        ("auditor", "searched"),
        ("Õie", "extract"),
        ("Õie", "searched"),
    ]
    (link,) = parse(folded).xpath("//a[.='Show page views']/@href")
    unfolded = auditor.get(EVENTS + link)
    assert len(listed(unfolded)) == 15
    (link,) = parse(unfolded).xpath("//a[.='Hide page views']/@href")
    assert listed(auditor.get(link)) == listed(folded)
    assert ("Õie", "overview") in listed(auditor.post(EVENTS, {"action": "viewed"}, follow=True))


def test_an_export_with_no_filter_holds_every_event(auditor, visited):
    rows = exported(auditor, auditor.get(EVENTS))
    assert {row["seq"] for row in rows} == set(AuditEvent.objects.values_list("seq", flat=True))


def test_events_can_be_exported_when_all_of_them_are_folded(auditor):
    assert [row["action"] for row in exported(auditor, auditor.get(EVENTS))] == [
        "viewed",
        "exported",
    ]


@pytest.mark.parametrize("typed", ["Õie", "õIE", "Õie Tamm (Õie)"])
def test_events_are_filtered_by_user(auditor, visited, typed):
    page = auditor.post(EVENTS, {"username": typed}, follow=True)
    assert listed(page) == [("Õie", "extract"), ("Õie", "searched")]
    assert [row["username"] for row in exported(auditor, page)] == ["Õie"] * 7


def test_the_user_filter_outlasts_unfolding_and_paging_and_is_in_no_url(
    auditor, signed_in, monkeypatch
):
    monkeypatch.setattr(base, "PAGE_SIZE", 2)
    reader = signed_in("38001085718", "view_loginrequest", is_staff=True)
    for _ in range(3):
        reader.get(LIST)
    folded = auditor.post(EVENTS, {"username": "38001085718"}, follow=True)
    first = auditor.get(EVENTS + parse(folded).xpath("//a[.='Show page views']/@href")[0])
    second = auditor.get(EVENTS + parse(first).xpath("//a[@rel='next']/@href")[0])
    assert listed(first) + listed(second) == [("38001085718", "list")] * 3
    for page in (folded, first, second):
        urls = [page.wsgi_request.get_full_path(), *parse(page).xpath("//@href | //@action")]
        assert "38001085718" not in " ".join(urls)
    assert "Searched the audit events. By user: 38001085718" in words(auditor.get(EVENTS))


def test_a_filter_of_events_that_names_nobody_stays_in_the_url(auditor):
    page = auditor.post(f"{EVENTS}?page_views=1", {"since": "1.2.2026"})
    assert page["Location"] == f"{EVENTS}?since=2026-02-01&page_views=1"
    assert "not a date" in words(auditor.post(EVENTS, {"since": "x"}))
    assert not AuditEvent.objects.exists()


def test_a_search_of_one_list_does_not_open_the_other(auditor):
    for searched, other in ((LIST, EVENTS), (EVENTS, LIST)):
        url = auditor.post(searched, {"username": "anu"})["Location"]
        assert auditor.get(url.replace(searched, other)).status_code == 404


@pytest.mark.parametrize("typed", ["Õie Tamm", "Tamm"])
def test_a_name_in_the_filter_of_events_gets_a_request_for_the_username(auditor, visited, typed):
    said = words(auditor.post(EVENTS, {"username": typed}, follow=True))
    assert "enter their username instead" in said
    assert "Nothing matches" not in said


def test_a_known_user_without_events_in_the_period_matches_nothing(auditor, visited):
    page = auditor.post(EVENTS, {"username": "Õie", "until": "1.1.2020"}, follow=True)
    assert "Nothing matches" in words(page)


@pytest.mark.parametrize(
    ("column", "label"), [("staff_code", "Staff code"), ("username", "Username")]
)
def test_a_code_of_both_a_patient_and_a_user_shows_its_role(auditor, add, column, label):
    code = "38001085718"
    opened = add("2026-03-01T09:00", patient_code=code)
    own = add("2026-03-01T10:00", patient_code=code, **{column: code})
    press = add("2026-03-01T11:00", **{column: code})
    add("2026-02-01T10:00", patient_code=code)
    page = parse(auditor.post(LIST, {"term": f"{code}.", "since": "1.3.2026"}, follow=True))
    rows = page.xpath("//*[@id='result_list']/tbody/tr")
    assert [row.xpath(".//span[starts-with(., 'Matches')]/text()") for row in rows] == [
        ["Matches as staff"],
        ["Matches as staff", "Matches as patient"],
        ["Matches as patient"],
    ]
    links = {link.text: link.get("href") for link in page.xpath("//*[@data-udr-roles]/a")}
    assert code not in "".join(links.values())
    narrowed = {
        text: [row.seq for row in auditor.get(url, follow=True).context["rows"]]
        for text, url in links.items()
    }
    assert narrowed == {"Patient's code": [own, opened], label: [press, own]}


def test_a_role_at_another_clinic_is_not_shown(auditor, add, monkeypatch):
    monkeypatch.setattr(Adapter, "organizations", lambda self: ["1"])
    add(patient_code="38001085718", organization_code="2")
    add(staff_code="38001085718", organization_code="1")
    page = auditor.post(LIST, {"term": "38001085718"}, follow=True)
    assert len(page.context["rows"]) == 1
    assert not parse(page).xpath("//*[@data-udr-roles]")
