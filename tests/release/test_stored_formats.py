"""Tests that this version reads everything that each release stored.

Never regenerate the fixtures: they must stay as each release wrote them.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from django.core.management import CommandError

from tests.audit.integrity.test_verification_page import marks
from tests.support import command
from tests.support.databases import Database
from udr_integration.audit.chain import store

RELEASES = sorted(Path(__file__).with_name("fixtures").iterdir())


def assert_whole(database, release):
    archive = ("--archive", release / "archive.jsonl")
    for checkpoint in (release / "checkpoints.txt").read_text().splitlines():
        assert "matches" in database.manage(
            "udr_audit_verify", *archive, "--checkpoint", checkpoint
        )
    output = database.manage("udr_audit_export", "--format", "jsonl")
    assert "are left out here" in output
    # The output also has notices about archives and findings.
    exported = [line for line in output.splitlines() if line.startswith("{")]
    expected = (release / "export.jsonl").read_text().splitlines()
    for now, then in zip(exported, expected, strict=True):
        assert json.loads(then).items() <= json.loads(now).items()
    verified = database.manage("udr_audit_verify")  # The log now has the export's event too.
    assert "are intact" in verified
    # Since 1.2.0 a fixture has a failed verification, whose event has been archived.
    assert ("An earlier verification of the log failed" in verified) == (release.name >= "1.2.0")
    # Later releases stored client keys, and an event that waits in the outbox.
    if release.name != "1.0.0":
        assert database.run("-m", "tests.support.worker", "open_the_keys").split() == ["opens"] * 2
        events = database.manage("udr_audit_export", "--events", "--format", "jsonl")
        assert events.count(r"{\"old\": 15, \"new\": 21}") == 1


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_releases_tables_migrate_and_verify(release, tmp_path):
    with closing(sqlite3.connect(tmp_path / "db")) as connection:
        connection.executescript((release / "sqlite.sql").read_text())
    database = Database(f"sqlite:///{tmp_path}/db")
    database.manage("migrate")
    assert_whole(database, release)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_releases_dump_loads_and_verifies(release, database):
    database.manage("migrate")
    database.manage("loaddata", release / "dump.json")
    assert_whole(database, release)


@pytest.mark.parametrize(
    "release", [each for each in RELEASES if each.name >= "1.3.0"], ids=lambda path: path.name
)
def test_a_break_that_a_release_explained_is_still_the_same_finding(release, db, auditor):
    command("loaddata", release / "dump.json")
    assert marks(auditor) == ["fail", "explained"]
    store.query("UPDATE udr_integration_loginrequest SET county = 'x'")
    with pytest.raises(CommandError, match="does not match its hash"):
        command("udr_audit_verify", "--record")
    assert marks(auditor) == ["fail", "explained"]
