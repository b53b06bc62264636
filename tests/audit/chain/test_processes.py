"""The log stays intact with real processes and real databases, under ATOMIC_REQUESTS."""

import json
import os
import pty
import re
import termios
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from tests.support import ROOT
from tests.support.databases import Database, empty_database, execute
from tests.support.processes import run_python

WORKER = ("-m", "tests.support.worker")


def outcomes(database):
    lines = database.manage("udr_audit_export", "--format", "jsonl").splitlines()
    return [json.loads(line)["outcome"] for line in lines]


def test_concurrent_processes_keep_one_chain_and_one_rate_limit(database, udr_sandbox):
    database.run(*WORKER, "prepare", udr_sandbox.url)
    database.environment["UDR_RATE_LIMIT"] = "100"
    with ExitStack() as stack:
        workers = [stack.enter_context(database.start(*WORKER, "click", 4, 10)) for _ in range(3)]
        output = "".join(worker.finish() for worker in workers)
    statuses = " ".join(re.findall("statuses (.*)", output)).split()
    assert sorted(statuses) == ["303"] * 100 + ["429"] * 20, output
    assert sorted(outcomes(database)) == ["issued"] * 100 + ["refused"]
    assert len(udr_sandbox.logins) == 100
    assert "are intact" in database.manage("udr_audit_verify")


def test_a_call_holds_no_lock_and_a_killed_worker_leaves_an_unknown_attempt(database, udr_sandbox):
    database.run(*WORKER, "prepare", udr_sandbox.url)
    database.manage("shell", "-c", "XRoadConfiguration.objects.update(timeout_seconds=120)")
    udr_sandbox.fail("hang")
    with database.start(*WORKER, "click", 1, 1) as worker:
        try:
            while not udr_sandbox.logins and worker.poll() is None:
                time.sleep(0.05)
            udr_sandbox.fail(None)
            assert "statuses 303" in database.run(*WORKER, "click", 1, 1)
            assert worker.poll() is None
        finally:
            worker.kill()
    assert outcomes(database) == ["unknown", "issued"]
    assert "are intact" in database.manage("udr_audit_verify")


def test_the_chain_survives_moves_between_databases_and_settings(tmp_path, udr_sandbox):
    moves = [
        ("postgresql", {"TEST_TIME_ZONE": "America/New_York", "TEST_NAIVE": "1"}),
        ("mariadb", {"SECRET_KEY": "another"}),
        ("sqlite", {"TEST_TIME_ZONE": "Asia/Kolkata"}),
    ]
    with ExitStack() as stack:
        source = Database(stack.enter_context(empty_database("sqlite", tmp_path)))
        source.run(*WORKER, "prepare", udr_sandbox.url)
        for kind, environment in moves:
            source.run(*WORKER, "click", 1, 1)
            checkpoint = source.manage("udr_audit_checkpoint")
            apps = ("auth.Group", "clinic", "udr_integration", "--natural-foreign")
            source.manage("dumpdata", *apps, "--output", tmp_path / "dump.json")
            source = Database(stack.enter_context(empty_database(kind, tmp_path)), **environment)
            source.manage("migrate")
            source.manage("loaddata", tmp_path / "dump.json")
            assert "matches" in source.manage("udr_audit_verify", "--checkpoint", checkpoint)
        assert outcomes(source) == ["issued"] * 3


def test_the_whole_flow_runs_under_the_documented_grants(tmp_path, udr_sandbox):
    grants = re.search("(?s)```sql\n(.*?)```", (ROOT / "docs" / "production.md").read_text())[1]
    with ExitStack() as stack:
        role = f"udr_test_{os.getpid()}"
        roles = stack.enter_context(ExitStack())  # The role must be dropped after the database.
        owner = Database(stack.enter_context(empty_database("postgresql", tmp_path)))
        owner.run(*WORKER, "prepare", udr_sandbox.url)
        execute(owner.url, f"CREATE ROLE {role} LOGIN PASSWORD 'test'")
        roles.callback(execute, os.environ["TEST_POSTGRESQL_URL"], f"DROP ROLE {role}")
        execute(owner.url, grants.replace("portal_app", role))
        parts = urlsplit(owner.url)
        address = parts.netloc.rpartition("@")[2]
        app = Database(parts._replace(netloc=f"{role}:test@{address}").geturl())

        assert "statuses 303 303" in app.run(*WORKER, "click", 2, 1)
        app.run(*WORKER, "administer")
        checkpoint = app.manage("udr_audit_checkpoint")
        for name in ("auditlink", "loginrequest", "loginoutcome", "auditevent"):
            for sql in ("UPDATE {} SET seq = -seq", "DELETE FROM {}", "TRUNCATE {}"):
                with pytest.raises(Exception, match="permission denied"):
                    execute(app.url, sql.format(f"udr_integration_{name}"))

        archive = ("udr_audit_archive", "--before", "2999-01-01", "--output", tmp_path / "a")
        assert re.search("permission denied.*who owns", app.manage(*archive, status=1))
        owner.manage(*archive)
        arguments = ("--checkpoint", checkpoint, "--archive", tmp_path / "a")
        assert "matches" in app.manage("udr_audit_verify", *arguments)


def test_progress_is_shown_on_a_terminal_only(tmp_path, udr_sandbox):
    database = Database(f"sqlite:///{tmp_path}/db")
    database.run(*WORKER, "prepare", udr_sandbox.url)
    assert "%" not in database.manage("udr_audit_verify")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    run_python("manage.py", "udr_audit_verify", cwd=ROOT, env=database.environment, stderr=terminal)
    os.close(terminal)
    assert b"0%|" in os.read(screen, 4096)
    os.close(screen)


def test_commands_survive_an_output_that_has_only_ascii(tmp_path, udr_sandbox):
    database = Database(f"sqlite:///{tmp_path}/db", PYTHONIOENCODING="ascii")
    database.run(*WORKER, "prepare", udr_sandbox.url)
    assert r"Kase Perearstid O\xdc" in database.manage("udr_check")
