"""A page that cannot read a tampered log says so, and leads to the verification."""

import json

import pytest
from django.core.management import CommandError

from tests.support import command, parse, words
from udr_integration.admin.audit import base
from udr_integration.audit.chain import store
from udr_integration.audit.review import selection

LIST = "/admin/udr_integration/loginrequest/"
EVENTS = "/admin/udr_integration/auditevent/"
VERIFY = f"{LIST}verify/"


def assert_leads_to_verifying(page):
    assert page.status_code == 409
    assert "is damaged" in words(page)
    assert VERIFY in parse(page).xpath("//@href")


@pytest.mark.parametrize("time", ["x", "", "2026-03-01T25:00:00.000000Z"])
def test_an_attempt_with_a_damaged_time(auditor, add, time):
    seq = add()
    store.query("UPDATE udr_integration_loginrequest SET time = %s", [time])
    assert_leads_to_verifying(auditor.get(LIST))
    assert_leads_to_verifying(auditor.get(f"{LIST}{seq}/change/"))
    assert_leads_to_verifying(auditor.post(f"{LIST}extract/", {"term": "60001019906"}))
    assert_leads_to_verifying(auditor.post(f"{LIST}export/", {"format": "csv"}))
    with pytest.raises(CommandError, match="is damaged"):
        command("udr_audit_export")
    assert f"Record {seq}: its content does not match" in words(auditor.post(VERIFY))


def test_a_damaged_time_among_the_overviews_figures(auditor, add):
    add()
    store.query("UPDATE udr_integration_loginrequest SET time = '2026-03-01T25:00:00.000000Z'")
    assert_leads_to_verifying(auditor.get(f"{LIST}overview/", {"until": "3.3.2026"}))


def test_an_event_with_a_damaged_time(auditor):
    auditor.post(LIST, {"username": "anu"})
    store.query("UPDATE udr_integration_auditevent SET time = 'x'")
    assert_leads_to_verifying(auditor.get(EVENTS))


@pytest.mark.parametrize("details", ["x", "[1]"])
def test_a_saved_search_with_damaged_details(auditor, details):
    url = auditor.post(LIST, {"username": "anu"})["Location"]
    store.query("UPDATE udr_integration_auditevent SET details = %s", [details])
    assert_leads_to_verifying(auditor.get(url))


@pytest.mark.parametrize("damage", [{"latest": "3"}, {"seq": "x"}])
def test_a_damaged_list_of_archives(auditor, add, tmp_path, damage):
    add("2024-01-01T10:00")
    command("udr_audit_archive", "--before", "2025-01-01", "--output", tmp_path / "a")
    ((text,),) = store.query("SELECT details FROM udr_integration_auditevent")
    details = json.loads(text)
    details["ends"][0] |= damage
    store.query("UPDATE udr_integration_auditevent SET details = %s", [json.dumps(details)])
    assert_leads_to_verifying(auditor.get(LIST))


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-03-01T10:00:00+02:00",
        "2026-03-01T10:00:00-05:00",
        "2026-03-01T10:00:00Z",
        "2026-03-01 10:00:00",
        "20260301T100000Z",
    ],
)
def test_a_time_in_another_spelling_is_read_once(auditor, add, monkeypatch, spelling):
    monkeypatch.setattr(selection, "_BATCH", 1)
    monkeypatch.setattr(base, "PAGE_SIZE", 1)
    seqs = [add(f"2026-03-01T{hour:02}:00") for hour in (9, 10, 11)]
    auditor.get(LIST)
    for table in ("loginrequest", "auditevent"):
        store.query(f"UPDATE udr_integration_{table} SET time = %s WHERE seq IN (3, 7)", [spelling])

    def exported(*flags):
        lines = command("udr_audit_export", "--format", "jsonl", *flags).splitlines()
        return sorted(json.loads(line)["seq"] for line in lines)

    assert (exported(), exported("--events")) == (seqs, [7, 8, 9])
    extract = auditor.post(f"{LIST}extract/", {"term": "60001019906"})
    assert len(parse(extract).xpath("//tbody/tr")) == 3
    listed, after = [], ""
    while after is not None and len(listed) < 9:
        page = auditor.get(LIST, {"after": after}).context
        listed, after = [*listed, page["rows"][0].seq], page["older"]
    assert sorted(listed) == seqs


@pytest.mark.parametrize("time", ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59Z"])
def test_a_time_at_the_end_of_the_calendar(auditor, add, time):
    add()
    store.query("UPDATE udr_integration_loginrequest SET time = %s", [time])
    assert_leads_to_verifying(auditor.get(LIST))
