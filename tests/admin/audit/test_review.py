"""Verifying in the admin, and what is worth a look."""

import pytest
import time_machine

from tests.support import command, parse, words
from udr_integration.admin.audit import verification
from udr_integration.audit.chain import store
from udr_integration.audit.models import AuditEvent

LIST = "/admin/udr_integration/loginrequest/"
VERIFY = f"{LIST}verify/"


@pytest.fixture
def log(add, monkeypatch):
    monkeypatch.setattr(verification, "_BITE", 3)
    monkeypatch.setattr(verification, "_BITES", 1)
    for when in ["2024-01-01T10:00"] * 3 + ["2026-01-01T10:00"] * 2:
        add(when)


def verify(client, checkpoint="", meanwhile=lambda: None):
    page, shares = parse(client.post(VERIFY, {"checkpoint": checkpoint})), []
    while states := page.xpath("//input[@name='state']/@value"):
        shares += page.xpath("//progress/@value")
        if len(shares) == 1:
            meanwhile()
        page = parse(client.post(VERIFY, {"state": states[0]}))
    return page.xpath("string(//@data-udr-result)"), page, shares


def test_a_verification_goes_in_steps_and_hands_out_a_checkpoint(log, auditor):
    expected = command("udr_audit_checkpoint").strip()
    result, page, shares = verify(auditor)
    assert (result, shares) == ("whole", ["30", "60", "90"])
    assert page.get_element_by_id("udr-checkpoint").text == expected
    assert "What a pass does not prove" in page.text_content()
    assert verify(auditor, f"> {expected[:40]}\n> {expected[40:]}")[0] == "matches"
    assert AuditEvent.objects.first().data == {"result": "matches", "checkpoint": expected}
    assert "matches the checkpoint" in words(auditor.get(f"{LIST}overview/"))


def test_a_broken_log_fails_with_no_checkpoint_and_the_overview_says_so(log, auditor):
    assert "no verification" in words(auditor.get(f"{LIST}overview/"))
    store.query("UPDATE udr_integration_loginrequest SET county = 'x' WHERE seq = 7")
    result, page, _ = verify(auditor)
    assert (result, page.xpath("//*[@id='udr-checkpoint']")) == ("broken", [])
    assert "it did not pass" in words(auditor.get(f"{LIST}overview/"))
    assert "Record 7: its content does not" in words(
        auditor.get("/admin/udr_integration/auditevent/")
    )


def test_a_checkpoint_that_differs_is_told_apart_from_a_broken_chain(log, auditor):
    assert verify(auditor, f"udr-checkpoint:1:2:{'0' * 64}")[0] == "differs"
    assert "did not match the checkpoint given" in words(auditor.get(f"{LIST}overview/"))


def test_a_record_changed_between_two_steps_is_found(log, auditor):
    def cut():
        store.query("DELETE FROM udr_integration_auditlink WHERE seq = 4")

    assert verify(auditor, meanwhile=cut)[0] == "broken"


def test_a_tail_cut_between_two_steps_is_found(log, auditor):
    def cut():
        for table in ("auditlink", "loginrequest", "loginoutcome"):
            store.query(f"DELETE FROM udr_integration_{table} WHERE seq > 6")

    assert verify(auditor, meanwhile=cut)[0] == "broken"


def test_an_archive_run_between_steps_is_no_tampering_and_its_checkpoint_no_pass(
    log, auditor, tmp_path
):
    def archive():
        command("udr_audit_archive", "--before", "2025-01-01", "--output", tmp_path / "a")

    early = f"udr-checkpoint:1:2:{store.position(2).hash}"
    assert verify(auditor, meanwhile=archive)[0] == "whole"
    assert verify(auditor, early)[0] == "archived"


def test_a_changed_old_or_borrowed_state_and_a_bad_checkpoint_verify_nothing(
    log, auditor, superuser
):
    (state,) = parse(auditor.post(VERIFY)).xpath("//input[@name='state']/@value")
    assert "Start again" in words(auditor.post(VERIFY, {"state": "A" + state}))
    assert "Start again" in words(superuser.post(VERIFY, {"state": state}))
    with time_machine.travel(verification.time.time() + 3700):
        assert "Start again" in words(auditor.post(VERIFY, {"state": state}))
    for text in ("7:abc", "&#" + "1" * 5000):
        assert "not a checkpoint" in words(auditor.post(VERIFY, {"checkpoint": text}))
    assert not AuditEvent.objects.exists()


def prompts(auditor):
    page = parse(auditor.get(f"{LIST}prompts/", {"since": "1.3.2026", "until": "31.3.2026"}))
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


def test_each_rule_lists_its_case_and_leads_to_just_its_records(auditor, add):
    def by(name, code, **fields):
        return {
            "username": name,
            "staff_code": code,
            "staff_name": name.title(),
            "organization_code": "1",
        } | fields

    add("2020-01-01T10:00", **by("anu", "28001010008"))
    add("2020-01-01T10:00", **by("elsewhere", "39901012239", organization_code="2"))
    for patient in ("38001085718", "38001085718", "28001010008", "39901012239", "60001019906"):
        add(**by("<b>jaak", "38001085718", patient_code=patient))
    for day, patients in {2: 3, 3: 2, 4: 4, 5: 10}.items():
        for number in range(patients):
            add(f"2026-03-0{day}T22:30", **by("busy", "D00001", patient_code=f"1{number}"))
    for code in ("not_permitted", "other_users_button", "not_permitted", ""):
        add(error=code, username="refused")
    add(error="impersonated", username="root")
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
