"""A finding stays open until it is explained, and any new damage makes a new finding."""

import gzip
import io
import shutil
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support import command, parse, words
from udr_integration.adapter import Adapter
from udr_integration.audit.chain import event_size, outbox, recording, store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.integrity import segments, verification_history
from udr_integration.audit.models import AUDIT_MODELS, AuditEvent, PendingEvent

from .test_verification_page import (
    LIST,
    VERIFY,
    archive_all,
    checkpoint,
    cut_after,
    edit,
    marks,
    result_url,
    verify,
)

KASK, TAMM = "10000001", "10000018"


@pytest.fixture
def log(add):
    """Attempts 1, 3 and 5 are of 2024, and 7 and 9 of 2026. Each is followed by its outcome."""
    for when in ["2024-01-01T10:00"] * 3 + ["2026-01-01T10:00"] * 2:
        add(when, organization_code=KASK)


@pytest.fixture
def officer(signed_in):
    return signed_in("officer", "view_loginrequest", "explain_verification", is_staff=True)


def fails(*arguments):
    """Run the nightly job, which must fail, and return its output and its error."""
    output = io.StringIO()
    with pytest.raises(CommandError) as caught:
        call_command("udr_audit_verify", "--record", *map(str, arguments), stdout=output)
    return output.getvalue() + str(caught.value)


def forms(client):
    return parse(client.get(f"{LIST}overview/")).xpath("//form[@data-udr-explain]")


def explain(client, reason="Restored from the backup.", form=None):
    if form is None:
        (form,) = forms(client)
    return client.post(form.action, dict(form.form_values()) | {"reason": reason}, follow=True)


def remove(first, last):
    for model in AUDIT_MODELS:
        store.query(
            f"DELETE FROM {model._meta.db_table} WHERE seq BETWEEN %s AND %s", [first, last]
        )


def rewrite(first, last):
    """Change these records and give them new hashes, as a forger would."""
    records = list(store.read(first, last))
    remove(first, last)
    previous = records[0].previous
    for record in records:
        record = replace(record, previous=previous, data=record.data | {"time": "2024-01-02"})
        previous = record.digest()
        store.insert(replace(record, hash=previous))


def archive_2024(path):
    return command("udr_audit_archive", "--before", "2025-01-01", "--output", path)


def test_a_restore_is_red_until_it_is_explained_and_later_passes_are_green(log, officer, add):
    lost = checkpoint(10)
    cut_after(5)
    assert "ends before the checkpoint" in fails("--checkpoint", lost)
    for _ in range(3):
        add()
    assert "differs from the checkpoint" in fails("--checkpoint", lost)
    assert marks(officer) == ["fail"]

    page = explain(officer, "<b>Restored</b>\r\non 3 May")
    assert "Explained by officer on" in words(page)
    assert "<b>Restored</b> on 3 May" in words(page)
    event = AuditEvent.objects.get(action="explained")
    finding = AuditEvent.objects.filter(action="verified").first().data["finding"]
    assert event.data == {"finding": finding, "reason": "<b>Restored</b> on 3 May"}
    assert "failed verification: <b>" in words(officer.get("/admin/udr_integration/auditevent/"))
    assert marks(officer) == ["explained"]
    assert forms(officer) == []

    fails("--checkpoint", lost)  # An explanation does not change the verdict.
    assert marks(officer) == ["explained", "warning"]
    command("udr_audit_verify", "--record", "--checkpoint", command("udr_audit_checkpoint"))
    assert marks(officer) == ["explained", "pass"]


def test_an_explanation_covers_only_the_failure_that_was_shown(log, officer):
    edit(3)
    fails()
    (shown,) = forms(officer)
    edit(7)
    fails()
    explain(officer, form=shown)
    assert marks(officer) == ["explained", "fail"]


def test_only_those_with_the_right_explain(log, officer, auditor):
    edit(3)
    fails()
    (form,) = forms(officer)
    assert forms(auditor) == []
    assert explain(auditor, form=form).status_code == 403
    assert marks(auditor) == ["fail"]


@pytest.mark.parametrize("reason", ["", " \n", "\u200b", "a\0b", "x" * 2001])
def test_an_unusable_reason_explains_nothing(log, officer, reason):
    edit(3)
    fails()
    assert parse(explain(officer, reason)).xpath(
        "//form[@data-udr-explain]//ul[@class='errorlist']"
    )
    assert marks(officer) == ["fail"]


def test_a_double_click_records_one_explanation_and_other_words_a_second(log, officer):
    edit(3)
    fails()
    (form,) = forms(officer)
    for reason in ("A disk.", "A disk.", "Or a cable."):
        page = explain(officer, reason, form)
    assert AuditEvent.objects.filter(action="explained").count() == 2
    assert "A disk." in words(page)
    assert "Or a cable." in words(page)


def test_a_finding_that_is_not_in_the_log_cannot_be_explained_in_advance(log, officer):
    edit(3)
    fails()
    (form,) = forms(officer)
    cut_after(10)
    assert "no longer in the log. You wrote: My words" in words(explain(officer, "My words", form))
    fails()
    assert marks(officer) == ["fail"]


def test_an_explanation_is_never_hidden_behind_a_pass(log, officer):
    edit(3)
    fails()
    explain(officer)
    edit(3, county="")
    command("udr_audit_verify", "--record")
    assert marks(officer) == ["explained", "pass"]


def test_fifteen_nights_with_one_damaged_record_are_one_line_that_names_it(log, officer):
    command("udr_audit_verify", "--record")
    edit(3)
    for _ in range(15):
        fails("--checkpoint", command("udr_audit_checkpoint"))
    said = words(officer.get(f"{LIST}overview/"))
    assert marks(officer) == ["fail"]
    assert said.count("Record 3:") == 1
    assert "15 verifications have found this same problem" in said
    explain(officer)
    verify(officer, command("udr_audit_checkpoint"))  # The page arrives at the same finding.
    assert marks(officer) == ["explained"]


def test_an_edit_that_is_undone_before_the_next_run_stays_open_until_explained(log, officer):
    held = checkpoint(10)
    edit(3)
    fails("--checkpoint", held)
    edit(3, county="")
    command("udr_audit_verify", "--record", "--checkpoint", held)
    assert marks(officer) == ["fail", "warning"]
    assert parse(officer.get(LIST)).xpath("//*[@data-udr-open-finding]")
    explain(officer)
    assert marks(officer) == ["explained", "pass"]


def test_a_checkpoint_of_the_rebuilt_log_does_not_end_what_a_kept_one_found(log, officer, tmp_path):
    kept = checkpoint(9)
    rewrite(3, 10)
    edit(9)  # This break hides the fact that the checkpoint differs.
    fails("--checkpoint", kept)
    fails("--checkpoint", fresh := command("udr_audit_checkpoint"))
    edit(9, county="")
    command("udr_audit_verify", "--record", "--checkpoint", fresh)
    assert marks(officer) == ["fail", "warning"]
    archive_all(tmp_path / "a")
    command("udr_audit_verify", "--record", "--checkpoint", fresh, "--archive", tmp_path / "a")
    assert marks(officer) == ["fail", "warning"]


def new_checkpoint(page):
    return page.xpath("string(//*[@id='udr-checkpoint'])")


def test_an_explained_break_is_shown_as_known_with_a_checkpoint_that_finds_a_later_cut(
    log, officer, add
):
    edit(3)
    fails()
    explain(officer, "A disk fault.")
    last = add() + 1
    expected = checkpoint(last)
    result, page, _ = verify(officer, checkpoint(10))
    assert result == "broken"
    assert "found only earlier damage" in page.text_content()
    assert "A disk fault." in page.text_content()
    assert "The checkpoint matches." in page.text_content()
    assert "data protection officer" not in page.text_content()
    assert not page.find_class("udr-fail")
    assert new_checkpoint(page) == expected

    cut_after(last - 2)
    page = verify(officer, expected)[1]
    assert page.find_class("udr-fail")
    assert not new_checkpoint(page)


def test_a_result_stays_a_failure_when_its_finding_is_explained_afterwards(log, officer):
    store.query("DELETE FROM udr_integration_loginoutcome WHERE seq = 10")
    url = result_url(officer)
    explain(officer)
    assert not new_checkpoint(parse(officer.get(url)))


def test_the_page_of_a_known_break_warns_of_another_open_finding(log, officer):
    edit(3)
    fails()
    explain(officer)
    fails("--checkpoint", f"udr-checkpoint:1:2:{'a' * 64}")
    page = verify(officer)[1]
    assert "found only earlier damage" in page.text_content()
    assert page.xpath("//*[@data-udr-open-finding]")


@pytest.mark.parametrize("lose", [lambda: cut_after(5), lambda: remove(7, 8)], ids=["cut", "gap"])
def test_a_job_with_a_lost_checkpoint_is_amber_until_it_gets_a_new_one(log, officer, lose):
    lost = checkpoint(8)
    lose()
    fails("--checkpoint", lost)
    explain(officer)
    assert marks(officer) == ["explained"]
    fails("--checkpoint", lost)
    assert marks(officer) == ["explained", "warning"]
    assert "its checkpoint no longer matches the log" in words(officer.get(VERIFY))

    page = verify(officer, lost)[1]
    assert "Your checkpoint no longer proves anything" in page.text_content()
    verify(officer, new_checkpoint(page))  # An auditor's own run does not repair the job.
    assert "warning" in marks(officer)
    with suppress(CommandError):  # The gap is still a break.
        command("udr_audit_verify", "--record", "--checkpoint", new_checkpoint(page))
    assert "warning" not in marks(officer)


DAMAGE = {
    "edited": lambda: edit(7),
    "missing": lambda: remove(7, 7),
    "a gap": lambda: remove(7, 8),
    "link lost": lambda: store.query("DELETE FROM udr_integration_auditlink WHERE seq = 7"),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("then", [lambda: edit(9), lambda: edit(1), lambda: rewrite(3, 6)])
def test_more_damage_beside_an_explained_break_is_red_again(log, officer, damage, then):
    held = checkpoint(10)
    DAMAGE[damage]()
    fails("--checkpoint", held)
    explain(officer)
    then()
    assert "before a break may also have been rewritten" in fails("--checkpoint", held)
    assert marks(officer) == ["explained", "fail"]
    assert "before a break may also have been rewritten" in verify(officer)[1].text_content()


@pytest.mark.parametrize("damage", ["edited", "link lost"])
def test_another_edit_of_the_explained_record_is_red_again(log, officer, damage):
    DAMAGE[damage]()
    fails()
    explain(officer)
    edit(7, county="y")
    fails()
    assert marks(officer) == ["explained", "fail"]


def test_a_break_that_is_not_named_counts_too(log, officer, monkeypatch):
    monkeypatch.setattr(segments, "MAX_NAMED_BREAKS", 1)
    edit(1, 5)
    fails()
    explain(officer)
    edit(5, county="")
    edit(7)
    fails()
    assert marks(officer) == ["explained", "fail"]


@pytest.mark.parametrize("damage", DAMAGE)
def test_records_older_than_every_break_are_archived_and_it_stays_explained(
    log, officer, tmp_path, damage
):
    DAMAGE[damage]()
    fails()
    explain(officer)
    assert "Moved 6 records" in archive_2024(tmp_path / "a")
    assert "No file was written" in archive_2024(tmp_path / "again")
    assert "a: records 1 to 6 are intact" in fails("--archive", tmp_path / "a")
    assert marks(officer) == ["explained"]
    with pytest.raises(CommandError, match=r"(?s)Record 7.*earlier than the first damaged record"):
        archive_all(tmp_path / "b")


def test_a_record_that_may_have_been_replaced_is_not_archived(log, tmp_path):
    rewrite(6, 6)
    with pytest.raises(CommandError, match="Record 7: it does not follow"):
        archive_2024(tmp_path / "a")


def test_archiving_an_explanation_does_not_open_its_later_runs(log, officer, tmp_path):
    foreign = f"udr-checkpoint:1:999:{'a' * 64}"
    with time_machine.travel("2026-02-01"):
        fails("--checkpoint", foreign)
        explain(officer, "A test copy's checkpoint.")
    fails("--checkpoint", foreign)
    command("udr_audit_archive", "--before", "2026-03-01", "--output", tmp_path / "a")
    assert not AuditEvent.objects.filter(action="explained").exists()
    assert marks(officer) == ["explained", "warning"]
    assert words(officer.get(VERIFY)).count("A test copy's checkpoint.") == 1
    archive_all(tmp_path / "b")
    assert marks(officer) == []


def test_an_open_finding_can_be_explained_after_its_runs_are_archived(log, officer, tmp_path):
    fails("--checkpoint", f"udr-checkpoint:1:2:{'a' * 64}")
    archive_all(tmp_path / "a")
    assert marks(officer) == ["fail"]
    explain(officer)
    assert marks(officer) == ["explained"]


def test_each_archived_event_lists_the_checkpoints_of_an_open_finding(log, tmp_path):
    given = [checkpoint(6), checkpoint(8)]
    edit(3)
    for each in given:
        fails("--checkpoint", each)
    edit(3, county="")
    for name in "ab":
        archive_all(tmp_path / name)
        (listed,) = AuditEvent.objects.get(action="archived").data["failures"]
        assert listed["checkpoints"] == given


@pytest.mark.parametrize("details", ["[1", "[]", "[" * 100_000], ids=["cut", "list", "nested"])
def test_an_unreadable_explanation_explains_nothing(log, officer, details):
    edit(3)
    fails()
    explain(officer)
    store.query("UPDATE udr_integration_auditevent SET details = %s WHERE seq = 13", [details])
    assert AuditEvent.objects.get(seq=13).action == "explained"
    assert len(parse(officer.get(VERIFY)).find_class("udr-fail")) == 1


def test_a_damaged_archive_is_one_finding_from_any_folder_and_no_pass_ends_it(
    log, officer, tmp_path
):
    archive_2024(first := tmp_path / "a")
    archive_all(second := tmp_path / "b")
    intact = first.read_bytes()
    first.write_bytes(intact.replace(b"search", b"Search"))
    fails("--archive", first)
    fails("--archive", second, "--archive", shutil.copy(first, tmp_path / "copy"))
    first.write_bytes(intact)
    command("udr_audit_verify", "--record", "--archive", first, "--archive", second)
    assert marks(officer) == ["fail", "warning"]
    explain(officer)
    for path in (first, second):  # Each is unreadable from its first record on.
        path.write_bytes(path.read_bytes().splitlines()[0] + b"\nnonsense")
        fails("--archive", path)
    assert marks(officer) == ["explained", "fail", "fail"]


@pytest.mark.parametrize("wrong", ["jsonl", "csv", "xlsx", "gzip", "empty"])
def test_a_file_that_is_no_archive_is_named_and_nothing_is_recorded(log, tmp_path, wrong):
    archive_2024(tmp_path / "a")
    path = tmp_path / "wrong"
    if wrong in ("gzip", "empty"):
        path.write_bytes(gzip.compress((tmp_path / "a").read_bytes()) if wrong == "gzip" else b"")
    else:
        command("udr_audit_export", "--format", wrong, "--output", path)
    head = store.head()
    assert "wrong: This file is not an audit archive" in fails(
        "--archive", tmp_path / "a", "--archive", path
    )
    assert store.head() == head


def test_each_failure_of_an_earlier_release_stands_for_itself(log, officer):
    details = {"result": "broken", "seq": 3, "why": "its content does not match its hash"}
    for _ in range(2):
        action = AuditEvent.Action.VERIFIED
        recording.record_event(recording.event_draft(Actor.system(), action, "", details))
    explain(officer, form=forms(officer)[0])
    assert marks(officer) == ["explained", "fail"]
    assert words(officer.get(VERIFY)).count("Record 3: its content") == 2


def test_each_break_leads_to_its_record_or_says_that_it_is_missing(log, auditor, add):
    auditor.post(LIST, {"term": "gp"})  # Record 11 is an event.
    add()
    store.query("UPDATE udr_integration_loginrequest SET time = '<x>' WHERE seq = 1")
    store.query("UPDATE udr_integration_loginoutcome SET detail = 'forged' WHERE seq = 4")
    remove(6, 6)
    store.query("DELETE FROM udr_integration_loginoutcome WHERE seq = 8")
    store.query("UPDATE udr_integration_auditevent SET username = 'nobody' WHERE seq = 11")
    for page in (verify(auditor)[1], parse(auditor.get(VERIFY))):
        led_to = {}
        for item in page.xpath("//li[starts-with(., 'Record ')]"):
            pages = [auditor.get(url) for url in item.xpath("a/@href")]
            assert [each for each in pages if each.status_code != 200] == []
            led_to[item.text_content().partition(":")[0]] = " ".join(map(words, pages))
        assert "time<x>" in led_to["Record 1"]
        assert "patient_code60001019906" in led_to["Record 4"]
        assert "detailforged" in led_to["Record 4"]
        assert led_to["Record 6"] == ""
        assert "missing from the log" in led_to["Record 8"]
        assert "Searched the login attempts." in led_to["Record 11"]
    assert "detailforged" in words(auditor.get(f"{LIST}4/change/"))
    assert "usernamenobody" in words(auditor.get(f"{LIST}11/change/"))


def test_a_stored_record_and_an_explanations_writer_are_not_shown_to_another_clinic(
    log, officer, auditor, monkeypatch
):
    edit(3)
    fails()  # This adds record 11, which belongs to no clinic.
    explain(officer)
    monkeypatch.setattr(Adapter, "organizations", lambda self: [TAMM])
    for seq in (3, 4, 11):
        for page in ("stored", "change"):
            assert auditor.get(f"{LIST}{seq}/{page}/").status_code == 404
    said = words(auditor.get(VERIFY))
    assert "Restored from the backup." in said
    assert "officer" not in said
    monkeypatch.setattr(Adapter, "organizations", lambda self: [KASK])
    assert auditor.get(f"{LIST}4/stored/").status_code == 200
    viewed = AuditEvent.objects.first().data
    assert viewed["organization"] == KASK
    assert viewed["patient_code"] == "60001019906"


def test_pages_of_records_say_that_a_finding_is_open(log, officer):
    def warned():
        pages = [officer.get(LIST), officer.get(f"{LIST}3/change/")]
        pages.append(officer.post(f"{LIST}extract/", {"term": "60001019906"}))
        return [len(parse(page).xpath("//*[@data-udr-open-finding]")) for page in pages]

    assert warned() == [0, 0, 0]
    edit(3)
    fails()
    assert warned() == [1, 1, 1]
    explain(officer)
    assert warned() == [0, 0, 0]


@pytest.mark.parametrize(("days", "mark"), [(34, "pass"), (36, "warning"), (400, "warning")])
def test_a_pass_turns_amber_after_35_days(log, auditor, days, mark):
    with time_machine.travel(datetime.now(UTC) - timedelta(days)):
        command("udr_audit_verify", "--record")
    assert marks(auditor) == [mark]


@pytest.mark.parametrize("ahead", [timedelta(minutes=10), timedelta(days=400)])
def test_a_pass_from_a_clock_that_ran_ahead_is_amber_even_after_its_date(log, auditor, ahead):
    date = datetime.now(UTC) + ahead
    with time_machine.travel(date):
        command("udr_audit_verify", "--record")
    assert verification_history.trusted_time(verification_history.read().last_pass) is None
    assert marks(auditor) == ["warning"]
    assert "is wrong or unreadable" in words(auditor.get(VERIFY))
    with time_machine.travel(date + timedelta(hours=1)):
        assert verification_history.trusted_time(verification_history.read().last_pass) is None
    command("udr_audit_verify", "--record")
    assert marks(auditor) == ["pass"]


def test_a_pass_with_an_unreadable_time_is_amber(log, auditor):
    command("udr_audit_verify", "--record")
    store.query("UPDATE udr_integration_auditevent SET time = 'x'")
    assert parse(auditor.get(VERIFY)).find_class("udr-warning")


def test_archiving_stops_rather_than_lose_findings_that_do_not_fit_its_event(
    log, officer, tmp_path, monkeypatch
):
    for digit in "abc":
        fails("--checkpoint", f"udr-checkpoint:1:2:{digit * 64}")
    monkeypatch.setattr(event_size, "MAX_LINE_BYTES", event_size._RESERVE + 1000)
    archive_2024(tmp_path / "a")  # The findings' events stay in the log, so none is carried over.
    with pytest.raises(
        CommandError, match="Ask an auditor to enter an explanation for each finding"
    ):
        archive_all(tmp_path / "b")
    assert marks(officer) == ["fail"] * 3
    for form in forms(officer):
        explain(officer, form=form)
    archive_all(tmp_path / "b")
    assert "b: records 7 to" in command("udr_audit_verify", "--archive", tmp_path / "b")


def test_without_record_the_command_writes_nothing(log):
    outbox.save(recording.event_draft(Actor.system(), AuditEvent.Action.VIEWED, "", {}))
    with CaptureQueriesContext(connection) as queries:
        assert "records 1 to 10 are intact" in command("udr_audit_verify")
    assert [each for each in queries if each["sql"].startswith(("INSERT", "UPDATE", "DEL"))] == []
    assert store.head().seq == 10
    assert PendingEvent.objects.count() == 1
    assert "records 1 to 11 are intact" in command("udr_audit_verify", "--record")
