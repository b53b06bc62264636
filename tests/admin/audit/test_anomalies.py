"""The page "Worth a look" lists each pattern and links to its attempts."""

from tests.support import command, parse, words

PROMPTS = "/admin/udr_integration/loginrequest/prompts/"
MARCH = {"since": "1.3.2026", "until": "31.3.2026"}


def prompts(auditor, period=MARCH):
    """Return each rule's lines, with the number of records that each leads to."""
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
    for day in (2, 3, 3, 9):
        add(f"2026-03-0{day}T10:00", **by("curious", "D00001", patient_code="40504040001"))
    for code in ("not_permitted", "other_users_button", "not_permitted", "expired_button", ""):
        add(error=code, username="refused")
    for code in ("impersonated", "expired_button"):
        add(error=code, username="root")
    assert prompts(auditor) == {
        "own": [("<b>jaak: 2 attempts", 2)],
        "colleague": [("<b>jaak → Anu: 1 attempt", 1)],
        "days": [("curious → 40504040001: on 3 days", 4)],
        "refused": [("refused: 3 attempts", 3)],
        "impersonated": [("root: 1 attempt", 1)],
    }


def test_ordinary_work_and_outages_prompt_nothing(auditor, add):
    for day in range(2, 7):
        for number in range(11):
            add(f"2026-03-0{day}T10:00", username="steady", patient_code=f"{day}{number}")
    add("2026-03-02T10:00", username="one patient")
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
    warning = "This list may be incomplete. It misses colleagues"
    assert list(prompts(auditor)) == ["colleague"]
    assert warning not in words(auditor.get(PROMPTS, MARCH))
    command("udr_audit_archive", "--before", "2021-01-01", "--output", tmp_path / "archive")
    (section,) = parse(auditor.get(PROMPTS, MARCH)).xpath("//*[@data-udr-rule='colleague']")
    assert warning in section.text_content()


def test_the_five_pairs_with_the_most_days_are_ranked(auditor, add):
    for patient, days in {"11": 3, "12": 13, "13": 4, "14": 6, "15": 5, "16": 7}.items():
        for day in range(1, days + 1):
            add(f"2026-03-{day:02}T10:00", username="nurse", patient_code=patient)
    add("2026-03-20T10:00", username="other", patient_code="12")
    add("2026-04-01T10:00", username="nurse", patient_code="12")  # This is too late.
    assert prompts(auditor)["days"] == [
        (f"nurse → {patient}: on {days} days", days)
        for patient, days in {"12": 13, "16": 7, "14": 6, "15": 5, "13": 4}.items()
    ]


def test_days_are_the_clinics_own(auditor, add):
    for when in ("2026-03-02T21:30", "2026-03-02T22:30", "2026-03-03T10:00"):
        add(when)
    assert prompts(auditor) == {}
    add("2026-03-03T22:30")
    assert prompts(auditor) == {"days": [("Õde → 60001019906: on 3 days", 4)]}


def test_a_full_year_is_split_into_local_days_in_summer_and_winter_time(auditor, add):
    midnights = ["2023-12-31T22:00", "2024-03-31T21:00", "2024-10-27T22:00"]
    just_before_midnight = ["2024-03-31T20:59", "2024-10-27T21:59", "2024-12-31T21:59"]
    for when in midnights + just_before_midnight:
        add(when)
    year = {"since": "1.1.2024", "until": "31.12.2024"}
    assert prompts(auditor, year) == {"days": [("Õde → 60001019906: on 6 days", 6)]}
    per_day = auditor.get(PROMPTS.replace("prompts", "overview"), year).context["figures"].per_day
    busy_days = [f"{day:%d.%m}" for day, count in per_day.items() if count]
    assert busy_days == ["01.01", "31.03", "01.04", "27.10", "28.10", "31.12"]
