import csv
import gc
import io
import json
import subprocess
import sys
import tempfile
from datetime import datetime

import openpyxl
import pytest
from django.core.management import CommandError
from fhir.resources.R4B.auditevent import AuditEvent as FhirAuditEvent

from tests.support import ROOT, command, parse, words
from tests.support.desk import REFERRAL
from tests.support.full_disk import files_limited_to
from udr_integration.audit.chain import recording, store, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.export import xlsx
from udr_integration.audit.export.work_folders import work_folder
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import selection
from udr_integration.errors.codes import ERRORS
from udr_integration.xroad import UdrError

FORMULAS = ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", '=HYPERLINK("a";"b")', "{=1}", "<r><t>a</r>"]


@pytest.fixture
def export(db, tmp_path):
    def run(form, *arguments):
        command("udr_audit_export", "--format", form, "--output", tmp_path / "out", *arguments)
        return (tmp_path / "out").read_bytes()

    return run


def lines(*arguments):
    output = command("udr_audit_export", "--format", "jsonl", *arguments)
    return [json.loads(line) for line in output.splitlines()]


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=";"))


def test_json_lines_give_one_attempt_a_line_oldest_first(add, monkeypatch):
    monkeypatch.setattr(selection, "_BATCH", 2)
    add("2026-03-02T10:00", staff_name="a\u2028b\x85c")
    for error in ("timeout", None, "not_permitted"):
        add("2026-03-01T10:00", error, staff_code="D01234", referral_code="SK-1")
    found = lines()
    assert [row["outcome"] for row in found] == ["failed", "unknown", "refused", "issued"]
    expected = {
        "time": "2026-03-01T10:00:00.000000Z",
        "error_code": "timeout",
        "username": "Õde",
        "staff_code": "D01234",
        "patient_code": "60001019906",
        "referral_code": "SK-1",
    }
    assert expected.items() <= found[0].items()
    assert len(found[0]["message_id"]) == 36
    assert found[3]["staff_name"] == "a\u2028b\x85c"


def test_the_selection_is_by_patient_and_whole_local_days_and_is_recorded(add):
    for when in ("2026-02-28T21:59", "2026-02-28T22:00", "2026-03-02T21:59", "2026-03-02T22:00"):
        add(when)
    add("2026-03-01T10:00", patient_code="38001085718", staff_code="60001019906")
    found = lines("--since", "01.03.2026", "--until", "2026-03-02", "--patient", "EE 6000101 9906")
    assert [row["time"][:16] for row in found] == ["2026-02-28T22:00", "2026-03-02T21:59"]
    event = AuditEvent.objects.get()
    assert event.action == "exported"
    assert event.data["term"] == "60001019906"
    assert lines("--patient", "39901012239") == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--since", "12/21/2026"], "Write 2026-12-21 or 21.12.2026"),
        (["--since", "2026-03-02", "--until", "2026-03-01"], "ends before it starts"),
        (["--patient", " "], "needs a personal code"),
        (["--patient", "60001019907"], "check digit is wrong"),
        (["--format", "xlsx"], "Add --output FILE"),
    ],
)
def test_a_wrong_argument_is_explained(db, arguments, message):
    with pytest.raises(CommandError, match=message):
        command("udr_audit_export", *arguments)


def test_csv_opens_in_estonian_excel(add, export):
    add(staff_name='Šokk; "Ž"')
    content = export("csv")
    (row,) = table(content)
    assert content.startswith(b"\xef\xbb\xbfLocal time;")
    assert row["Local time"] == "01.03.2026 12:00:00"
    assert row["Staff name"] == 'Šokk; "Ž"'


def test_xlsx_keeps_codes_as_text_and_starts_a_new_sheet_when_one_is_full(add, export, monkeypatch):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 2)
    for _ in range(3):
        add(referral_code="007")
    book = openpyxl.load_workbook(io.BytesIO(export("xlsx")))
    assert [sheet.max_row for sheet in book] == [3, 2]
    row = dict(zip(*book.worksheets[1].values, strict=True))
    assert row["Patient's code"] == "60001019906"
    assert row["Referral number"] == "007"
    assert row["Local time"] == datetime(2026, 3, 1, 12)


def test_no_cell_runs_as_a_formula(add, export):
    for text in FORMULAS:
        add(staff_name=text)
    names = [row["Staff name"] for row in table(export("csv"))]
    assert names[0] == "'=1+1"
    assert not [name for name in names if name.lstrip()[0] in "=+-@"]
    sheet = openpyxl.load_workbook(io.BytesIO(export("xlsx"))).active
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n", "d"}
    assert "{=1}" in [cell.value for row in sheet for cell in row]


def test_fhir_gives_a_valid_audit_event_for_every_outcome(desk, add, export):
    add("2020-01-01T10:00", "timeout", staff_code="D01234")
    add("2020-01-02T10:00", None, patient_code="", kind="")
    desk.post({})
    desk.press(REFERRAL)
    content = export("fhir")
    events = [FhirAuditEvent.model_validate_json(line) for line in content.splitlines()]
    assert [event.outcome for event in events] == ["8", None, "4", "0"]
    assert [each.what.identifier.value for each in events[3].entity] == ["60001019906", "SK-Ü1"]
    assert [each.who.identifier.value for each in events[3].agent] == ["28001010008", "10000001"]
    identifiers = (events[3].agent[1].who.identifier, events[3].entity[1].what.identifier)
    systems = [each.system for each in identifiers]
    assert systems == ["https://fhir.ee/sid/org/est/br", "urn:oid:2.999.1"]
    assert not [empty for empty in (b'""', b"null", b"[]", b"{}") if empty in content]


def test_without_a_format_the_files_ending_decides(db, tmp_path):
    for name, start in (("log.XLSX", b"PK"), ("log.txt", "\ufeff".encode())):
        command("udr_audit_export", "--output", tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)


def test_every_sheet_has_a_filter_row_and_codes_have_their_words_beside_them(
    add, export, monkeypatch
):
    monkeypatch.setattr(xlsx, "SHEET_ROWS", 2)
    for error in ("", "not_permitted", None):
        add(error=error)
    book = openpyxl.load_workbook(io.BytesIO(export("xlsx")))
    assert [sheet.auto_filter.ref for sheet in book] == ["A1:AB3", "A1:AB2"]
    header, opened, refused, _header, unknown = (row[2:6] for sheet in book for row in sheet.values)
    assert header == ("Outcome", "Outcome in words", "Error code", "Cause in words")
    assert opened == ("issued", "Opened", None, None)
    assert refused == ("refused", "Refused", "not_permitted", ERRORS["not_permitted"].sentence)
    assert unknown == ("unknown", "Outcome unknown", None, None)


# XlsxWriter leaves its ZIP file, and the part that it was writing, to the garbage collector.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("attempts", [1, 30], ids=["while packing", "while writing rows"])
def test_a_full_temporary_folder_is_named(add, auditor, tmp_path, monkeypatch, attempts):
    for _ in range(attempts):
        add()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with files_limited_to(4000):
        response = auditor.post("/admin/udr_integration/loginrequest/export/", {"format": "xlsx"})
    status, said = response.status_code, words(response)
    del response
    gc.collect()
    assert status == 409
    assert list(tmp_path.iterdir()) == []
    assert "temporary folder (File too large)" in said


STOPPED_EXPORT = """
import os, signal, django
django.setup()
from udr_integration.audit.export import rows, xlsx

def attempts():
    yield from [{"time": "2026-03-01T10:00:00Z", "patient_code": "60001019906"}] * 500
    os.kill(os.getpid(), signal.SIGTERM)

list(xlsx.write(rows.Table(("time", "patient_code"), attempts(), {})))
"""


@pytest.mark.slow
def test_the_next_export_removes_what_a_stopped_one_left(db, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    subprocess.run([sys.executable, "-c", STOPPED_EXPORT], cwd=ROOT, check=False)
    left = b"".join(path.read_bytes() for path in tmp_path.glob("udr-export-*/*"))
    assert b"60001019906" in left
    command("udr_audit_export")
    assert list(tmp_path.iterdir()) == []


def test_an_export_removes_abandoned_folders_beside_its_file_and_nothing_else(export, tmp_path):
    for name in ("udr-export-abandoned/lock", "udr-export-notes/2026.csv", "other/lock"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    with work_folder(tmp_path) as in_use:
        (tmp_path / "udr-export-later").mkdir()
        (tmp_path / "udr-export-later" / "lock").touch()
        export("xlsx")
        left = {path.name for path in tmp_path.iterdir()}
    assert left == {in_use.name, "udr-export-notes", "other", "out"}


def test_an_export_of_events_with_no_filter_holds_every_event(auditor, udr_configuration):
    for page in ("", "overview/", "prompts/"):
        auditor.get(f"/admin/udr_integration/loginrequest/{page}")
    page = parse(auditor.get("/admin/udr_integration/auditevent/"))
    (action,) = page.xpath("//form[button[@name='format']]/@action")
    downloaded = auditor.post(action, {"format": "jsonl"}).getvalue().splitlines()
    stored = sorted(AuditEvent.objects.values_list("seq", flat=True))
    assert [json.loads(line)["seq"] for line in downloaded] == stored
    assert [row["seq"] for row in lines("--events")][: len(stored)] == stored
    assert AuditEvent.objects.filter(action="viewed").count() == 4


def resources(content):
    for line in content.splitlines():
        FhirAuditEvent.model_validate_json(line)
    return [json.loads(line) for line in content.splitlines()]


def test_in_fhir_the_real_user_is_the_requestor_and_the_nurse_a_second_agent(
    desk, make_user, export
):
    session = desk.client.session
    desk.press()
    fields = desk.fields()
    session["hijack_history"] = [str(make_user("support").pk)]
    session.save()
    desk.post(fields)
    own, impersonated = resources(export("fhir"))
    nurse, organization = own["agent"]
    assert own["action"] == "R"
    assert nurse["altId"] == "Õde.Tamm"
    assert nurse["requestor"] is True
    network = nurse.pop("network")
    assert impersonated["agent"] == [
        {"altId": "support", "requestor": True, "network": network},
        nurse | {"requestor": False},
        organization,
    ]


def test_in_fhir_an_impersonator_is_told_apart_whatever_the_refusal(db, export):
    attempt = recording.Attempt(Actor("", "support"), "1", staff_name="Õie Tamm")
    writer.append(recording.refusal_drafts(attempt, UdrError("rate_limited")))
    assert resources(export("fhir"))[0]["agent"] == [
        {"altId": "support", "requestor": True},
        {"name": "Õie Tamm", "requestor": False},
    ]


@pytest.mark.parametrize(
    ("oid", "system"),
    [
        ("2.999.0.10", "urn:oid:2.999.0.10"),
        ("urn:oid:1.3", "urn:oid:1.3"),
        *((oid, None) for oid in ("3.1", "1.02", "01.2", "1", "1.2.", "1.٢", "none", "")),
    ],
)
def test_fhir_gets_only_an_oid_that_fits_its_pattern(add, export, oid, system):
    add(referral_code="SK-1", referral_oid=oid)
    request = resources(export("fhir"))[0]["entity"][1]
    assert request["what"]["identifier"].get("system") == system
    assert not oid or {"type": "referral_oid", "valueString": oid} in request["detail"]


def test_in_fhir_every_event_has_an_action_an_outcome_an_entity_and_a_subtype_system(db, export):
    def record(action, **details):
        recording.record_event(recording.event_draft(Actor.system(), action, "", details))

    record(AuditEvent.Action.VERIFIED, result="broken")
    for action in AuditEvent.Action:
        record(action, name="Kask", ends=[])
    store.query("UPDATE udr_integration_auditevent SET details = '[1' WHERE action = 'searched'")
    failed, *others = resources(export("fhir", "--events"))
    assert failed["outcome"] == "8"
    assert {each["outcome"] for each in others} == {"0"}
    assert {each["subtype"][0]["system"] for each in others} == {
        "urn:udr-integration:audit-event-action"
    }
    found = {
        each["subtype"][0]["code"]: (each["action"], each["entity"][0]["name"]) for each in others
    }
    expected = {
        "configuration_added": ("E", "Kask"),
        "configuration_changed": ("E", "Kask"),
        "configuration_deleted": ("E", "Kask"),
        "searched": ("R", "Audit log"),
        "explained": ("R", "Audit log"),
        "viewed": ("R", "Audit log"),
        "exported": ("R", "Audit log"),
    }
    assert expected.items() <= found.items()
    by_dicom = {("110101", "R"), ("110113", "E")}
    assert {(each["type"]["code"], each["action"]) for each in others} == by_dicom


def test_in_fhir_an_event_about_one_patient_has_a_patient_entity(add, auditor, export):
    url = "/admin/udr_integration/loginrequest/"
    seq = add(organization_code="10000001", referral_code="123456789")
    auditor.post(f"{url}extract/", {"term": "60001019906"})
    export("csv", "--patient", "60001019906")
    auditor.get(f"{url}{seq}/change/")
    auditor.post(url, {"term": "EE 60001019906."})
    about_mary = AuditEvent.objects.count()
    for asked in (
        {"term": "60001019906", "field": "staff"},
        {"term": "123456789"},
        {"term": "Anu"},
    ):
        auditor.post(url, asked)
    patients = [
        [entity["what"]["identifier"]["value"] for entity in each["entity"] if "what" in entity]
        for each in resources(export("fhir", "--events"))
    ]
    assert patients[:about_mary] == [["60001019906"]] * 6
    assert not any(patients[about_mary:])


def test_in_fhir_a_log_keeps_its_site_through_archiving_and_another_log_differs(
    add, export, tmp_path
):
    def sites():
        content = export("fhir") + export("fhir", "--events")
        return {each["source"]["site"] for each in resources(content)}

    add()
    (site,) = sites()
    for name in ("first", "second"):
        command("udr_audit_archive", "--before", "2999-01-01", "--output", tmp_path / name)
        assert sites() == {site}
    store.delete_through(store.head().seq)
    add()
    assert site not in sites()
