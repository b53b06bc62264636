"""A patient's extract includes archives, whether a command makes it or an auditor uploads them."""

import io
import tempfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.test import Client

from tests.support import command, parse, words
from tests.support.full_disk import files_limited_to
from udr_integration.audit.models import AuditEvent
from udr_integration.models import Service

EXTRACT = "/admin/udr_integration/loginrequest/extract/"
MARY = "60001019906"
KASK, TAMM = "10000001", "10000018"


@pytest.fixture
def archives(add, tmp_path):
    """Archive one attempt of Mary's for each of two years, and leave one in the live log."""
    Service.objects.create(code="AKA001", name="Kardioloogi vastuvõtt")
    add("2023-02-01T10:00", organization_code=KASK, service_code="AKA001", staff_name="Õie Tamm")
    add("2024-02-01T10:00", "timeout", organization_code=TAMM, organization_name="<b>Tamm")
    add("2024-03-01T10:00", organization_code=TAMM, patient_code="38001085718")
    add("2026-03-01T10:00", organization_code=KASK)
    paths = [tmp_path / f"vault-{year}.jsonl" for year in (2023, 2024)]
    for path, before in zip(paths, ("2024-01-01", "2025-01-01"), strict=True):
        command("udr_audit_archive", "--before", before, "--output", path)
    return paths


def extract(*arguments):
    """Return the command's HTML and its warnings."""
    output, errors = io.StringIO(), io.StringIO()
    arguments = ["--format=extract", "--patient", MARY, *map(str, arguments)]
    call_command("udr_audit_export", *arguments, stdout=output, stderr=errors)
    return output.getvalue(), errors.getvalue()


def cells(page):
    return [
        [cell.text_content().strip() for cell in row] for row in parse(page).xpath("//tbody/tr")
    ]


def test_the_command_answers_from_archives_and_the_live_log(archives):
    page, warnings = extract("--archive", archives[1], "--archive", archives[0])
    assert cells(page) == [
        ["01.02.2023 12:00", "Service search: Kardioloogi vastuvõtt (AKA001)", KASK, "Opened"],
        ["01.02.2024 12:00", "Service search", f"<b>Tamm {TAMM}", "Failed"],
        ["01.03.2026 12:00", "Service search", KASK, "Opened"],
    ]
    assert warnings == ""
    assert [
        text for text in ("incomplete", "Õie", "Õde", "vault", "38001085718") if text in page
    ] == []
    assert not parse(page).xpath("//*[@data-udr-damaged]")
    event = AuditEvent.objects.filter(action="viewed").earliest("seq")
    assert event.data["page"] == "extract"
    assert event.data["term"] == MARY


def test_the_command_gives_one_practice_only_its_own_attempts(archives):
    page, _warnings = extract("--organization", KASK, *(f"--archive={each}" for each in archives))
    assert [row[2] for row in cells(page)] == [KASK, KASK]
    assert TAMM not in page


def test_an_extract_names_missing_periods_and_only_the_operator_is_told_the_files(
    archives, auditor
):
    page, warnings = extract("--archive", archives[0])
    assert "archived and are left out: 01.02.2024 – 01.03.2024." in words(page)
    assert "vault" not in page
    assert "vault-2024.jsonl" in warnings
    in_admin = auditor.post(EXTRACT, {"term": MARY})
    assert "left out: 01.02.2023 – 01.02.2023; 01.02.2024 – 01.03.2024." in words(in_admin)
    assert b"vault" not in in_admin.content


def test_the_file_needs_no_server_and_its_ending_chooses_the_format(archives, tmp_path, settings):
    settings.LANGUAGE_CODE = "et"
    command("udr_audit_export", "--patient", MARY, "--output", tmp_path / "answer.html")
    page = parse((tmp_path / "answer.html").read_text("utf-8"))
    assert page.get("lang") == "et"
    assert ".udr-extract" in page.findtext(".//style")
    assert page.xpath("//@href | //@src") == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Add --patient CODE"),
        (["--events"], "Add --patient CODE"),
        (["--patient", ""], "needs a personal code"),
        (["--patient", "60001019907"], "check digit"),
    ],
)
def test_an_extract_needs_one_valid_patient(db, arguments, message):
    with pytest.raises(CommandError, match=message):
        command("udr_audit_export", "--format=extract", *arguments)


def test_an_upload_to_a_full_disk_names_the_cause(
    archives, auditor, settings, tmp_path, monkeypatch
):
    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 100
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))

    def upload():
        files = [SimpleUploadedFile(path.name, path.read_bytes()) for path in archives]
        return auditor.post(EXTRACT, {"term": MARY, "archives": files})

    with files_limited_to(500):
        page = upload()
    assert "temporary folder (File too large). The disk may be full." in words(page)
    assert len(cells(upload())) == 3
    assert list(folder.iterdir()) == []


def test_the_extract_needs_a_csrf_token(auditor):
    strict = Client(enforce_csrf_checks=True)
    strict.cookies = auditor.cookies
    (token,) = parse(strict.get(EXTRACT)).xpath("//form[@enctype]/*[@name='csrfmiddlewaretoken']")
    assert strict.post(EXTRACT, {"term": MARY}).status_code == 403
    assert cells(strict.post(EXTRACT, {"term": MARY, token.name: token.value}))
