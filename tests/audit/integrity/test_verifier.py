"""The verifier finds every kind of damage, and reports each break once."""

import io
import re
from dataclasses import replace

import pytest
from django.core import serializers
from django.core.management import CommandError, call_command

from tests.support import command
from udr_integration.audit.chain import store
from udr_integration.audit.chain.records import COLUMNS
from udr_integration.audit.models import AUDIT_MODELS, AuditEvent, AuditLink, LoginRequest
from udr_integration.models import XRoadConfiguration

LINKS, ATTEMPTS, OUTCOMES, EVENTS = (model._meta.db_table for model in AUDIT_MODELS)


@pytest.fixture
def log(add, udr_configuration):
    """Record an event and three attempts with their outcomes, and return the checkpoint."""
    for _ in range(3):
        add()
    return command("udr_audit_checkpoint")


def problem(*arguments):
    with pytest.raises(CommandError) as caught:
        command("udr_audit_verify", *arguments)
    return str(caught.value)


def remove(condition):
    for table in (LINKS, ATTEMPTS, OUTCOMES, EVENTS):
        store.query(f"DELETE FROM {table} WHERE {condition}")


def test_an_intact_log_verifies_against_an_earlier_checkpoint(log, add):
    assert re.fullmatch(r"udr-checkpoint:1:7:[0-9a-f]{64}\n", log)
    add()
    assert "records 1 to 9 are intact" in command("udr_audit_verify", "--checkpoint", log)


def test_an_empty_log_verifies_and_has_a_checkpoint(add):
    line = command("udr_audit_checkpoint")
    assert "no records" in command("udr_audit_verify")
    add()
    assert "matches" in command("udr_audit_verify", "--checkpoint", line)


def test_a_log_longer_than_a_batch_verifies(log, monkeypatch):
    monkeypatch.setattr(store, "_BATCH", 2)
    assert "records 1 to 7" in command("udr_audit_verify")


def test_every_column_is_hashed():
    for kind, model in store.MODELS.items():
        assert {field.column for field in model._meta.fields} == {"seq", *COLUMNS[kind]}


@pytest.mark.parametrize(
    ("table", "seq", "column"),
    [
        *((EVENTS, 1, name) for name in COLUMNS["event"]),
        *((ATTEMPTS, 4, name) for name in COLUMNS["attempt"]),
        *((OUTCOMES, 7, name) for name in COLUMNS["outcome"]),
        *((LINKS, 4, name) for name in ("version", "type", "previous", "hash")),
    ],
)
def test_an_edit_of_any_column_is_found(log, table, seq, column):
    store.query(f"UPDATE {table} SET {column} = '99' WHERE seq = {seq}")
    assert problem().startswith(f"Record {seq}:")


@pytest.mark.parametrize("seq", [1, 4, 5])
def test_a_removed_record_is_found(log, seq):
    remove(f"seq = {seq}")
    assert problem().startswith(f"Record {seq}:")


@pytest.mark.parametrize(("table", "seq"), [(ATTEMPTS, 6), (OUTCOMES, 7), (LINKS, 7)])
def test_a_half_removed_record_is_found_even_at_the_tail(log, table, seq):
    store.query(f"DELETE FROM {table} WHERE seq = {seq}")
    assert problem().startswith(f"Record {seq}:")


@pytest.mark.parametrize("seq", [-5, 0, 3, 8, 10**15])
def test_an_inserted_attempt_is_found(log, seq):
    columns = ", ".join(COLUMNS["attempt"])
    store.query(
        f"INSERT INTO {ATTEMPTS} (seq, {columns})"
        f" SELECT {seq}, {columns} FROM {ATTEMPTS} WHERE seq = 2"
    )
    assert problem().startswith(f"Record {min(seq, 8)}:")


def test_reordered_records_are_found(log):
    for table in (LINKS, ATTEMPTS):
        for old, new in ((2, 99), (4, 2), (99, 4)):
            store.query(f"UPDATE {table} SET seq = {new} WHERE seq = {old}")
    assert problem().startswith("Record 2:")


def test_an_edit_with_a_fresh_hash_breaks_the_next_link(log):
    (record,) = store.read(4, 4)
    forged = replace(record, data=record.data | {"username": "someone"})
    remove("seq = 4")
    store.insert(replace(forged, hash=forged.digest()))
    assert problem() == (
        "Record 5: it does not follow the record before it. One of the two records may have been "
        "replaced."
    )


def findings(*arguments):
    """Verify, and return the numbers of the breaks and the ranges that are reported intact."""
    output = io.StringIO()
    with pytest.raises(CommandError) as caught:
        call_command("udr_audit_verify", *arguments, stdout=output)
    named = re.findall(r"Record (\d+):", str(caught.value))
    return [int(seq) for seq in named], re.findall(r"(\d+ to \d+) are intact", output.getvalue())


@pytest.mark.parametrize(
    ("changes", "named", "intact"),
    [
        (
            [f"UPDATE {ATTEMPTS} SET county = 'x' WHERE seq IN (2, 6)"],
            [2, 6],
            ["1 to 1", "3 to 5", "7 to 7"],
        ),
        ([f"UPDATE {LINKS} SET hash = 'x' WHERE seq = 4"], [4], ["1 to 3", "5 to 7"]),
        ([f"UPDATE {LINKS} SET previous = 'x' WHERE seq = 1"], [1], ["2 to 7"]),
        ([f"DELETE FROM {LINKS} WHERE seq > 5"], [6, 7], ["1 to 5"]),
        (["seq IN (2, 3, 6)"], [2, 6], ["1 to 1", "4 to 5", "7 to 7"]),
        (
            ["seq < 3", f"UPDATE {ATTEMPTS} SET county = 'x' WHERE seq = 6"],
            [1, 6],
            ["3 to 5", "7 to 7"],
        ),
        (
            ["seq > 5", f"UPDATE {ATTEMPTS} SET county = 'x' WHERE seq = 2"],
            [2, 6],
            ["1 to 1", "3 to 5"],
        ),
    ],
)
def test_every_break_is_named_once_with_the_ranges_that_are_intact(log, changes, named, intact):
    for change in changes:
        if change.startswith("seq"):
            remove(change)
        else:
            store.query(change)
    found_breaks, found_ranges = findings("--checkpoint", log)
    assert found_breaks == named
    assert found_ranges == intact


def test_missing_records_in_a_row_are_one_break(log):
    remove("seq BETWEEN 3 AND 5")
    assert problem() == "Record 3: it is missing, and so is every record up to 5."


def test_a_record_with_a_fresh_hash_is_not_called_intact(log):
    (record,) = store.read(4, 4)
    forged = replace(record, data=record.data | {"username": "someone"})
    remove("seq = 4")
    store.insert(replace(forged, hash=forged.digest()))
    assert findings() == ([5], ["1 to 3", "6 to 7"])


def test_no_range_of_a_rebuilt_log_is_called_intact(log, add):
    remove("seq > 3")
    for _ in range(3):
        add()
    assert findings("--checkpoint", log) == ([7], [])


def test_a_hundred_breaks_are_named_and_the_rest_counted(add):
    for _ in range(52):
        add()
    store.query(f"UPDATE {LINKS} SET version = 9")
    said = problem().splitlines()
    assert said[99:] == [
        "Record 100: its format version is unknown.",
        "The log has 4 more breaks (changed or missing records), which are not listed here.",
    ]


@pytest.mark.parametrize(("kept", "added", "named"), [(5, 0, 6), (0, 0, 1), (3, 3, 7), (0, 4, 7)])
def test_only_a_checkpoint_finds_a_cut_wiped_or_rebuilt_log(log, add, kept, added, named):
    remove(f"seq > {kept}")
    for _ in range(added):
        add()
    assert "No checkpoint was given" in command("udr_audit_verify")
    assert problem("--checkpoint", log).startswith(f"Record {named}:")


@pytest.mark.parametrize("line", ["", "7:abc"])
def test_a_mistyped_checkpoint_is_not_ignored(log, line):
    assert "not a checkpoint" in problem("--checkpoint", line)


@pytest.mark.parametrize("model", AUDIT_MODELS)
def test_the_orm_changes_nothing(log, model):
    row, rows = model.objects.earliest("seq"), model.objects
    (restored,) = serializers.deserialize("json", serializers.serialize("json", [row]))
    restored.save()  # This is what `loaddata` does with a row that is already there.
    setattr(
        restored.object, "hash" if model is AuditLink else "time", "2001-01-01T00:00:00.000000Z"
    )
    for change in (
        row.save,
        row.delete,
        restored.save,
        rows.all().delete,
        model._base_manager.all().delete,
        lambda: rows.update(seq=99),
        lambda: rows.create(seq=99),
        lambda: rows.bulk_create([row]),
        lambda: rows.bulk_update([row], ["seq"]),
    ):
        with pytest.raises(TypeError, match="Audit records cannot"):
            change()
    assert "matches" in command("udr_audit_verify", "--checkpoint", log)


def test_a_record_outlives_user_patient_and_configuration(desk, patient, nurse):
    desk.press()
    for each in (patient, nurse, XRoadConfiguration.objects.get()):
        each.delete()
    attempt = LoginRequest.objects.get()
    assert attempt.username == "Õde.Tamm"
    assert attempt.patient_code == "60001019906"
    assert AuditEvent.objects.first().action == "configuration_deleted"
    assert "intact" in command("udr_audit_verify")


def test_odd_text_never_loses_a_record(add):
    add(staff_name=" a\0b\ud800🙂\n", patient_code="1" * 5000, referral_code="ß" * 200)
    attempt = LoginRequest.objects.get()
    assert attempt.staff_name == "a\ufffdb\ufffd🙂\ufffd"
    assert attempt.patient_code == "1" * 64
    assert "intact" in command("udr_audit_verify")


@pytest.mark.parametrize(
    ("proxies", "remote", "forwarded", "expected"),
    [
        (0, "10.0.0.1", "192.0.2.1", "10.0.0.1"),
        (0, "10.0.0.1:5000", "", "10.0.0.1"),
        (0, "[2001:DB8::1]:5000", "", "2001:db8::1"),
        (0, "fe80::1%eth0", "", "fe80::1"),
        (0, "", "", ""),
        (0, None, "", ""),
        (1, "10.0.0.1", "192.0.2.9, 192.0.2.1:80", "192.0.2.1"),
        (2, "10.0.0.1", "192.0.2.9,192.0.2.1, 10.0.0.2", "192.0.2.1"),
        (2, "10.0.0.1", "192.0.2.1", "10.0.0.1"),
        pytest.param(1, "10.0.0.1", "\0" + "x" * 100_000, "10.0.0.1", id="long"),
    ],
)
def test_the_address_is_forwarded_only_by_declared_proxies(
    desk, settings, proxies, remote, forwarded, expected
):
    settings.UDR_PROXY_COUNT = proxies
    response = desk.post(desk.fields(), REMOTE_ADDR=remote, HTTP_X_FORWARDED_FOR=forwarded)
    assert response.status_code == 303
    assert LoginRequest.objects.get().address == expected


@pytest.mark.django_db(transaction=True)
def test_a_host_can_flush_and_carry_on(log, add):
    command("flush", "--noinput")
    add()
    assert "records 1 to 2 are intact" in command("udr_audit_verify")


def test_more_lost_links_than_a_batch_put_no_other_record_in_doubt(log, add, monkeypatch):
    monkeypatch.setattr(store, "_BATCH", 2)
    for _ in range(2):
        add()
    store.query(f"DELETE FROM {LINKS} WHERE seq BETWEEN 2 AND 7")
    assert findings() == ([2, 3, 4, 5, 6, 7], ["1 to 1", "8 to 11"])
