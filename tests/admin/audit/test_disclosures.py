"""Each clinic sees who took its records, and nothing of another clinic's."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.support import command, error_code, parse, words
from tests.support.failures import failing_inserts
from udr_integration.adapter import Adapter
from udr_integration.audit.chain import recording
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.export import FORMATS
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import readings
from udr_integration.audit.review.scope import Scope
from udr_integration.audit.review.selection import Selection
from udr_integration.xroad import UdrError

LIST = "/admin/udr_integration/loginrequest/"
EVENTS = "/admin/udr_integration/auditevent/"
KASK, TAMM, IDLE = "10000001", "10000018", "10000024"
SHARED, ONLY_TAMMS = "60001019906", "38001085718"
SCOPES = {"kask": [KASK], "tamm": [TAMM], "idle": [IDLE], "several": [KASK, TAMM, IDLE]}
SCOPES["also several"] = SCOPES["several"]


@pytest.fixture
def readers(add, signed_in, monkeypatch):
    monkeypatch.setattr(
        Adapter, "organizations", lambda self: SCOPES.get(self.request.user.username)
    )
    add("2024-03-01T10:00", organization_code=KASK, patient_code=SHARED, staff_code=ONLY_TAMMS)
    add("2024-03-01T11:00", organization_code=TAMM, patient_code=SHARED)
    add("2024-03-01T12:00", organization_code=TAMM, patient_code=ONLY_TAMMS)
    rights = ("view_loginrequest", "export_loginrequest")
    return {name: signed_in(name, *rights, is_staff=True) for name in [*SCOPES, "all"]}


def takings(reader):
    """Return the username and the clinic of each export or extract in the reader's events."""
    return {
        (event.username.partition(":")[0], event.organization)
        for event in reader.get(EVENTS).context["rows"]
        if event.action == "exported" or event.data.get("page") == "extract"
    }


def everything_seen_by(reader):
    export = reader.post(f"{EVENTS}export/", {"format": "jsonl"}).getvalue().decode()
    return words(reader.get(EVENTS, {"page_views": 1})) + export


def export(reader, format="csv", **search):
    page = reader.post(LIST, search, follow=True)
    (action,) = parse(page).xpath("//form[button[@name='format']]/@action")
    return reader.post(action, {"format": format}).getvalue()


def assert_both_clinics_are_told(readers, taker):
    assert takings(readers["kask"]) == {(taker, KASK)}
    assert takings(readers["tamm"]) == {(taker, TAMM)}
    assert takings(readers["idle"]) == set()
    for name in ("several", "also several"):
        assert takings(readers[name]) == {(taker, KASK), (taker, TAMM)}
    assert (taker, "") in takings(readers["all"])


@pytest.mark.parametrize(
    ("taker", "format"), [("several", "csv"), *(("all", format) for format in FORMATS)]
)
def test_a_download_is_shown_to_each_clinic_in_it(readers, taker, format):
    assert export(readers[taker], format)
    assert_both_clinics_are_told(readers, taker)
    assert "included some of this organisation's records." in words(readers["kask"].get(EVENTS))


@pytest.mark.parametrize("taker", ["several", "all"])
def test_an_extract_is_shown_to_each_clinic_in_it_with_its_patient(readers, taker):
    readers[taker].post(f"{LIST}extract/", {"term": SHARED})
    assert_both_clinics_are_told(readers, taker)
    assert f"Patient's code: {SHARED}" in words(readers["kask"].get(EVENTS))


def test_an_export_of_events_is_shown_to_each_clinic_in_it(readers):
    readers["kask"].get(LIST)
    readers["tamm"].get(LIST)
    readers["all"].post(f"{EVENTS}export/", {"format": "csv"}).getvalue()
    assert_both_clinics_are_told(readers, "all")


def test_the_command_is_shown_to_each_clinic_in_it(readers):
    command("udr_audit_export")
    assert_both_clinics_are_told(readers, "system")


@pytest.mark.parametrize("taker", ["several", "system"])
def test_records_taken_from_an_archive_count_too(readers, tmp_path, taker):
    archive = tmp_path / "archive"
    command("udr_audit_archive", "--before", "2025-01-01", "--output", archive)
    if taker == "system":
        command("udr_audit_export", "--archive", archive)
    else:
        upload = SimpleUploadedFile("archive", archive.read_bytes())
        readers[taker].post(f"{LIST}extract/", {"term": SHARED, "archives": upload})
    assert_both_clinics_are_told(readers, taker)


def test_a_clinic_with_no_record_in_the_answer_is_told_nothing(readers):
    readers["several"].post(f"{LIST}extract/", {"term": ONLY_TAMMS})
    command("udr_audit_export", "--patient", ONLY_TAMMS)
    assert takings(readers["kask"]) == set()
    assert takings(readers["tamm"]) == {("several", TAMM), ("system", TAMM)}
    assert ONLY_TAMMS not in everything_seen_by(readers["kask"])


def test_a_clinic_in_the_answer_does_not_see_the_term_that_also_found_anothers_patient(readers):
    export(readers["all"], term=f"Jaak {ONLY_TAMMS}", username="Õde")
    assert_both_clinics_are_told(readers, "all")
    seen = everything_seen_by(readers["kask"])
    assert [each for each in ("Jaak", ONLY_TAMMS, "Õde", TAMM) if each in seen] == []
    assert f"Jaak {ONLY_TAMMS}" in words(readers["all"].get(EVENTS))


def test_a_question_narrowed_to_one_clinic_does_not_show_it_anothers_patient(readers):
    asked = {"term": ONLY_TAMMS, "field": "patient", "organization": KASK}
    page = readers["several"].post(LIST, asked, follow=True)
    assert page.context["rows"] == []
    assert page.context["selection"].scope.only == KASK
    readers["several"].post(f"{LIST}extract/", asked)
    command("udr_audit_export", "--organization", KASK, "--patient", ONLY_TAMMS)
    seen = everything_seen_by(readers["kask"])
    assert "Searched the login attempts. The search term or username is hidden" in seen
    assert ONLY_TAMMS not in seen


def test_a_clinics_own_auditor_leaves_one_whole_event(readers):
    export(readers["kask"], term=SHARED)
    event = AuditEvent.objects.get(action="exported")
    assert event.data == {"organization": KASK, "format": "csv", "term": SHARED}


def test_a_clinic_is_told_before_its_first_row_or_the_row_is_withheld(db):
    rows = [{"organization_code": code} for code in (KASK, KASK, "", TAMM)]
    handed_out = readings.record_disclosure(
        Actor.system(), AuditEvent.Action.EXPORTED, Selection(Scope()), {"format": "csv"}, rows
    )
    assert [event.organization for event in AuditEvent.objects.all()] == [""]
    assert [next(handed_out) for _ in range(3)] == rows[:3]
    assert [event.organization for event in AuditEvent.objects.all()] == [KASK, ""]
    with failing_inserts("udr_integration_auditevent"), pytest.raises(UdrError):
        next(handed_out)


def test_an_extract_of_which_a_clinic_cannot_be_told_is_not_shown(readers, monkeypatch):
    record_event = recording.record_event

    def all_but_copies(event):
        if "is_copy" in json.loads(event.values["details"]):
            raise UdrError("audit_unavailable")
        return record_event(event)

    monkeypatch.setattr(recording, "record_event", all_but_copies)
    page = readers["all"].post(f"{LIST}extract/", {"term": SHARED})
    assert error_code(page) == "audit_unavailable"


@pytest.mark.parametrize("term", [ONLY_TAMMS, f"EE {ONLY_TAMMS}", f"Jaak ({ONLY_TAMMS})"])
def test_after_the_default_search_a_clinic_sees_the_code_of_its_own_patient(readers, term):
    export(readers["all"], term=term)
    assert f"Patient's code: {ONLY_TAMMS}" in words(readers["tamm"].get(EVENTS))
    assert ONLY_TAMMS not in everything_seen_by(readers["kask"])  # It is only a staff code there.


def test_it_does_so_even_if_its_first_row_has_that_code_as_staff(readers, add):
    add(organization_code=KASK, patient_code=ONLY_TAMMS)
    export(readers["all"], term=ONLY_TAMMS)
    assert f"Patient's code: {ONLY_TAMMS}" in words(readers["kask"].get(EVENTS))
