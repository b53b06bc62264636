"""What is worth a look."""

import random
from datetime import date

import pytest
from django.db import models

from tests.support import command, parse, words
from udr_integration.audit.chain import store
from udr_integration.audit.dates import each_day, start_of
from udr_integration.audit.models import LoginRequest

PROMPTS = "/admin/udr_integration/loginrequest/prompts/"
MARCH = {"since": "1.3.2026", "until": "31.3.2026"}
TUESDAY, THURSDAY = 1, 3


def prompts(auditor, period=MARCH):
    """Each rule's lines, with the number of records that each leads to."""
    page = parse(auditor.get(PROMPTS, period))
    return {
        section.get("data-udr-rule"): [
            (
                " ".join(link.getparent().text_content().split()),
                len(auditor.get(link.get("href"), follow=True).context["rows"]),
            )
            for link in section.iter("a")
        ]
        for section in page.xpath("//section[.//a]")
    }


def by(name, code, **fields):
    staff = {"username": name, "staff_code": code, "staff_name": name.title()}
    return {**staff, "organization_code": "1", **fields}


def test_each_rule_lists_its_case_and_leads_to_just_its_records(auditor, add):
    add("2020-01-01T10:00", **by("anu", "28001010008"))
    add("2020-01-01T10:00", **by("elsewhere", "39901012239", organization_code="2"))
    for patient in ("38001085718", "38001085718", "28001010008", "39901012239", "60001019906"):
        add(**by("<b>jaak", "38001085718", patient_code=patient))
    add(**by("<b>jaak", "38001085718", patient_code="28001010008", organization_code="2"))
    for day, patients in {2: 3, 3: 2, 4: 4, 5: 10}.items():
        for number in range(patients):
            add(f"2026-03-0{day}T22:30", **by("busy", "D00001", patient_code=f"1{number}"))
    for code in ("not_permitted", "other_users_button", "not_permitted", "expired_button", ""):
        add(error=code, username="refused")
    for code in ("impersonated", "expired_button"):
        add(error=code, username="root")
    assert prompts(auditor) == {
        "own": [("<b>jaak: attempts: 2", 2)],
        "colleague": [("<b>jaak → Anu: attempts: 1", 1)],
        "many": [("busy: 10 patients on 06.03.2026, usually 3", 10)],
        "refused": [("refused: attempts: 3", 3)],
        "impersonated": [("root: attempts: 1", 1)],
    }


def test_ordinary_work_and_outages_prompt_nothing(auditor, add):
    for day in range(2, 7):
        for number in range(11):
            add(f"2026-03-0{day}T10:00", username="steady", patient_code=f"1{number}")
        add(f"2026-03-0{day}T10:00", username="one patient")
    for _ in range(11):
        add("2026-03-09T10:00", username="one patient")
    for code in ["expired_button", "paused", "timeout"] * 3 + ["not_permitted"] * 2:
        add(error=code, patient_code="")
    assert prompts(auditor) == {}


def test_an_unknown_rule_leads_nowhere(auditor, add):
    assert auditor.get(f"{PROMPTS}nonsense/{add()}/").status_code == 404


def test_the_page_says_that_archiving_hides_a_colleague(auditor, add, tmp_path):
    add("2020-01-01T10:00", **by("anu", "28001010008"))
    add(**by("jaak", "38001085718", patient_code="28001010008"))
    warning = "A colleague whose own attempts have all been archived is not recognised"
    assert list(prompts(auditor)) == ["colleague"]
    assert warning not in words(auditor.get(PROMPTS, MARCH))
    command("udr_audit_archive", "--before", "2021-01-01", "--output", tmp_path / "archive")
    (section,) = parse(auditor.get(PROMPTS, MARCH)).xpath("//*[@data-udr-rule='colleague']")
    assert warning in section.text_content()


def patients_of_the_day(day, chance):
    """A made-up clinic, where an ordinary day has two to six patients."""
    patients = {name: chance.randint(2, 6) for name in ("weekly", "fortnightly", "once", "plain")}
    patients["always"] = chance.randint(18, 26)
    if day.weekday() == TUESDAY:
        patients["weekly"] = chance.randint(14, 28)
    if day.weekday() == THURSDAY and day.isocalendar().week % 2 == 0:
        patients["fortnightly"] = chance.randint(16, 26)
    if day == date(2025, 9, 17):
        patients["once"] = 24
    if day == date(2025, 6, 10):  # On the day of the shift, but far above it too.
        patients["weekly"] = 90
    return patients


@pytest.fixture
def made_up_year(db):
    """Written round the chain, which these pages do not read, to be quick."""
    chance = random.Random(2025)
    attempts = []
    for day in each_day(date(2025, 1, 1), date(2025, 12, 31)):
        if day.weekday() >= 5:
            continue
        for username, patients in patients_of_the_day(day, chance).items():
            for number in range(patients):
                attempt = LoginRequest(
                    seq=10**6 + len(attempts),
                    time=start_of(day),
                    username=username,
                    username_key=username,
                    organization_code="1",
                    patient_code=f"1{number}",
                )
                attempts.append(attempt)
    models.QuerySet(LoginRequest, using=store.alias()).bulk_create(attempts, batch_size=500)


def test_in_a_year_no_regular_shift_is_a_line_and_someone_always_far_above_is_one(
    auditor, made_up_year
):
    def lines(since, until):
        found = prompts(auditor, {"since": since, "until": until})
        return [text for text, _records in found["many"]]

    assert lines("1.1.2025", "31.12.2025") == [
        "always: usually 22 patients a day, and their colleagues 4",
        "once: 24 patients on 17.09.2025, usually 4",
        "weekly: 90 patients on 10.06.2025, usually 5",
    ]
    # A short period knows a shift too, even the first one in the log.
    for period in (("1.11.2025", "30.11.2025"), ("7.1.2025", "9.1.2025")):
        assert [line.partition(":")[0] for line in lines(*period)] == ["always"]
    one_day = {"since": "3.3.2025", "until": "3.3.2025"}
    ((_line, records),) = prompts(auditor, one_day)["many"]
    on_that_day = LoginRequest.objects.filter(time=start_of(date(2025, 3, 3)))
    assert records == on_that_day.filter(username="always").count()


def test_a_user_is_compared_only_with_colleagues_at_the_same_organisation(auditor, add):
    for day in range(2, 6):
        when = f"2026-03-0{day}T10:00"
        for number in range(10):
            add(when, **by("hospital", "D00001", organization_code="2", patient_code=f"1{number}"))
        add(when, **by("anu", "D00002"))
        add(when, **by("jaak", "D00003"))
    assert prompts(auditor) == {}
