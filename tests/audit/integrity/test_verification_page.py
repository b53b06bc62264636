"""Verifying the log in the admin, and what the overview says about it."""

import random
import time
from datetime import UTC, datetime
from unittest.mock import Mock

import pytest
import time_machine
from django.core.management import CommandError

from tests.support import command, parse, words
from udr_integration.admin.audit import verification
from udr_integration.audit.chain import recording, store, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.records import Record
from udr_integration.audit.integrity import segments, verification_history
from udr_integration.audit.models import AUDIT_MODELS, AuditEvent, PendingEvent
from udr_integration.db import retries
from udr_integration.xroad import UdrError

LIST = "/admin/udr_integration/loginrequest/"
VERIFY = f"{LIST}verify/"


@pytest.fixture
def log(add, monkeypatch):
    monkeypatch.setattr(verification, "_BATCH", 3)
    monkeypatch.setattr(verification, "_BATCHES_A_STEP", 1)
    for when in ["2024-01-01T10:00"] * 3 + ["2026-01-01T10:00"] * 2:
        add(when)


def verify(client, checkpoint="", meanwhile=lambda: None):
    """Take every step, and return the result, its page and the percentages shown on the way."""
    page, shares = parse(client.post(VERIFY, {"checkpoint": checkpoint}, follow=True)), []
    while states := page.xpath("//input[@name='state']/@value"):
        shares += page.xpath("//progress/@value")
        if len(shares) == 1:
            meanwhile()
        page = parse(client.post(VERIFY, {"state": states[0]}, follow=True))
    return page.xpath("string(//@data-udr-result)"), page, shares


def test_a_verification_goes_in_steps_and_hands_out_a_checkpoint(log, auditor):
    expected = command("udr_audit_checkpoint").strip()
    result, page, shares = verify(auditor)
    assert result == "whole"
    assert shares == ["30", "60", "90"]
    assert page.get_element_by_id("udr-checkpoint").text == expected
    assert "What a successful verification does not prove" in page.text_content()
    assert verify(auditor, f"> {expected[:40]}\n> {expected[40:]}")[0] == "matches"
    recorded = AuditEvent.objects.first().data
    assert recorded["result"] == "matches"
    assert recorded["checkpoint"] == expected
    assert "matches the checkpoint" in words(auditor.get(f"{LIST}overview/"))


def test_a_broken_log_fails_with_no_checkpoint_and_the_overview_says_so(log, auditor):
    assert "no record of a verification" in words(auditor.get(f"{LIST}overview/"))
    store.query("UPDATE udr_integration_loginrequest SET county = 'x' WHERE seq = 7")
    result, page, _ = verify(auditor)
    assert result == "broken"
    assert not page.xpath("//*[@id='udr-checkpoint']")
    assert "The log did not pass" in words(auditor.get(f"{LIST}overview/"))
    assert "Record 7: its content does not" in words(
        auditor.get("/admin/udr_integration/auditevent/")
    )


def test_a_checkpoint_that_differs_is_told_apart_from_a_broken_chain(log, auditor):
    assert verify(auditor, f"udr-checkpoint:1:2:{'0' * 64}")[0] == "differs"
    assert "The log did not match the checkpoint" in words(auditor.get(f"{LIST}overview/"))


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
    with time_machine.travel(time.time() + 3700):
        assert "Start again" in words(auditor.post(VERIFY, {"state": state}))
    for text in ("7:abc", "&#" + "1" * 5000):
        assert "not a checkpoint" in words(auditor.post(VERIFY, {"checkpoint": text}))
    assert not AuditEvent.objects.exists()


def edit(*seqs, county="x"):
    for seq in seqs:
        store.query(
            "UPDATE udr_integration_loginrequest SET county = %s WHERE seq = %s", [county, seq]
        )


def cut_after(seq):
    for model in AUDIT_MODELS:
        store.query(f"DELETE FROM {model._meta.db_table} WHERE seq > %s", [seq])


def checkpoint(seq):
    return f"udr-checkpoint:1:{seq}:{store.position(seq).hash}"


def marks(client):
    """Return the class of each line about verification on the overview, without `udr-`."""
    found = parse(client.get(f"{LIST}overview/")).find_class("udr-mark")
    return [each.get("class").removeprefix("udr-mark udr-") for each in found]


def archive_all(path):
    command("udr_audit_archive", "--before", "2999-01-01", "--output", path)


def test_a_result_says_when_it_was_made_and_what_was_checked(log, auditor):
    given = checkpoint(4)
    with time_machine.travel(datetime(2026, 2, 3, 10, 0, tzinfo=UTC)):
        passed = " ".join(verify(auditor, given)[1].text_content().split())
        edit(3)
        failed = " ".join(verify(auditor, given)[1].text_content().split())
    for said in (passed, failed):
        assert "ended on 03.02.2026 12:00. Covers the log of every organisation" in said
        assert f"entered is for record 4 and has this hash: {store.position(4).hash}" in said
        assert given not in said
    assert "Period: 01.01.2024 – 01.01.2026." in passed
    assert "Records 1 to 10 are intact." in passed


def test_a_pass_in_the_overview_says_how_far_it_reaches(log, auditor, tmp_path):
    verify(auditor, checkpoint(4))
    said = words(auditor.get(f"{LIST}overview/"))
    assert "covers only the records up to number 4." in said
    assert "Archived records" not in said
    archive_all(path := tmp_path / "2024.jsonl")
    verify(auditor)
    assert "Archived records were not verified." in words(auditor.get(f"{LIST}overview/"))
    command("udr_audit_verify", "--record", "--archive", path)
    assert "Archives that were read: 2024.jsonl." in words(auditor.get(f"{LIST}overview/"))


def test_a_failure_stays_beside_every_weaker_run(log, auditor, add):
    older, held = checkpoint(4), checkpoint(10)
    cut_after(6)
    for _ in range(3):
        add()
    of_the_cut_log = [checkpoint(10), checkpoint(12)]
    assert verify(auditor, held)[0] == "differs"
    assert marks(auditor) == ["fail"]
    for weaker in ("", older, *of_the_cut_log, f"udr-checkpoint:1:0:{'0' * 64}"):
        result, page, _ = verify(auditor, weaker)
        assert result == ("matches" if weaker else "whole")
        assert len(page.find_class("udr-fail")) == 1
        assert not page.find_class("udr-pass")
        assert marks(auditor) == ["fail", "warning"]
    said = words(auditor.get(f"{LIST}overview/"))
    assert "Repairing the log does not close the finding" in said
    assert "To close the finding, enter the reason for that failure" in said


@pytest.mark.parametrize(
    ("failed_with", "passed_with"), [(None, None), (None, 4), (8, 8), (8, 10), (8, 6), (8, None)]
)
def test_no_pass_closes_the_finding_of_an_edit_that_was_undone(
    log, auditor, failed_with, passed_with
):
    edit(3)
    assert verify(auditor, checkpoint(failed_with) if failed_with else "")[0] == "broken"
    edit(3, county="")
    verify(auditor, checkpoint(passed_with) if passed_with else "")
    assert marks(auditor) == ["fail", "warning"]


def test_different_failures_are_separate_findings(log, auditor):
    for _ in range(2):
        verify(auditor, f"udr-checkpoint:1:2:{'a' * 64}")
    edit(3)
    verify(auditor)
    assert marks(auditor) == ["fail", "fail"]
    edit(3, county="")
    verify(auditor)
    assert marks(auditor) == ["fail", "fail", "warning"]


def test_a_run_that_began_before_a_failure_does_not_end_it(log, auditor, superuser):
    def fail():
        edit(1)
        assert verify(superuser)[0] == "broken"

    assert verify(auditor, meanwhile=fail)[0] == "whole"
    assert marks(auditor) == ["fail", "warning"]


def test_a_failure_outlives_the_archiving_of_its_event(log, auditor, tmp_path):
    held = checkpoint(10)
    edit(3)
    verify(auditor, held)
    edit(3, county="")
    archive_all(tmp_path / "a")
    archive_all(tmp_path / "b")
    assert not AuditEvent.objects.filter(action="verified").exists()
    assert marks(auditor) == ["fail"]
    assert verify(auditor, held)[0] == "archived"
    assert marks(auditor) == ["fail", "warning"]
    command("udr_audit_verify", "--record", "--checkpoint", held, "--archive", tmp_path / "a")
    assert marks(auditor) == ["fail", "warning"]
    archive_all(tmp_path / "c")
    assert marks(auditor) == ["fail"]


def test_the_command_records_only_when_asked_and_warns_of_an_open_finding(log, auditor, capsys):
    edit(3)
    for flags, expected in (([], []), (["--record"], ["fail"])):
        with pytest.raises(CommandError, match="Record 3"):
            command("udr_audit_verify", *flags)
        assert marks(auditor) == expected
    edit(3, county="")
    command("udr_audit_verify")
    assert "An earlier verification of the log failed" in capsys.readouterr().err
    assert marks(auditor) == ["fail"]
    command("udr_audit_verify", "--record")
    assert "An earlier verification of the log failed" in capsys.readouterr().err
    assert marks(auditor) == ["fail", "warning"]


def test_the_events_of_release_1_1_are_weighed_in_the_same_way(log, auditor):
    def recorded(**details):
        action = AuditEvent.Action.VERIFIED
        recording.record_event(recording.event_draft(Actor.system(), action, "", details))
        return marks(auditor)

    why = {"seq": 7, "why": "the log ends before the checkpoint"}
    assert recorded(result="differs", checkpoint=checkpoint(8), **why) == ["fail"]
    assert recorded(result="whole") == ["fail", "warning"]
    assert recorded(result="matches", checkpoint=checkpoint(8)) == ["fail", "warning"]


def test_a_damaged_event_counts_as_a_failure_and_takes_no_page_down(log, auditor, tmp_path):
    archive_all(tmp_path / "a")
    verify(auditor)
    store.query("UPDATE udr_integration_auditevent SET details = '[1'")
    store.query("UPDATE udr_integration_auditevent SET time = 'x' WHERE action = 'verified'")
    assert len(parse(auditor.get(VERIFY)).find_class("udr-fail")) == 1
    assert verify(auditor)[0] == "broken"
    assert "list of its archives is damaged" in words(auditor.get(LIST))


def test_only_the_latest_ten_failures_are_listed(log, auditor):
    for digit in "0123456789a":
        with pytest.raises(CommandError):
            command(
                "udr_audit_verify", "--record", "--checkpoint", f"udr-checkpoint:1:2:{digit * 64}"
            )
    assert marks(auditor) == ["fail"] * 10
    assert "open findings are shown. There is 1 more" in words(auditor.get(VERIFY))


def states_of_a_run(client):
    states, page = [], parse(client.post(VERIFY))
    while found := page.xpath("//input[@name='state']/@value"):
        states += found
        page = parse(client.post(VERIFY, {"state": found[0]}, follow=True))
    return states


def test_no_step_of_a_finished_run_can_be_posted_again(log, auditor):
    states = states_of_a_run(auditor)
    edit(1)
    for state in states:
        page = auditor.post(VERIFY, {"state": state})
        assert "has already ended" in words(page)
        assert not parse(page).xpath("//*[@data-udr-result or @data-udr-continue]")
    assert len(states) == 3
    assert AuditEvent.objects.count() == 1


def test_two_last_steps_at_once_make_one_event(log, auditor, monkeypatch):
    last = states_of_a_run(auditor)[-1]
    answers = Mock(
        side_effect=[False, verification_history.is_recorded(AuditEvent.objects.get().data["run"])]
    )
    monkeypatch.setattr(verification_history, "is_recorded", answers)
    assert "has already ended" in words(auditor.post(VERIFY, {"state": last}))
    assert AuditEvent.objects.count() == 1


def test_a_run_cannot_be_kept_alive_by_slow_steps(log, auditor):
    page = auditor.post(VERIFY)
    for seconds, expected in ((3000, "Keep this page open"), (6000, "Start again")):
        (state,) = parse(page).xpath("//input[@name='state']/@value")
        with time_machine.travel(time.time() + seconds):
            page = auditor.post(VERIFY, {"state": state})
        assert expected in words(page)


def test_the_page_names_every_break_across_steps_and_the_intact_ranges(log, auditor):
    edit(3, 7)
    result, page, _ = verify(auditor, f"udr-checkpoint:1:99:{'a' * 64}")
    assert result == "broken"
    assert [each.text_content() for each in page.xpath("//*[@data-udr-result]//li")] == [
        "Record 3: its content does not match its hash.",
        "Record 7: its content does not match its hash.",
        "Record 11: the log ends before the checkpoint. The newest records may have been removed.",
    ]
    assert page.xpath("//li[contains(., 'are intact')]/text()") == [
        f"Records {span} are intact." for span in ("1 to 2", "4 to 6", "8 to 10")
    ]
    assert "The verification found 2 breaks." in words(
        auditor.get("/admin/udr_integration/auditevent/")
    )


def test_past_the_limit_the_page_counts_breaks_and_calls_nothing_intact(log, auditor, monkeypatch):
    monkeypatch.setattr(segments, "MAX_NAMED_BREAKS", 2)
    edit(1, 5, 7, 9)
    page = verify(auditor)[1]
    more = "The log has 2 more breaks (changed or missing records), which are not listed here."
    assert more in page.text_content()
    assert page.xpath("//li[contains(., 'are intact')]/text()") == ["Records 2 to 4 are intact."]


@pytest.mark.django_db(transaction=True)
def test_a_failure_that_cannot_be_recorded_is_shown_and_recorded_later(log, auditor, monkeypatch):
    monkeypatch.setattr(retries, "DEADLINE_SECONDS", 0)
    verify(auditor)
    (link,) = store.query("SELECT * FROM udr_integration_auditlink WHERE seq = 11")
    store.query("DELETE FROM udr_integration_auditlink WHERE seq = 11")
    assert auditor.get(f"{LIST}overview/").status_code == 503
    result, page, _ = verify(auditor)
    assert result == "broken"
    assert len(page.find_class("udr-fail")) == 1
    assert "Record 11: it was added afterwards, or a part" in page.text_content()
    assert "could not be recorded" in page.text_content()
    marked = parse(auditor.get(VERIFY)).find_class("udr-mark")
    assert [each.get("class") for each in marked] == ["udr-mark udr-fail"]
    with pytest.raises(CommandError, match=r"(?s)Record 11.*could not be recorded"):
        command("udr_audit_verify", "--record")
    store.query("INSERT INTO udr_integration_auditlink VALUES (%s, %s, %s, %s, %s)", link)
    assert marks(auditor) == ["fail"]


def test_a_pass_that_cannot_be_recorded_says_so_and_is_not_kept(log, auditor, monkeypatch):
    monkeypatch.setattr(writer, "append", Mock(side_effect=UdrError("audit_unavailable")))
    result, page, _ = verify(auditor)
    assert result == "whole"
    assert "could not be recorded" in page.text_content()
    assert not PendingEvent.objects.exists()


def result_url(client):
    """Run a verification, and return the URL to which its last step redirects."""
    response = client.post(VERIFY)
    while response.status_code == 200:
        (state,) = parse(response).xpath("//input[@name='state']/@value")
        response = client.post(VERIFY, {"state": state})
    return response["Location"]


def test_a_result_can_be_loaded_again_without_verifying_again(log, auditor):
    edit(3)
    url = result_url(auditor)
    before = words(auditor.get(url))
    edit(7)
    assert "Record 3: its content" in before
    assert words(auditor.get(url)) == before
    assert AuditEvent.objects.count() == 1


def test_an_altered_old_or_borrowed_result_is_not_shown(log, auditor, superuser):
    url = result_url(auditor)
    (state,) = parse(auditor.post(VERIFY)).xpath("//input[@name='state']/@value")
    pages = [auditor.get(url + "A"), superuser.get(url), auditor.get(VERIFY, {"result": state})]
    with time_machine.travel(time.time() + 25 * 3600):
        pages.append(auditor.get(url))
    for page in pages:
        assert "Start again" in words(page)
        assert not parse(page).xpath("//@data-udr-result")


def test_a_result_with_many_breaks_fits_a_url(add, auditor):
    add()
    chance = random.Random(1)
    (attempt,) = store.read(1, 1)
    for seq in chance.sample(range(10**7), 120):
        store.insert(Record(1, seq + 3, "attempt", "x", attempt.data, chance.randbytes(32).hex()))
    url = result_url(auditor)
    assert len(url) < 2000
    assert len(parse(auditor.get(url)).xpath("//*[@data-udr-result]//li")) == 101
