"""Moving records to an archive loses nothing, whatever goes wrong on the way."""

import errno
import io
import json
import os
import re
import subprocess
import sys
import tracemalloc
from unittest.mock import Mock

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, transaction

from tests.support import ROOT, command
from tests.support.full_disk import files_limited_to
from udr_integration.audit.chain import recording, store, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.integrity import archive_file
from udr_integration.audit.models import AuditEvent, LoginRequest
from udr_integration.models import XRoadConfiguration


@pytest.fixture
def log(add):
    # In Tallinn, the second attempt is at 23:59 on 1 January and the third at 00:00 on 2 January.
    for when in ("2024-06-01T10:00", "2025-01-01T21:59", "2025-01-01T22:00", "2026-03-01T10:00"):
        add(when)
    return command("udr_audit_checkpoint")


def archive(before, path):
    return command("udr_audit_archive", "--before", before, "--output", path)


def verify(*paths, checkpoint=None):
    arguments = [part for path in paths for part in ("--archive", path)]
    if checkpoint:
        arguments += ["--checkpoint", checkpoint]
    return command("udr_audit_verify", *arguments)


def test_old_records_move_and_everything_still_verifies(log, tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    assert "Moved 4 records" in archive("02.01.2025", first)
    assert [attempt.seq for attempt in LoginRequest.objects.all()] == [7, 5]
    assert first.stat().st_mode & 0o077 == 0
    assert os.listdir(tmp_path) == ["a"]
    assert AuditEvent.objects.get().data["file"] == "a"
    assert "records 5 to 9" in verify(first, checkpoint=log)
    archive("9999-12-31", second)
    assert not LoginRequest.objects.exists()
    for paths in ([], [first], [second], [second, first]):
        assert "Live log: records 10 to 10" in verify(*paths)
    assert "matches" in verify(second, checkpoint=log)
    with pytest.raises(CommandError, match="with --archive FILE"):
        verify(checkpoint=log)


def test_nothing_old_enough_writes_no_file(log, tmp_path):
    assert "No file was written" in archive("0001-01-01", tmp_path / "a")
    assert not os.listdir(tmp_path)


def test_an_attempt_stays_with_an_outcome_written_after_midnight(add, tmp_path):
    add("2024-01-01T10:00")
    seq = add("2025-01-01T21:59:59", error=None)
    recording.record_outcome(seq, None, 2000)
    said = archive("2025-01-02", tmp_path / "a")
    assert LoginRequest.objects.get().outcome == "issued"
    assert "an attempt was under way at midnight" in said


def test_an_attempt_archived_during_its_call_still_gets_its_outcome(add, tmp_path):
    seq = add(error=None)
    archive("2999-01-01", tmp_path / "a")
    recording.record_outcome(seq, None, 1)
    archive("2999-01-01", tmp_path / "b")
    assert "b: records 2 to 3" in verify(tmp_path / "a", tmp_path / "b")


def test_a_file_is_never_overwritten(log, tmp_path):
    archive("2025-01-01", tmp_path / "a")
    (tmp_path / "b").write_text("mine")
    for path in tmp_path.iterdir():
        content = path.read_bytes()
        with pytest.raises(CommandError, match="already exists"):
            archive("2999-01-01", path)
        assert path.read_bytes() == content
    with pytest.raises(CommandError, match="already exists"):
        command("udr_audit_export", "--output", tmp_path / "a")
    with pytest.raises(CommandError, match="There is no folder"):
        archive("2999-01-01", tmp_path / "none" / "a")
    assert LoginRequest.objects.count() == 3


@pytest.mark.parametrize("same_name", [True, False])
@pytest.mark.parametrize(
    ("owner", "step"),
    [(archive_file, "write"), (os, "link"), (writer, "append"), (store, "delete_through")],
)
def test_an_interrupted_run_loses_nothing_and_can_be_repeated(
    log, tmp_path, monkeypatch, owner, step, same_name
):
    real = getattr(owner, step)

    def interrupted(*args, **kwargs):
        real(*args, **kwargs)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(owner, step, interrupted)
        archive("2025-01-02", tmp_path / "a")
    assert LoginRequest.objects.count() == 4
    assert "matches" in verify(*tmp_path.iterdir(), checkpoint=log)
    archive("2025-01-02", tmp_path / ("a" if same_name else "b"))
    assert LoginRequest.objects.count() == 2
    assert "matches" in verify(*tmp_path.iterdir(), checkpoint=log)


def test_a_file_that_was_written_wrongly_removes_nothing(log, tmp_path, monkeypatch):
    real = archive_file.write
    monkeypatch.setattr(archive_file, "write", lambda f, h, records: real(f, h, list(records)[:-1]))
    with pytest.raises(CommandError, match="Record 4"):
        archive("2025-01-02", tmp_path / "a")
    assert LoginRequest.objects.count() == 4
    assert os.listdir(tmp_path) == []


def test_a_broken_chain_is_not_archived(log, tmp_path):
    store.query("UPDATE udr_integration_loginrequest SET username = 'x' WHERE seq = 1")
    with pytest.raises(CommandError, match="Record 1"):
        archive("2999-01-01", tmp_path / "a")


def test_archiving_does_not_cover_up_a_missing_start(log, tmp_path):
    store.delete_through(2)
    with pytest.raises(CommandError, match="the start of the log is missing"):
        archive("2999-01-01", tmp_path / "a")
    assert LoginRequest.objects.count() == 3
    assert os.listdir(tmp_path) == []


def test_records_removed_after_an_archive_are_found(log, tmp_path):
    archive("2025-01-02", tmp_path / "a")
    store.delete_through(6)
    with pytest.raises(CommandError, match="Record 5"):
        verify()


def interrupt_after_writing(before, path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(writer, "append", Mock(side_effect=OSError))
        with pytest.raises(CommandError):
            archive(before, path)
    assert path.exists()


def test_a_file_from_a_run_with_a_later_date_is_not_taken_up(log, tmp_path, monkeypatch):
    interrupt_after_writing("2999-01-01", tmp_path / "a", monkeypatch)
    with pytest.raises(CommandError, match="already exists"):
        archive("2025-01-01", tmp_path / "a")
    assert LoginRequest.objects.count() == 4


def test_a_file_from_another_log_is_not_taken_up(log, add, tmp_path, monkeypatch):
    interrupt_after_writing("2025-01-01", tmp_path / "a", monkeypatch)
    store.delete_through(99)
    add("2024-01-01T10:00")
    with pytest.raises(CommandError, match="already exists"):
        archive("2025-01-01", tmp_path / "a")
    assert LoginRequest.objects.count() == 1


def meanwhile(monkeypatch, action):
    """Run `action` once, when the next archive has been written but not yet named."""
    real = os.link

    def link(*names):
        monkeypatch.setattr(os, "link", real)
        action()
        real(*names)

    monkeypatch.setattr(os, "link", link)


def test_two_runs_that_overlap_leave_a_log_that_verifies(log, tmp_path, monkeypatch):
    meanwhile(monkeypatch, lambda: archive("2025-01-02", tmp_path / "b"))
    archive("2025-01-01", tmp_path / "a")
    assert "Live log: records 5 to 10" in verify(tmp_path / "a", tmp_path / "b", checkpoint=log)


def test_a_file_that_appears_meanwhile_is_not_overwritten(log, tmp_path, monkeypatch):
    meanwhile(monkeypatch, lambda: (tmp_path / "a").write_text("mine"))
    with pytest.raises(CommandError, match="exists"):
        archive("2025-01-02", tmp_path / "a")
    assert (tmp_path / "a").read_text() == "mine"
    assert LoginRequest.objects.count() == 4


def test_a_folder_without_hard_links_will_do(log, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError))
    archive("2025-01-02", tmp_path / "a")
    assert "a: records 1 to 4" in verify(*tmp_path.iterdir())


def without_the_first(lines):
    first = json.loads(lines[1])
    header = json.loads(lines[0]) | {"start": {"seq": 1, "hash": first["hash"]}}
    return [json.dumps(header), *lines[2:]]


DAMAGE = {
    "first removed, header too": (without_the_first, "Record 1: it is missing"),
    "edited": (lambda lines: [line.replace("Õde", "x") for line in lines], "Record 1: its content"),
    "first removed": (lambda lines: [lines[0], *lines[2:]], "Record 1: it is missing"),
    "one removed": (lambda lines: lines[:2] + lines[3:], "Record 2: it is missing"),
    "cut": (lambda lines: lines[:-1], "Record 4: the file does not end"),
    "repeated": (lambda lines: [*lines, lines[-1]], "Record 4: it does not follow"),
    "half a line": (lambda lines: [*lines[:-1], lines[-1][:50]], "Line 5"),
    "another shape": (lambda lines: [*lines, "[]"], "Line 6"),
    "text as number": (
        lambda lines: [lines[0], lines[1].replace('"seq":1', '"seq":"1"')],
        "Line 2",
    ),
    "repeated key": (lambda lines: [lines[0], lines[1].replace("{", '{"seq":9,', 1)], "Line 2"),
    "no header": (lambda lines: lines[1:], "not an audit archive"),
    "a later version": (lambda lines: [lines[0].replace('n":1', 'n":2')], "not an audit archive"),
    "empty": (lambda lines: [], "not an audit archive"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_archive_is_found(log, tmp_path, damage):
    path, (spoil, message) = tmp_path / "a", DAMAGE[damage]
    archive("2025-01-02", path)
    path.write_text("\n".join(spoil(path.read_text().splitlines())))
    with pytest.raises(CommandError, match=message):
        verify(path)


def test_an_archive_survives_being_saved_on_windows(log, tmp_path):
    archive("2025-01-02", path := tmp_path / "a")
    lines = [json.dumps(json.loads(line)) for line in path.read_text().splitlines()]
    path.write_bytes("\r\n\r\n".join(lines).encode("utf-8-sig"))
    assert "records 1 to 4" in verify(path)


def test_an_archive_verifies_alone_but_not_beside_another_log(log, add, tmp_path):
    archive("2025-01-02", tmp_path / "a")
    last_archived = f"udr-checkpoint:1:4:{AuditEvent.objects.get().data['ends'][0]['hash']}"
    store.delete_through(99)
    assert "no records" in verify(tmp_path / "a")
    with pytest.raises(CommandError, match="ends before the checkpoint"):
        verify(tmp_path / "a", checkpoint=last_archived)
    add()
    with pytest.raises(CommandError, match="does not belong"):
        verify(tmp_path / "a")


def test_the_documented_script_verifies_an_archive_without_the_app(log, tmp_path):
    manual = (ROOT / "docs" / "audit-format.md").read_text()
    script = [sys.executable, "-I", "-c", re.search("(?s)```python\n(.*?)```", manual)[1]]
    archive("2999-01-01", path := tmp_path / "a")
    assert subprocess.check_output([*script, path], text=True) == log
    path.write_text(path.read_text().replace("Õde", "x"))
    assert subprocess.run([*script, path], capture_output=True).returncode == 1


def test_a_record_from_the_future_is_named_as_what_holds_archiving_back(add, tmp_path):
    for when in ("2024-01-01T10:00", "2031-05-06T10:00", "2024-01-02T10:00"):
        add(when)
    for moved in ("Moved 2 records", "No file was written"):
        said = archive("2025-01-01", tmp_path / moved)
        assert moved in said
        assert "2 records older than --before were not archived" in said
        assert "stopped at record 3, which is dated later (06.05.2031" in said


def archive_events():
    output = command("udr_audit_export", "--events", "--format", "jsonl")
    rows = [json.loads(line) for line in output.splitlines()]
    return [row["text"] for row in rows if row["action"] == "archived"]


def left_out(*paths):
    """Export, and return the archives that were left out and the number of attempts."""
    output, errors = io.StringIO(), io.StringIO()
    call_command("udr_audit_export", format="jsonl", archive=paths, stdout=output, stderr=errors)
    return re.findall(r"(\w+) \(", errors.getvalue()), len(output.getvalue().splitlines())


def stop_before_removing(before, path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store, "delete_through", Mock(side_effect=DatabaseError("denied")))
        with pytest.raises(CommandError, match="the archived records could not be removed"):
            archive(before, path)


def test_an_event_says_moved_only_once_the_records_are_removed(log, tmp_path, monkeypatch):
    stop_before_removing("2025-01-02", tmp_path / "a", monkeypatch)
    assert archive_events() == [
        "Copied 4 records to the archive a. The records have not been removed from the log."
    ]
    assert left_out() == ([], 4)
    archive("2025-01-02", tmp_path / "a")
    assert archive_events() == ["Moved 4 records to the archive a."]
    assert left_out() == (["a"], 2)


@pytest.mark.parametrize("stopped_at", ["2025-01-01", "2025-01-02"])
def test_the_file_of_a_stopped_run_is_not_asked_for_once_another_has_its_records(
    log, tmp_path, monkeypatch, stopped_at
):
    stop_before_removing(stopped_at, tmp_path / "a", monkeypatch)
    archive("2025-01-02", tmp_path / "b")
    assert left_out() == (["b"], 2)
    assert left_out(tmp_path / "b") == ([], 4)
    stopped, finished = archive_events()
    assert stopped.endswith("until a later run moved them to another archive.")
    assert finished == "Moved 4 records to the archive b."


def test_the_file_of_a_stopped_run_can_stand_in_for_those_that_it_covers(
    log, tmp_path, monkeypatch
):
    stop_before_removing("2025-01-02", tmp_path / "a", monkeypatch)
    archive("2025-01-01", tmp_path / "b")
    assert left_out(tmp_path / "a") == ([], 4)
    archive("2026-01-01", tmp_path / "c")
    assert left_out() == (["b", "c"], 1)
    assert left_out(tmp_path / "b", tmp_path / "c") == ([], 4)


def test_nothing_is_archived_inside_a_transaction(log, tmp_path):
    with transaction.atomic(), pytest.raises(CommandError, match="a transaction is open"):
        archive("2999-01-01", tmp_path / "a")
    assert LoginRequest.objects.count() == 4
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("has_hard_links", [True, False])
def test_a_full_disk_leaves_no_file_and_is_named(log, tmp_path, monkeypatch, has_hard_links):
    if not has_hard_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError))
    message = r"a could not be written \(File too large\). No record was removed"
    with pytest.raises(CommandError, match=message), files_limited_to(1000):
        archive("2025-01-02", tmp_path / "a")
    assert LoginRequest.objects.count() == 4
    assert os.listdir(tmp_path) == []
    assert not AuditEvent.objects.exists()


def test_without_hard_links_a_failed_rename_leaves_no_file(log, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "link", Mock(side_effect=PermissionError))
    monkeypatch.setattr(os, "replace", Mock(side_effect=OSError(errno.ENOSPC, "No space left")))
    with pytest.raises(CommandError, match="No space left"):
        archive("2025-01-02", tmp_path / "a")
    assert LoginRequest.objects.count() == 4
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("after_a_header", [True, False])
@pytest.mark.parametrize(
    ("brackets", "message"), [(5_500_000, "longer than 4 MiB"), (1_300_000, "is damaged")]
)
def test_a_huge_line_is_refused_in_little_memory(log, tmp_path, brackets, message, after_a_header):
    archive("2025-01-02", path := tmp_path / "a")
    header = path.read_bytes().splitlines(keepends=True)[0] if after_a_header else b""
    path.write_bytes(header + b"[" + b"[]," * brackets + b"[]]\n")
    tracemalloc.start()
    try:
        for name in ("udr_audit_verify", "udr_audit_export"):
            with pytest.raises(CommandError, match=message):
                command(name, "--archive", path)
        _now, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 30 * 2**20


def test_every_break_in_every_archive_and_the_live_log_is_named(log, tmp_path):
    paths = [tmp_path / "a", tmp_path / "b"]
    archive("2025-01-02", paths[0])
    archive("2026-01-01", paths[1])
    for path in paths:
        path.write_text(path.read_text().replace("Õde", "x"))
    store.query("UPDATE udr_integration_loginrequest SET county = 'x'")
    with pytest.raises(CommandError) as caught:
        verify(*paths)
    named = re.findall(r"(?:(\w): )?Record (\d)", str(caught.value))
    assert named == [("a", "1"), ("a", "3"), ("b", "5"), ("", "7")]


@pytest.mark.parametrize(
    "value",
    ["x" * 2_200_000, "," * 110_000, "õ" * 400_000, '"' * 600_000],
    ids=["letters", "commas", "escaped letters", "quotes"],
)
def test_a_huge_change_of_a_configuration_can_be_archived(udr_configuration, tmp_path, value):
    for text in (value, value + "y"):
        XRoadConfiguration.objects.update(portal_origins=text)
    changed = AuditEvent.objects.first().data
    assert changed["name"] == udr_configuration.name
    assert changed["changes"]["portal_origins"]["old"].startswith(value[:1000])
    assert changed["changes"]["portal_origins"]["old"].endswith(" more]")
    archive("2999-01-01", tmp_path / "a")
    assert "a: records 1 to 3 are intact" in verify(tmp_path / "a")


def test_an_event_with_a_huge_list_can_be_archived(db, tmp_path):
    details = {"organizations": ["1"] * 200_000}
    action = AuditEvent.Action.VIEWED
    recording.record_event(recording.event_draft(Actor.system(), action, "10000001", details))
    assert AuditEvent.objects.get().organization == "10000001"
    archive("2999-01-01", tmp_path / "a")
    assert "a: records 1 to 1 are intact" in verify(tmp_path / "a")


def test_a_long_value_that_fits_a_line_is_not_cut(udr_configuration):
    XRoadConfiguration.objects.update(portal_origins="x" * 500_000)
    assert AuditEvent.objects.first().data["changes"]["portal_origins"]["new"] == "x" * 500_000
