"""The pages mark damaged records. A page that cannot be read at all leads to the verification."""

import csv
import io
import json
from dataclasses import replace

import openpyxl
import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from fhir.resources.R4B.auditevent import AuditEvent as FhirAuditEvent

from tests.support import command, parse, words
from udr_integration.admin.audit import base
from udr_integration.audit.chain import store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.integrity import verification_history
from udr_integration.audit.review import damage, selection

LIST = "/admin/udr_integration/loginrequest/"
EVENTS = "/admin/udr_integration/auditevent/"
VERIFY = f"{LIST}verify/"
MARY = "60001019906"
UNREADABLE = [
    "x",
    "",
    "2026-03-01T25:00:00.000000Z",
    "0001-01-01T00:00:00+14:00",
    "9999-12-31T23:59:59Z",
]


def assert_leads_to_verifying(page):
    assert page.status_code == 409
    assert "is damaged" in words(page)
    assert VERIFY in parse(page).xpath("//@href")


def marks(page):
    """Return the number of damage marks in each row of the page's table."""
    rows = parse(page).xpath("//table[@id='result_list' or @class='udr-extract']/tbody/tr")
    found = [len(row.xpath(".//*[@data-udr-damaged]")) for row in rows]
    assert len(parse(page).xpath("//*[@data-udr-damaged]")) == sum(found)
    return found


def is_marked(auditor, seq):
    page = auditor.get(f"{LIST}{seq}/change/")
    assert page.status_code == 200
    return len(parse(page).xpath("//*[@data-udr-damaged]")) == 1


def extract(auditor, **period):
    return auditor.post(f"{LIST}extract/", {"term": MARY, **period})


def verify_and_fail():
    with pytest.raises(CommandError):
        call_command("udr_audit_verify", "--record", stdout=io.StringIO(), stderr=io.StringIO())


def explain():
    (finding,) = verification_history.read().open
    verification_history.explain(finding, "A disk fault.", Actor.system(), "")


@pytest.fixture
def three(add):
    """Record three attempts, with the numbers 1, 3 and 5. Their outcomes are 2, 4 and 6."""
    return [add(f"2026-03-01T{hour:02}:00") for hour in (9, 10, 11)]


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE udr_integration_loginrequest SET username = 'other' WHERE seq = 3",
        "UPDATE udr_integration_loginrequest SET route = 'hidden' WHERE seq = 3",
        "UPDATE udr_integration_loginrequest SET time = '2026-03-01T10:00:00Z' WHERE seq = 3",
        "UPDATE udr_integration_loginoutcome SET outcome = 'refused' WHERE seq = 4",
        "UPDATE udr_integration_loginoutcome SET time = 'x' WHERE seq = 4",
        "UPDATE udr_integration_loginoutcome SET attempt_id = 99 WHERE seq = 4",
        "UPDATE udr_integration_auditlink SET hash = 'x' WHERE seq IN (3, 4)",
        "UPDATE udr_integration_auditlink SET previous = 'x' WHERE seq = 3",
        "UPDATE udr_integration_auditlink SET type = 'event' WHERE seq = 3",
        "UPDATE udr_integration_auditlink SET version = 2 WHERE seq = 3",
        "DELETE FROM udr_integration_auditlink WHERE seq = 3",
        "DELETE FROM udr_integration_loginoutcome WHERE seq = 4",
    ],
)
def test_a_damaged_attempt_is_marked_on_every_page_and_its_neighbours_are_not(auditor, three, sql):
    store.query(sql)
    assert marks(auditor.get(LIST)) == [0, 1, 0]
    assert marks(extract(auditor)) == [0, 1, 0]
    assert marks(command("udr_audit_export", "--format=extract", "--patient", MARY)) == [0, 1, 0]
    assert [is_marked(auditor, seq) for seq in three] == [False, True, False]


def test_an_attempt_that_was_given_a_new_hash_is_marked(auditor, three):
    (record,) = store.read(3, 3)
    forged = replace(record, data=record.data | {"username": "other"})
    store.query("UPDATE udr_integration_loginrequest SET username = 'other' WHERE seq = 3")
    store.query("UPDATE udr_integration_auditlink SET hash = %s WHERE seq = 3", [forged.digest()])
    assert marks(auditor.get(LIST)) == [0, 1, 0]


def test_attempts_without_an_outcome_are_not_marked(auditor, add):
    for error in (None, None, "", None):
        add(error=error)
    page = auditor.get(LIST)
    assert marks(page) == [0, 0, 0, 0]
    assert "“Damaged record” means" not in words(page)


def test_the_marks_stay_after_the_finding_is_explained(auditor, three, monkeypatch):
    monkeypatch.setattr(damage, "_BATCH", 2)
    store.query("UPDATE udr_integration_loginrequest SET username = 'other' WHERE seq > 1")
    verify_and_fail()
    explain()
    page = auditor.get(LIST)
    assert not parse(page).xpath("//*[@data-udr-open-finding]")
    assert marks(page) == [1, 1, 0]
    assert "Do not rely on what such a record shows" in words(page)
    assert marks(extract(auditor)) == [0, 1, 1]
    assert "An earlier verification of the audit log failed" in words(extract(auditor))


def test_every_export_says_that_the_log_has_findings(auditor, three):
    def assert_exports_say(text):
        errors = io.StringIO()
        call_command("udr_audit_export", stdout=io.StringIO(), stderr=errors)
        assert text in errors.getvalue()
        for url in (LIST, EVENTS):
            download = auditor.post(f"{url}export/", {"format": "xlsx"})
            assert "log-has-findings" in download["Content-Disposition"]
            book = openpyxl.load_workbook(io.BytesIO(download.getvalue()))
            assert text in book["Findings"]["A1"].value
        assert text in command("udr_audit_export", "--format=extract", "--patient", MARY)

    clean = auditor.post(f"{LIST}export/", {"format": "csv"})
    assert "findings" not in clean["Content-Disposition"]
    store.query("UPDATE udr_integration_loginrequest SET username = 'other' WHERE seq = 3")
    verify_and_fail()
    assert_exports_say("nobody has explained")
    explain()
    assert_exports_say("has recorded why it failed")


@pytest.mark.parametrize("time", UNREADABLE)
def test_an_unreadable_time_is_marked_and_blocks_no_page(auditor, three, time):
    store.query("UPDATE udr_integration_loginrequest SET time = %s WHERE seq = 3", [time])
    day = {"since": "1.3.2026", "until": "1.3.2026"}
    for page in (
        auditor.get(LIST),
        auditor.post(LIST, {"term": MARY, **day}, follow=True),
        extract(auditor),
        extract(auditor, **day),
    ):
        assert sorted(marks(page)) == [0, 0, 1]
        assert "Time unreadable" in words(page)
    assert is_marked(auditor, 3)
    for page in ("overview/", "prompts/"):
        assert auditor.get(LIST + page, {"until": "3.3.2026"}).status_code == 200


def test_an_unreadable_time_is_exported_as_it_is_stored(three, tmp_path):
    store.query("UPDATE udr_integration_loginrequest SET time = 'x' WHERE seq = 3")
    assert json.loads(command("udr_audit_export", "--format=jsonl").splitlines()[-1])["time"] == "x"
    *_others, cells = csv.reader(command("udr_audit_export").splitlines(), delimiter=";")
    assert cells[:2] == ["", "x"]
    command("udr_audit_export", "--output", tmp_path / "log.xlsx")
    *_others, cells = openpyxl.load_workbook(tmp_path / "log.xlsx").active.values
    assert cells[:2] == (None, "x")
    resource = command("udr_audit_export", "--format=fhir").splitlines()[-1]
    assert FhirAuditEvent.model_validate_json(resource).recorded is None
    dumped = json.loads(command("dumpdata", "udr_integration.loginrequest", "--pks", "3"))
    assert dumped[0]["fields"]["time"] == "x"


def test_an_export_ends_although_sqlite_holds_a_time_as_bytes(three, monkeypatch):
    monkeypatch.setattr(selection, "_BATCH", 1)
    damaged = b"2026" if connection.vendor == "sqlite" else "2026"
    store.query("UPDATE udr_integration_loginrequest SET time = %s WHERE seq = 3", [damaged])
    assert len(command("udr_audit_export", "--format=jsonl").splitlines()) == 3


@pytest.mark.skipif(connection.vendor != "sqlite", reason="Other databases enforce a column's type")
@pytest.mark.parametrize("format_name", ["csv", "xlsx", "jsonl", "fhir"])
def test_a_value_of_the_wrong_type_blocks_no_export(auditor, three, format_name):
    auditor.get(LIST)
    store.query("UPDATE udr_integration_loginrequest SET username = x'ff' WHERE seq = 3")
    store.query("UPDATE udr_integration_loginoutcome SET duration_ms = 1.5 WHERE seq = 4")
    store.query("UPDATE udr_integration_auditevent SET username = x'ff', details = x'ff'")
    for url in (LIST, EVENTS):
        content = auditor.post(f"{url}export/", {"format": format_name}).getvalue()
        if format_name == "xlsx":
            content = str(list(openpyxl.load_workbook(io.BytesIO(content)).active.values)).encode()
        assert b"xff" in content


@pytest.mark.parametrize("change", ["time = 'x'", "username = 'other'"])
def test_a_damaged_event_is_marked(auditor, change):
    for username in ("anu", "mari"):
        auditor.post(LIST, {"username": username})
    store.query(f"UPDATE udr_integration_auditevent SET {change} WHERE seq = 1")
    assert marks(auditor.get(EVENTS)) == [0, 1]
    assert '"seq": 1}' in command("udr_audit_export", "--events", "--format=jsonl")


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

    assert exported() == seqs
    assert exported("--events") == [7, 8, 9]
    extract = auditor.post(f"{LIST}extract/", {"term": "60001019906"})
    assert len(parse(extract).xpath("//tbody/tr")) == 3
    listed, after = [], ""
    while after is not None and len(listed) < 9:
        page = auditor.get(LIST, {"after": after}).context
        listed, after = [*listed, page["rows"][0].seq], page["older"]
    assert sorted(listed) == seqs
