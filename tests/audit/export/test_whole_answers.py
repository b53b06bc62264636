"""A search, an export or an extract is complete, or else says what is missing."""

import io
import json
import quopri
import textwrap

import openpyxl
import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from fhir.resources.R4B.auditevent import AuditEvent as FhirAuditEvent

from tests.release.test_stored_formats import RELEASES
from tests.support import command, parse, words
from udr_integration.admin.audit import archive_upload
from udr_integration.audit import export
from udr_integration.audit.chain import recording, store
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import selection

LIST = "/admin/udr_integration/loginrequest/"
EVENTS = "/admin/udr_integration/auditevent/"
MARY = "60001019906"
NAMED = "2024.jsonl (01.02.2024 – 01.04.2024)"


def archive(before, path):
    command("udr_audit_archive", "--before", before, "--output", path)
    return path


def exported(*arguments):
    out, errors = io.StringIO(), io.StringIO()
    call_command(
        "udr_audit_export", "--format=jsonl", *map(str, arguments), stdout=out, stderr=errors
    )
    return [json.loads(line) for line in out.getvalue().splitlines()], errors.getvalue()


@pytest.fixture
def old(add, tmp_path):
    """Archive three of a patient's attempts, leave one live, and return the archive's path."""
    add("2024-02-01T10:00", organization_code="1")
    add("2024-02-02T10:00", patient_code="123")
    add("2024-03-01T10:00", None)
    add("2024-04-01T10:00", "timeout")
    add("2026-03-01T10:00")
    return archive("2025-01-01", tmp_path / "2024.jsonl")


def test_every_answer_that_touches_an_archive_names_it(old, auditor):
    def pages(period):
        return [
            auditor.post(LIST, {"term": MARY, **period}, follow=True),
            *(auditor.get(at, period) for at in (f"{LIST}overview/", f"{LIST}prompts/", EVENTS)),
        ]

    for page in pages({"since": "1.4.2024", "until": "1.5.2024"}):
        assert NAMED in words(page)
    for period in ({"since": "2.4.2024", "until": "1.5.2024"}, {"until": "31.1.2024"}):
        assert not any("2024.jsonl" in words(page) for page in pages(period))
        assert "left out" not in words(auditor.post(f"{LIST}extract/", {"term": MARY, **period}))
    rows, said = exported("--patient", MARY)
    assert len(rows) == 1
    assert NAMED in said
    assert exported("--since", "1.1.2025")[1] == ""
    download = auditor.post(f"{LIST}export/", {"format": "xlsx"})
    assert "without-archives" in download["Content-Disposition"]
    assert NAMED in openpyxl.load_workbook(io.BytesIO(download.getvalue()))["Archives"]["A1"].value


def test_an_archived_record_or_search_and_an_empty_extract_say_where_to_look(
    old, auditor, tmp_path
):
    search = auditor.post(LIST, {"term": MARY})["Location"]
    archive("2999-01-01", tmp_path / "rest")
    for page in (auditor.get(search), auditor.get(f"{LIST}1/change/")):
        assert page.status_code == 404
        assert "has been archived" in words(page)
    assert "there may be some in the archives" in words(
        auditor.post(f"{LIST}extract/", {"term": MARY})
    )


def test_an_archive_is_still_named_when_its_own_event_is_archived(old, auditor, tmp_path):
    archive("2999-01-01", tmp_path / "rest")
    assert f"{NAMED}; rest (01.03.2026 – " in words(auditor.get(LIST))


def test_release_1_0s_archive_is_named_as_far_as_the_log_knows(db, tmp_path):
    command("loaddata", RELEASES[0] / "dump.json")
    name = AuditEvent.objects.get(action="archived").data["file"]
    live, said = exported()
    assert f"{name} (records up to " in said
    assert exported("--since", "2999-01-01")[1] == ""
    whole, said = exported("--archive", RELEASES[0] / "archive.jsonl")
    assert len(whole) > len(live)
    assert whole[-len(live) :] == live
    assert said == ""
    archive("2999-01-01", tmp_path / "new")
    assert f"{name} (records up to " in exported()[1]


def test_an_export_with_the_archives_is_what_it_was_before_them(add, tmp_path):
    add("2024-01-01T10:00", "not_permitted", staff_name="Õie")
    during = [add(f"2024-01-0{day}T10:00", None) for day in (2, 3, 4)]
    first = archive("2025-01-01", tmp_path / "a")
    with time_machine.travel("2025-06-01"):
        recording.record_outcome(during[0], None, 7)
    second = archive("2999-01-01", tmp_path / "b")
    recording.record_outcome(during[1], None, 8)
    add()
    rows, said = exported("--archive", second, "--archive", first, "--archive", first)
    ends = [(row["outcome"], row["duration_ms"]) for row in rows]
    assert ends == [("refused", 5), ("issued", 7), ("issued", 8), ("unknown", None), ("issued", 5)]
    assert said == ""
    assert rows[0]["staff_name"] == "Õie"
    assert list(rows[0]) == list(rows[-1])
    assert "b (" in exported("--archive", first)[1]
    assert [each["action"] for each in exported("--events", "--archive", second)[0]][:2] == [
        "archived"
    ] * 2


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        (["--patient", MARY], 4),
        (["--patient", "123"], 1),
        (["--until", "1.2.2024"], 1),
        (["--organization", "1"], 1),
    ],
)
def test_the_selection_applies_to_archives_too(old, arguments, count):
    assert len(exported("--archive", old, *arguments)[0]) == count


def extract(auditor, *contents, term=MARY):
    files = [SimpleUploadedFile("2024.jsonl", content) for content in contents]
    return auditor.post(f"{LIST}extract/", {"term": term, "archives": files})


def test_an_uploaded_archive_makes_the_extract_whole(old, auditor, monkeypatch):
    assert NAMED in words(auditor.get(f"{LIST}extract/"))
    page = extract(auditor, old.read_bytes())
    outcomes = parse(page).xpath("//tbody/tr/td[4]/text()")
    assert outcomes == ["Opened", "Outcome unknown", "Failed", "Opened"]
    assert "left out" not in words(page)
    assert AuditEvent.objects.first().data["archives"] == ["2024.jsonl"]
    assert "check digit" in words(extract(auditor, old.read_bytes(), term="60001019907"))
    monkeypatch.setattr(archive_upload, "MAX_BYTES", 100)
    assert "over 100 MB" in words(extract(auditor, old.read_bytes()))


def test_an_edited_or_foreign_archive_gives_no_row(old, auditor, tmp_path):
    edited = old.read_bytes().replace(b"timeout", b"timeouT")
    foreign = (RELEASES[0] / "archive.jsonl").read_bytes()
    for content, message in ((edited, "does not match its hash"), (foreign, "does not belong")):
        assert message in words(extract(auditor, content))
        (tmp_path / "given").write_bytes(content)
        with pytest.raises(CommandError, match=message):
            command(
                "udr_audit_export", "--archive", tmp_path / "given", "--output", tmp_path / "out"
            )
    assert not (tmp_path / "out").exists()


@pytest.fixture
def archived_meanwhile(add, tmp_path, monkeypatch):
    """Record six attempts, and archive them once an export has read the first two."""
    for _ in range(6):
        add("2024-01-01T10:00")
    monkeypatch.setattr(selection, "_BATCH", 2)

    def interrupted(*arguments):
        for number, row in enumerate(selection.oldest_first(*arguments)):
            if number == 1:
                archive("2025-01-01", tmp_path / "archive")
            yield row

    monkeypatch.setattr(export.rows, "oldest_first", interrupted)


def test_an_export_cut_short_by_an_archive_run_fails_and_keeps_the_older_file(
    archived_meanwhile, tmp_path
):
    (out := tmp_path / "out.csv").write_text("older")
    with pytest.raises(CommandError, match="archived while it was running"):
        command("udr_audit_export", "--output", out)
    assert out.read_text() == "older"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_download_that_fails_early_is_a_page(archived_meanwhile, auditor):
    response = auditor.post(f"{LIST}export/", {"format": "xlsx"})
    assert response.status_code == 409
    assert "Export again" in words(response)


def test_a_download_that_fails_late_says_so_and_breaks_off(
    archived_meanwhile, auditor, monkeypatch
):
    monkeypatch.setattr(export, "_CHUNK", 1)
    received = []
    with pytest.raises(AuditProblem):
        received += auditor.post(f"{LIST}export/", {"format": "csv"}).streaming_content
    assert b"THIS FILE IS INCOMPLETE: The export is incomplete, because" in received[-1]


@pytest.mark.parametrize(
    ("is_edited", "result"), [(False, "records 9 to 11 are intact"), (True, "Record 9")]
)
def test_an_archive_run_during_a_verification_changes_no_verdict(
    add, tmp_path, monkeypatch, is_edited, result
):
    for when in ["2024-01-01T10:00"] * 4 + ["2026-01-01T10:00"]:
        add(when)
    monkeypatch.setattr(store, "_BATCH", 2)
    read = store.read

    def interrupted(*span):
        monkeypatch.setattr(store, "read", read)
        for record in read(*span):
            if record.seq == 2:
                archive("2025-01-01", tmp_path / "archive")
                store.query(
                    f"UPDATE udr_integration_loginrequest SET county = 'x' WHERE {is_edited}"
                )
            yield record

    monkeypatch.setattr(store, "read", interrupted)
    try:
        said = command("udr_audit_verify")
    except CommandError as error:
        said = str(error)
    assert result in said


@pytest.mark.parametrize(
    ("asked", "why"),
    [
        ({"term": "60001019907"}, "check digit is wrong"),
        ({"term": "6,0001E+10"}, "a spreadsheet program"),
        ({"term": "6.0001e10", "field": "patient"}, "a spreadsheet program"),
        ({"term": "isikukood 60001019907"}, "check digit is wrong"),
        ({"term": "6000101990"}, "11 digits"),
        ({"term": "600O1019906"}, "only digits"),
        ({"term": "Mary", "field": "patient"}, "only digits"),
        ({"term": "D0123", "field": "staff"}, "such as D01234"),
    ],
)
def test_a_term_that_cannot_be_a_code_is_no_clean_record(auditor, add, asked, why):
    add()
    text = words(auditor.post(LIST, asked, follow=True))
    assert "not a valid code" in text
    assert why in text
    assert ("Nothing matches" in text) is False


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        *((term, [0]) for term in (f"{MARY}.", f"({MARY}),", f"'{MARY}", f"„{MARY}“", f"{MARY}.0")),
        *(
            (term, [1])
            for term in (
                "Jaak Jõeorg",
                "jõeorg",
                "Joeorg, Jaak-Kristjan",
                "jo\u0303eorg",
                "123",
                "0042",
            )
        ),
        *((term, [0]) for term in (f"Isikukood: {MARY}", f"{MARY} (Mary)", f"MARY ÄNN {MARY}")),
        ("Jaak Tamm (Õde)", [1, 0]),
        ("Jaak", [1, 0]),
        ("Jaak Mets", []),
        ("39901012239", []),
    ],
)
def test_a_term_is_found_as_people_write_it(auditor, add, term, expected):
    seqs = [
        add(staff_name="Jaak Tamm"),
        add(staff_name="JAAK-KRISTJAN JÕEORG", patient_code="123", referral_code="0042"),
    ]
    page = auditor.post(LIST, {"term": term}, follow=True)
    assert [seqs.index(row.seq) for row in page.context["rows"]] == expected


@pytest.mark.parametrize(
    "carry",
    [
        lambda line: textwrap.fill(line, 30),
        lambda line: (
            "On Monday:\r\n" + textwrap.indent(textwrap.fill(line, 7), "> > ") + "\r\nBest"
        ),
        lambda line: quopri.encodestring(f"Siin on kontrollpunkt, täna: {line}".encode()).decode(),
        lambda line: f"“{line.upper()}”.".replace("-", "\u2011"),
        lambda line: "\u200b".join(line),
        lambda line: f"<p>&gt; {line[:40]}<br>&gt;&nbsp;{line[40:]}</p> {line}",
    ],
)
def test_a_checkpoint_is_read_however_it_was_carried_but_not_with_a_changed_digit(add, carry):
    add()
    line = command("udr_audit_checkpoint").strip()
    assert "matches" in command("udr_audit_verify", "--checkpoint", carry(line))
    other = "0" if line[-1] != "0" else "1"
    for changed, message in (
        (line[:-1] + other, "differs"),
        (line[:-1], "not a check"),
        (line + "0", "not a check"),
    ):
        with pytest.raises(CommandError, match=message):
            command("udr_audit_verify", "--checkpoint", carry(changed))
    with pytest.raises(CommandError, match="several"):
        command("udr_audit_verify", "--checkpoint", f"{line} {line[:-1]}{other}")


def test_every_event_is_a_sentence_in_both_languages_and_every_format(
    old, auditor, udr_configuration, tmp_path
):
    udr_configuration.name, udr_configuration.is_active = "=1+1", False
    udr_configuration.save()
    auditor.post(LIST, {"term": MARY, "outcome": "failed", "since": "1.2.2026"}, follow=True)
    for page in ("overview/", "prompts/", "10/change/"):
        auditor.get(LIST + page)
    extract(auditor), auditor.post(f"{LIST}verify/"), auditor.get(EVENTS), exported("--events")
    english, estonian = (
        parse(auditor.get(EVENTS, headers={"Accept-Language": language}))
        .get_element_by_id("result_list")
        .text_content()
        for language in ("en", "et")
    )
    assert "Name: Sandbox → =1+1" in english
    assert (
        f"Searched the login attempts. Search for: {MARY} From: 01.02.2026 Outcome: Failed"
        in english
    )
    assert "Aktiivne: jah → ei" in estonian
    assert not [each for each in ("{", "is_active", "page") if each in english + estonian]
    (action,) = parse(auditor.get(EVENTS, {"action": "configuration_changed"})).xpath(
        "//form[button[@name='format']]/@action"
    )
    (row,) = map(json.loads, auditor.post(action, {"format": "jsonl"}).getvalue().splitlines())
    assert row["organization_code"] == "10000001"
    assert "Active: yes → no" in row["text"]
    for name in ("csv", "xlsx", "ndjson"):
        command("udr_audit_export", "--events", "--output", tmp_path / f"events.{name}")
    assert "What happened" in (tmp_path / "events.csv").read_text()
    assert openpyxl.load_workbook(tmp_path / "events.xlsx").active.max_row > 10
    assert (
        len(
            [
                *map(
                    FhirAuditEvent.model_validate_json,
                    (tmp_path / "events.ndjson").read_text().splitlines(),
                )
            ]
        )
        > 10
    )


def test_a_damaged_or_unknown_event_is_still_listed(auditor, udr_configuration):
    store.query("UPDATE udr_integration_auditevent SET details = '[1'")
    assert "Configuration added. [1" in words(auditor.get(EVENTS))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--organization", ""], "needs a registry code"),
        (["--events", "--patient", MARY], "cannot be used with --events"),
    ],
)
def test_a_flag_that_would_select_wrongly_is_refused(db, arguments, message):
    with pytest.raises(CommandError, match=message):
        exported(*arguments)
