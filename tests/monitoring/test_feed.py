import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from tests.support import command
from udr_integration.audit.chain import recording, store
from udr_integration.audit.models import AUDIT_MODELS
from udr_integration.monitoring import FeedError, feed

from .records import record_call


def numbers(lines):
    return [line["record"]["seq"] for line in lines]


def refusal(checkpoint):
    """Return the command's message. The command must fail without printing a record."""
    output = StringIO()
    with pytest.raises(CommandError) as raised:
        call_command("udr_audit_feed", "--after", checkpoint, stdout=output)
    assert output.getvalue() == ""
    return str(raised.value)


def checkpoint_in(message):
    return str(message).split()[-1]


def delete(first, last=10**9):
    for model in AUDIT_MODELS:
        store.query(
            f"DELETE FROM {model._meta.db_table} WHERE seq BETWEEN %s AND %s", [first, last]
        )


def archive(before, path):
    command("udr_audit_archive", "--before", before, "--output", path)


@pytest.fixture
def checkpoints(add):
    """Add three attempts with outcomes, and return the six records' checkpoints by number."""
    for day in (1, 2, 3):
        add(f"2025-01-0{day}T10:00", organization_code=f"1000000{day}")
    return {line["record"]["seq"]: line["checkpoint"] for line in feed()}


def test_the_records_are_those_of_an_archive_and_nothing_is_written(desk, tmp_path):
    desk.press()
    desk.post({})
    head = store.head()
    output = command("udr_audit_feed")
    lines = [json.loads(line) for line in output.splitlines()]
    assert output.isascii()
    assert lines == list(feed())
    assert store.head() == head
    assert {line["organization_code"] for line in lines} == {"10000001"}
    assert lines[-1]["checkpoint"] == command("udr_audit_checkpoint").strip()

    archive("2999-01-01", tmp_path / "a")
    _header, *archived = map(json.loads, (tmp_path / "a").read_bytes().splitlines())
    assert [line["record"] for line in lines] == archived


def test_it_continues_from_any_checkpoint(checkpoints):
    for seq, checkpoint in checkpoints.items():
        assert numbers(feed(checkpoint)) == list(range(seq + 1, 7))


def test_it_continues_from_the_checkpoint_of_an_empty_log(add):
    start = command("udr_audit_checkpoint")
    assert list(feed()) == []
    assert list(feed(start)) == []
    add()
    assert numbers(feed(start)) == [1, 2]


def test_a_late_outcome_comes_once_with_its_attempts_organisation(add_practices):
    first, second = add_practices(2)
    under_way = record_call(first, None)
    record_call(second)
    last = list(feed())[-1]["checkpoint"]
    recording.record_outcome(under_way, None, 1)
    (line,) = feed(last)
    assert line["record"]["data"]["attempt_id"] == under_way
    assert line["organization_code"] == first.organization_code
    assert list(feed())[-1] == line


@pytest.mark.parametrize("text", ["", "812", "udr-checkpoint:1:812:abc"])
def test_text_that_is_not_a_checkpoint_is_refused(checkpoints, text):
    assert "checkpoint" in refusal(text)
    with pytest.raises(FeedError):
        list(feed(text))


@pytest.mark.parametrize(
    ("new_clicks", "cause"),
    [(0, "ends before record 6"), (1, "6 in the log does not match"), (2, "does not match")],
)
def test_a_restore_is_noticed_however_far_the_log_has_grown(checkpoints, add, new_clicks, cause):
    delete(5)
    for _ in range(new_clicks):
        add()
    assert cause in refusal(checkpoints[6])
    assert len(list(feed(checkpoints[4]))) == 2 * new_clicks


def test_archived_records_are_not_skipped_in_silence(checkpoints, tmp_path):
    archive("2025-01-02", tmp_path / "first")
    archive("2025-01-03", tmp_path / "second")
    message = refusal(checkpoints[3])
    assert "records 4 to 4" in message
    assert "second" in message
    assert "first" not in message
    assert checkpoint_in(message) == checkpoints[4]
    assert numbers(feed(checkpoints[4])) == [5, 6, 7, 8]
    assert numbers(feed()) == [5, 6, 7, 8]
    assert "another log" in refusal(checkpoints[4][:-4] + "0000")


def test_an_outcome_whose_attempt_was_archived_is_still_given(add, tmp_path):
    seq = add(error=None, organization_code="10000001")
    archive("2999-01-01", tmp_path / "a")
    recording.record_outcome(seq, None, 1)
    assert [line["record"]["type"] for line in feed()] == ["event", "outcome"]


@pytest.mark.parametrize("queries_before", range(1, 9))
def test_an_archive_run_between_any_two_queries_stops_the_feed(
    checkpoints, tmp_path, monkeypatch, queries_before
):
    expected = list(feed(checkpoints[1]))
    read_batch = store._read_batch
    batches = []

    def archive_in_between(*arguments):
        batches.append(arguments)
        if len(batches) == queries_before:
            archive("2999-01-01", tmp_path / "a")
        return read_batch(*arguments)

    monkeypatch.setattr(store, "_BATCH", 2)
    monkeypatch.setattr(store, "_read_batch", archive_in_between)
    received = []
    with pytest.raises(FeedError, match="moved to these archives"):
        received.extend(feed(checkpoints[1]))
    assert received == expected[: len(received)]


@pytest.mark.parametrize(("first", "last"), [(1, 2), (3, 4)])
def test_it_stops_at_missing_records_and_says_how_to_go_on(checkpoints, first, last):
    delete(first, last)
    received = []
    with pytest.raises(FeedError, match="removed or changed") as raised:
        received.extend(feed())
    assert numbers(received) == list(range(1, first))
    assert numbers(feed(checkpoint_in(raised.value))) == list(range(last + 1, 7))


@pytest.mark.parametrize(
    ("table", "seq"), [("auditlink", 3), ("loginrequest", 3), ("loginoutcome", 6)]
)
def test_it_stops_at_a_record_that_has_lost_one_of_its_rows(checkpoints, table, seq):
    store.query(f"DELETE FROM udr_integration_{table} WHERE seq = %s", [seq])
    message = refusal(checkpoints[seq - 1])
    assert f"stopped at record {seq}" in message
    assert checkpoint_in(message) == checkpoints[seq]
    assert numbers(feed(checkpoints[seq])) == list(range(seq + 1, 7))


def test_a_damaged_list_of_archives_raises_the_feeds_own_error(checkpoints, tmp_path):
    archive("2025-01-02", tmp_path / "a")
    store.query("UPDATE udr_integration_auditevent SET details = 'x'")
    with pytest.raises(FeedError, match="list of its archives is damaged"):
        list(feed(checkpoints[1]))


@pytest.mark.skipif(connection.vendor != "sqlite", reason="Only SQLite stores a wrong type.")
@pytest.mark.parametrize("value", ["'x'", "X'ff'", "1.5"])
def test_values_of_a_wrong_type_do_not_stop_the_command(checkpoints, value):
    store.query(
        f"UPDATE udr_integration_loginrequest SET time = {value}, organization_code = {value}"
    )
    store.query(f"UPDATE udr_integration_loginoutcome SET attempt_id = {value} WHERE seq = 4")
    lines = [json.loads(line) for line in command("udr_audit_feed").splitlines()]
    assert [line["checkpoint"] for line in lines] == list(checkpoints.values())


def test_an_edited_record_is_given_as_it_is_stored(checkpoints):
    store.query("UPDATE udr_integration_loginrequest SET time = 'x' WHERE seq = 3")
    edited, *rest = feed(checkpoints[2])
    assert edited["record"]["data"]["time"] == "x"
    assert edited["checkpoint"] == checkpoints[3]
    assert numbers(rest) == [4, 5, 6]
