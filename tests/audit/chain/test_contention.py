"""One slow or frozen worker never stops the others. These tests use real threads and databases."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, nullcontext, suppress
from urllib.parse import urlsplit

import pytest

from tests.support.databases import KINDS, empty_database
from tests.support.manual import recipes
from tests.support.servers import closed_port


def test_an_open_transaction_stops_no_click_and_its_event_commits_or_rolls_back_with_it(on):
    on.run("contention.open_transaction")


@pytest.mark.parametrize("step", ["SELECT id, content", "DELETE FROM udr_integration_pending"])
def test_a_committed_change_gets_one_event_though_its_process_dies(on, step):
    on.run("contention.dying_process", step)


def test_with_a_separate_audit_database_a_rolled_back_change_leaves_no_event(host):
    host.add("router.py", recipes("production", "A separate audit database")[0])
    host.add(
        "settings.py",
        'DATABASES["audit"] = DATABASES["default"] | {"NAME": "audit.sqlite3"}',
        'DATABASE_ROUTERS = ["router.AuditRouter"]',
    )
    host.run("contention.separate_audit_database")


@pytest.mark.parametrize("on", KINDS[1:], indirect=True)
def test_a_worker_frozen_after_any_statement_holds_up_nobody(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 1000")
    on.run("contention.frozen_worker")


@pytest.mark.parametrize("on", KINDS[1:], indirect=True)
def test_a_worker_whose_network_goes_silent_at_any_point_holds_up_nobody(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 1000")
    on.run("contention.silent_network")


def test_a_slow_permission_look_up_holds_up_no_other_thread(host):
    host.run("contention.slow_permission")


def test_locked_tables_refuse_a_click_for_good_and_no_failed_statement_names_the_patient(on):
    on.run("contention.locked_tables")


def test_the_concurrency_limit_is_exact_among_workers_that_click_at_once(on):
    on.add("settings.py", "UDR_MAX_CALLS = 2")
    on.run("contention.concurrency_limit")


@contextmanager
def pgbouncer(url, folder):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        pytest.skip("pgbouncer is not installed")
    parts, port = urlsplit(url), closed_port()
    login = f"user={parts.username}"
    if parts.password:
        login += f" password={parts.password}"
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host={parts.hostname} port={parts.port or 5432} {login}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 3\n"
    )
    as_other = ["-u", "nobody"] if os.geteuid() == 0 else []  # pgbouncer refuses to run as root.
    with subprocess.Popen([program, "-q", *as_other, folder / "pgbouncer.ini"]) as process:
        try:
            while process.poll() is None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.02)
            yield parts._replace(netloc=f"{parts.username}@127.0.0.1:{port}").geturl()
        finally:
            process.kill()


def by_default(level):
    return {"options": f"-c default_transaction_isolation={level}"}


SETUPS = {
    "repeatable read": ("postgresql", {"isolation_level": 3, **by_default(r"repeatable\ read")}),
    "serializable": ("postgresql", {"isolation_level": 4, **by_default("serializable")}),
    "server-side binding": ("postgresql", {"server_side_binding": True, "prepare_threshold": 2}),
    "pool": ("postgresql", {"pool": {"min_size": 2, "max_size": 8}}),
    "psycopg 2": ("postgresql", {}),
    "pgbouncer": ("postgresql", {}),
    "mariadb, repeatable read": ("mariadb", {"isolation_level": "repeatable read"}),
    "mariadb, serializable": ("mariadb", {"isolation_level": "serializable"}),
}


@pytest.mark.parametrize("setup", SETUPS)
def test_six_users_keep_an_exact_limit_with_no_failed_statement(host, tmp_path, setup):
    kind, options = SETUPS[setup]
    host.add("settings.py", f'DATABASES["default"]["OPTIONS"] = {options}', "UDR_RATE_LIMIT = 8")
    if setup == "psycopg 2":
        host.add("settings.py", 'import sys; sys.modules["psycopg"] = None')
    with (
        empty_database(kind, tmp_path) as direct,
        pgbouncer(direct, tmp_path) if setup == "pgbouncer" else nullcontext(direct) as url,
    ):
        host.environment["HOST_DATABASE_URL"] = url
        output = host.run("contention.six_users")
    assert ("driver psycopg2" in output) == (setup == "psycopg 2")


def test_sqlite_at_its_defaults_is_warned_of_and_the_named_option_fixes_it(host):
    host.add("settings.py", 'DATABASES["default"]["OPTIONS"] = {}')
    warning = host.manage("check")
    assert "W004" in warning
    host.add("settings.py", warning.split("HINT: Set ")[1].splitlines()[0].rstrip("."))
    assert "no issues" in host.manage("check")
    host.run("contention.saves_among_clicks")
