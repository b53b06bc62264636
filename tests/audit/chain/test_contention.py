"""One worker, script or server never stops the others. Real threads on real databases."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, nullcontext, suppress
from urllib.parse import urlsplit

import pytest

from tests.support.databases import KINDS, empty_database
from tests.support.hosts import START
from tests.support.manual import recipes
from tests.support.servers import closed_port


def test_an_open_transaction_stops_no_click_and_its_event_follows_its_fate(on):
    on.run("""
        click, is_sqlite = desk("D00001"), connection.vendor == "sqlite"
        other = XRoadConfiguration.objects.create(name="other", is_active=False)
        for name in ("undone", "kept"):
            with transaction.atomic():
                other.name = name
                other.save()
                # SQLite has one writer at a time, so there the wait is only bounded.
                assert in_thread(click).result(60) == ("audit_unavailable" if is_sqlite else 303)
                if not is_sqlite:
                    first = XRoadConfiguration.objects.filter(pk=1)
                    in_thread(lambda: first.update(name=f"beside {name}")).result(60)
                transaction.set_rollback(name == "undone")
        assert [each for each in events() if "beside" not in each] == ["Sandbox", "other", "kept"]
        assert len(sandbox.logins) == (0 if is_sqlite else 2)
    """)


@pytest.mark.parametrize("step", ["SELECT id, content", "DELETE FROM udr_integration_pending"])
def test_a_committed_change_gets_one_event_though_its_process_dies(on, step):
    on.run(f"""
        import os
        connection.close()
        if not (child := os.fork()):
            def die(execute, sql, *rest):
                return os._exit(9) if {step!r} in sql else execute(sql, *rest)
            with connection.execute_wrapper(die):
                XRoadConfiguration.objects.update(name="last words")
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
        clicks = [desk(f"D0000{{n}}") for n in range(4)]
        assert [each.result() for each in list(map(in_thread, clicks))] == [303] * 4
        assert not apps.get_model("udr_integration", "PendingEvent").objects.exists()
        assert events() == ["Sandbox", "last words"]
    """)


def test_with_a_separate_audit_database_a_rolled_back_change_leaves_no_event(host):
    host.add("router.py", recipes("production", "A separate audit database")[0])
    host.add(
        "settings.py",
        'DATABASES["audit"] = DATABASES["default"] | {"NAME": "audit.sqlite3"}',
        'DATABASE_ROUTERS = ["router.AuditRouter"]',
    )
    host.run("""
        from django.db import transaction
        call_command("migrate", database="audit", verbosity=0)
        configure()
        with transaction.atomic():
            XRoadConfiguration.objects.update(name="undone")
            assert press(signed_in(make_nurse()), make_patient().get_absolute_url()).status_code == 303
            transaction.set_rollback(True)
        assert events() == ["Sandbox"]
    """)


@pytest.mark.parametrize("on", KINDS[1:], indirect=True)
def test_a_worker_frozen_after_any_statement_holds_up_nobody(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 1000")
    on.run("""
        frozen, other, answers = desk("D00001"), desk("D00002"), []
        def freeze(execute, *query):
            result = execute(*query)
            answers.append(in_thread(other).result(60))
            return result
        with connection.execute_wrapper(freeze):
            own = frozen()
        # MariaDB ends a frozen worker's transaction after a second, and so fails its click.
        assert own == 303 or (connection.vendor, own) == ("mysql", "audit_unavailable"), own
        assert len(answers) > 5 and set(answers) == {303}, answers
        call_command("udr_audit_verify")
    """)


@pytest.mark.parametrize("on", KINDS[1:], indirect=True)
def test_a_worker_whose_network_goes_silent_at_any_point_holds_up_nobody(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 1000")
    on.run("""
        import itertools, select, socket
        usual, listener = connection.settings_dict, socket.create_server(("127.0.0.1", 0))
        database = usual["HOST"], usual["PORT"] or {"postgresql": 5432, "mysql": 3306}[connection.vendor]
        cut_off, other, answers = desk("D00001"), desk("D00002"), []

        def through_the_relay():
            connection.settings_dict = usual | {"HOST": "127.0.0.1", "PORT": listener.getsockname()[1]}
            try:
                return cut_off()
            finally:
                connection.settings_dict = usual

        def relay(worker, server, messages, share):
            "Passes whole messages, then a share of the next. False if the worker ends first."
            while True:
                source = select.select([worker, server], [], [])[0][0]
                if not (data := source.recv(2**20)):
                    return False
                if source is worker and (messages := messages - 1) < 0:
                    server.sendall(data[: int(len(data) * share)])
                    return True
                (server if source is worker else worker).sendall(data)

        for share in (0.5, 1):  # A request arrives in part; or whole, and its reply is lost.
            for messages in itertools.count():
                pressed = in_thread(through_the_relay)
                with listener.accept()[0] as worker, socket.create_connection(database) as server:
                    if not relay(worker, server, messages, share):
                        break
                    select.select([server], [], [], 0.05)
                    answers.append(other())
                while not pressed.done():  # The network stays away.
                    if select.select([listener], [], [], 0.01)[0]:
                        listener.accept()[0].close()
            assert pressed.result(60) == 303
        assert len(answers) > 20 and set(answers) == {303}, answers
        recorded = set(LoginRequest.objects.values_list("message_id", flat=True))
        assert {each.message_id for each in sandbox.logins} <= recorded
        call_command("udr_audit_verify")
    """)


def test_a_slow_permission_look_up_holds_up_no_other_thread(host):
    host.start_with = START
    host.run("""
        from udr_integration.adapter import Adapter
        slow, quick, asked, released = desk("D00001"), desk("D00002"), threading.Event(), threading.Event()
        def has_permission(self):
            if self.request.user.username == "D00001":
                asked.set(), released.wait(120)
            return True
        Adapter.has_permission = has_permission
        waiting = in_thread(slow)
        asked.wait(60)
        try:
            assert in_thread(quick).result(30) == 303
            assert in_thread(lambda: desk("D00003")()).result(30) == 303
        finally:
            released.set()
        assert waiting.result() == 303
    """)


def test_locked_tables_refuse_a_click_for_good_and_no_failed_statement_names_the_patient(on):
    on.run("""
        click, client, failed = desk("D00001"), signed_in(User.objects.get()), []
        def watched(work):
            def watch(execute, sql, values, *rest):
                try:
                    return execute(sql, values, *rest)
                except Exception:  # These are what PostgreSQL writes into its log.
                    failed.append(f"{sql} {values}")
                    raise
            with connection.execute_wrapper(watch):
                return work()
        table = "udr_integration_loginrequest"
        locks = {
            "postgresql": [f"LOCK TABLE {table} IN SHARE MODE", f"LOCK TABLE {table}", f"REINDEX TABLE {table}"],
            "mysql": [f"LOCK TABLES {table} WRITE"],
            "sqlite": [f"DELETE FROM {table}"],
        }
        for lock in locks[connection.vendor]:
            with transaction.atomic(), connection.cursor() as cursor:
                cursor.execute(lock)
                pressed = in_thread(lambda: watched(click))
                page = in_thread(lambda: watched(lambda: client.get("/patients/1/")))
                assert (pressed.result(60), page.result(60).status_code) == ("audit_unavailable", 200)
                if connection.vendor == "mysql":
                    cursor.execute("UNLOCK TABLES")
        assert (click(), len(sandbox.logins), LoginRequest.objects.count()) == (303, 1, 1)
        if connection.vendor == "postgresql":
            assert failed and not [sql for sql in failed if "INSERT" in sql or "6000101" in sql]
    """)


def test_the_concurrency_limit_is_exact_among_workers_that_click_at_once(on):
    on.add("settings.py", "UDR_MAX_CALLS = 2")
    on.run("""
        from concurrent.futures import as_completed
        XRoadConfiguration.objects.update(timeout_seconds=120)
        clicks = [desk(f"D0000{n}") for n in range(8)]
        sandbox.fail("hang")
        answers = as_completed(list(map(in_thread, clicks)), 60)
        assert [next(answers).result() for _ in range(6)] == ["busy"] * 6
        while len(sandbox.logins) < 2:
            time.sleep(0.01)
        sandbox.__exit__()
        assert [each.result() for each in answers] == ["connection_lost"] * 2
    """)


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
    as_other = ["-u", "nobody"] if os.geteuid() == 0 else []  # It refuses to run as root.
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
    host.start_with = START
    with (
        empty_database(kind, tmp_path) as direct,
        pgbouncer(direct, tmp_path) if setup == "pgbouncer" else nullcontext(direct) as url,
    ):
        host.environment["HOST_DATABASE_URL"] = url
        output = host.run("""
            failed, name = [], "Õ'\\\\ $$ %s {x} 🙂"
            XRoadConfiguration.objects.update(organization_name=name)
            def watch(execute, *query):
                try:
                    return execute(*query)
                except Exception as error:
                    is_lost_race = connection.vendor == "mysql" and error.args[0] in (1062, 1213)
                    if not is_lost_race:
                        failed.append(error)
                    raise
            def five(click):
                with connection.execute_wrapper(watch):
                    return [click() for _ in range(5)]
            clicks = [desk(f"D0000{n}") for n in range(6)] * 2
            runs = [in_thread(lambda click=click: five(click)) for click in clicks]
            answers = [answer for run in runs for answer in run.result()]
            assert (answers.count(303), answers.count("rate_limited"), failed) == (48, 12, []), answers
            assert LoginRequest.objects.filter(organization_name=name).count() == 48 + 6
            assert (len(sandbox.logins), len(events())) == (48, 2)
            assert b"Opened" in signed_in(User.objects.first()).get("/patients/1/").content
            print("driver", connection.Database.__name__)
        """)
    assert ("driver psycopg2" in output) == (setup == "psycopg 2")


def test_sqlite_at_its_defaults_is_warned_of_and_the_named_option_mends_it(host):
    host.add("settings.py", 'DATABASES["default"]["OPTIONS"] = {}')
    warning = host.python("-m", "django", "check")
    assert "W004" in warning
    host.add("settings.py", warning.split("HINT: Set ")[1].splitlines()[0].rstrip("."))
    assert "no issues" in host.python("-m", "django", "check")
    host.start_with = START
    host.run("""
        clicks = [desk(f"D0000{n}") for n in range(3)]
        runs = [in_thread(lambda click=click: {click() for _ in range(15)}) for click in clicks]
        for number in range(10):
            with transaction.atomic():  # As the admin saves: it reads, and then it writes.
                (row := XRoadConfiguration.objects.get()).name = str(number)
                row.save()
        assert [run.result() for run in runs] == [{303}] * 3
        assert len(events()) == 11
    """)
