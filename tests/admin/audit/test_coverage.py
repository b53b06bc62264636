"""Each page says whose log and which period it covers, and marks its own tab."""

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support import command, parse, words
from udr_integration.adapter import Adapter
from udr_integration.models import Service

LIST = "/admin/udr_integration/loginrequest/"
EVENTS = "/admin/udr_integration/auditevent/"
KASK, TAMM = "10000001", "10000018"
KASKS_NAME = "Liivakasti Perearstid OÜ 10000001"
TAMMS_NAME = "<b>Tamme Kliinik 10000018"


@pytest.fixture
def limit_to(add, udr_configuration, monkeypatch):
    """Return a function that sets the scope. Kask has only a configuration, Tamm only records."""
    add("2026-01-01T10:00", organization_code=TAMM, organization_name="An earlier name")
    add("2026-03-01T10:00", organization_code=TAMM, organization_name="<b>Tamme Kliinik")
    return lambda codes: monkeypatch.setattr(Adapter, "organizations", lambda self: codes)


@pytest.mark.parametrize(
    ("codes", "chosen", "whose"),
    [
        ([KASK], "", f"of {KASKS_NAME}."),
        ([TAMM], "", f"of {TAMMS_NAME}."),
        ([KASK, TAMM], "", f"of {TAMMS_NAME}; {KASKS_NAME}."),
        (None, KASK, f"of {KASKS_NAME}."),
        (None, "", f"in this system. Organisations: {TAMMS_NAME}; {KASKS_NAME}."),
    ],
)
def test_an_empty_extract_names_whose_log_it_covers(auditor, limit_to, codes, chosen, whose):
    limit_to(codes)
    text = words(auditor.post(f"{LIST}extract/", {"term": "38001085718", "organization": chosen}))
    assert "None in this period." in text
    assert whose in text


def test_an_auditor_with_no_organisation_gets_no_extract_or_export_but_the_reason(
    auditor, limit_to
):
    limit_to([])
    for page in (
        auditor.get(f"{LIST}extract/"),
        auditor.post(f"{LIST}extract/", {"term": "60001019906"}),
        auditor.post(f"{LIST}export/", {"format": "csv"}),
    ):
        assert "Your account has no organisation" in words(page)
        assert "None in this period" not in words(page)
    assert "Your account has no organisation" in words(auditor.get(LIST))


@pytest.mark.parametrize(
    ("asked", "period"),
    [
        ({}, "from the beginning of the log to today, 02.04.2020."),
        ({"since": "1.2.2020"}, "from 01.02.2020 to today, 02.04.2020."),
        ({"until": "1.3.2020"}, "from the beginning of the log to 01.03.2020."),
        ({"since": "1.2.2020", "until": "1.3.2020"}, "01.02.2020 – 01.03.2020."),
    ],
)
def test_an_extract_names_its_period_and_when_it_was_made(auditor, asked, period):
    with time_machine.travel("2020-04-01T22:30Z", tick=False):
        text = words(auditor.post(f"{LIST}extract/", {"term": "38001085718", **asked}))
    assert f"Period: {period} Extract made: 02.04.2020 01:30" in text


def test_every_page_about_records_names_whose_log_and_which_period(auditor, limit_to):
    limit_to([KASK])
    period = {"since": "1.2.2026", "until": "1.3.2026"}
    pages = [auditor.get(url, period) for url in (f"{LIST}overview/", f"{LIST}prompts/", EVENTS)]
    for page in [*pages, auditor.post(LIST, period, follow=True)]:
        assert f"Covers the log of {KASKS_NAME}. Period: 01.02.2026 – 01.03.2026." in words(page)


def test_an_extract_names_the_services_in_one_query(auditor, add):
    Service.objects.create(code="AKA001", name="Kardioloogi vastuvõtt")
    Service.objects.create(code="AAI001", name="Allergoloogi vastuvõtt")
    for code in ("AKA001", "AAI001", "ZZZ999", ""):
        add(service_code=code)
    with CaptureQueriesContext(connection) as queries:
        page = auditor.post(f"{LIST}extract/", {"term": "60001019906"})
    assert parse(page).xpath("//tbody/tr/td[2]/text()") == [
        "Service search: Kardioloogi vastuvõtt (AKA001)",
        "Service search: Allergoloogi vastuvõtt (AAI001)",
        "Service search: ZZZ999",
        "Service search",
    ]
    assert len([each for each in queries if "udr_integration_service" in each["sql"]]) == 1


def test_the_navigation_marks_the_current_page(auditor, add):
    seq = add()
    urls = parse(auditor.get(LIST)).xpath("//nav[contains(@class, 'udr-tabs')]/a/@href")
    assert len(urls) == 6
    for url, tab in [*zip(urls, urls, strict=True), (f"{LIST}{seq}/change/", LIST)]:
        current = "//nav[contains(@class, 'udr-tabs')]/a[@aria-current='page']/@href"
        assert parse(auditor.get(url)).xpath(current) == [tab]


def test_the_list_names_the_service_too(auditor, add):
    Service.objects.create(code="AKA001", name="Kardioloogi vastuvõtt")
    add(service_code="AKA001")
    assert "Service search: Kardioloogi vastuvõtt (AKA001)" in words(auditor.get(LIST))


@pytest.fixture
def archive(add, tmp_path):
    add("2024-01-01T10:00", referral_code="20240101777")
    command("udr_audit_archive", "--before", "2025-01-01", "--output", tmp_path / "2024.jsonl")
    return tmp_path / "2024.jsonl"


@pytest.mark.parametrize("number", ["20240101777", "777"])
def test_a_number_that_may_be_an_archived_referrals_names_the_archive(auditor, archive, number):
    said = words(auditor.post(LIST, {"term": number}))
    assert "2024.jsonl" in said
    assert ("not a valid code" in said) is False
    assert "It is also not a valid personal code" in said
    later = words(auditor.post(LIST, {"term": number, "since": "1.1.2025"}))
    assert ("2024.jsonl" in later) is False
    assert "not a valid code" in later


def test_the_list_names_an_archive_whether_or_not_its_file_still_exists(auditor, archive):
    archive.unlink()
    assert "2024.jsonl (01.01.2024 – 01.01.2024)" in words(auditor.get(LIST))


@pytest.mark.parametrize("typo", [{"term": "60001019907"}, {"since": "31.2.2024"}, {"term": ""}])
def test_after_a_typo_the_extracts_form_asks_for_the_archives_again(auditor, archive, typo):
    asked = {"term": "60001019906"} | typo
    assert "archives again" not in words(auditor.post(f"{LIST}extract/", asked))
    with archive.open("rb") as file:
        page = auditor.post(f"{LIST}extract/", asked | {"archives": file})
    assert "Choose the archives again" in words(page)
