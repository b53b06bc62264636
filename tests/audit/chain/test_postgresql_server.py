"""What a real PostgreSQL server keeps of a click: in its statistics, its log, and after a crash."""

import pytest

from tests.support.hosts import START
from tests.support.leaks import leaked
from tests.support.postgresql import own_server

pytestmark = pytest.mark.slow

ASK = """
def ask(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.description and cursor.fetchall()
"""
PEOPLE = ("60001019906", "38001085718", "Šuslik")


@pytest.fixture
def on_server(host):
    def connect(server):
        host.environment["HOST_DATABASE_URL"] = server.url
        host.add("settings.py", 'DATABASES["default"]["ATOMIC_REQUESTS"] = False')
        host.add("settings.py", "UDR_RATE_LIMIT = 1000", "UDR_MAX_CALLS = 4")
        host.start_with = START + ASK
        return host

    return connect


def test_pg_stat_statements_gets_no_person_and_no_new_entry_after_the_first_click(on_server):
    tracking = {"shared_preload_libraries": "pg_stat_statements", "pg_stat_statements.track": "all"}
    with own_server(**tracking) as server:
        output = on_server(server).run("""
            ask("CREATE EXTENSION pg_stat_statements")
            def entries():
                return {text for (text,) in ask("SELECT query FROM pg_stat_statements")}

            click = desk("38001085718")
            entries(), click()
            after_the_first = entries()
            assert {click() for _ in range(100)} == {303}
            assert entries() == after_the_first, entries() - after_the_first

            Patient.objects.update(first_name="x" * 100, last_name="Šuslik\\x01")
            assert click() == "invalid_patient"
            XRoadConfiguration.objects.update(name="Šuslik")
            print(entries())
        """)
    assert "udr_integration_append_v1" in output
    assert not leaked(output, *PEOPLE)


@pytest.mark.parametrize("function", ["installed", "dropped"])
def test_a_crash_loses_no_record_though_the_host_commits_asynchronously(on_server, function):
    with own_server(synchronous_commit="off") as server:
        on_server(server).run(f"""
            import os, signal
            from contextlib import suppress
            from django.db import OperationalError
            if {function == "dropped"}:
                ask("DROP FUNCTION udr_integration_append_v1")
            click = desk("D00001")
            ((writer,),) = ask("SELECT pid FROM pg_stat_activity WHERE backend_type = 'walwriter'")
            os.kill(writer, signal.SIGSTOP)  # From now on, only a synchronous commit is written.
            try:
                assert [click() for _ in range(5)] == [303] * 5
                assert ask("SHOW synchronous_commit") == [("off",)]
                make_patient()
            finally:
                os.kill(writer, signal.SIGKILL)  # The server takes that for a crash, and recovers.

            def has_recovered():
                connection.close()
                with suppress(OperationalError):
                    return ask(f"SELECT 1 FROM pg_stat_activity WHERE backend_type = 'walwriter' AND pid <> {{writer}}")
            while not has_recovered():
                time.sleep(0.1)
            assert Patient.objects.count() == 1  # The host's own last commit is lost.
            recorded = LoginRequest.objects.filter(outcome="issued").values_list("message_id", flat=True)
            assert set(recorded) == {{login.message_id for login in sandbox.logins}} and len(recorded) == 5
            call_command("udr_audit_verify")
        """)


def test_the_servers_log_gets_no_person_from_a_lock_a_timeout_or_a_missing_right(on_server):
    with own_server(log_lock_waits="on") as server:
        on_server(server).run("""
            click = desk("38001085718")
            locks = (
                "SELECT pg_advisory_xact_lock(7000977020261221)",
                "LOCK TABLE udr_integration_loginrequest IN SHARE MODE",
                "LOCK TABLE udr_integration_auditlink",
            )
            for lock in locks:
                with transaction.atomic():
                    ask(lock)
                    assert in_thread(click).result(60) == "audit_unavailable"

            def after(sql):
                ask(sql)
                return click()
            with transaction.atomic():
                ask(locks[0])
                assert in_thread(lambda: after("SET statement_timeout = 700")).result(60) == "audit_unavailable"

            ask("CREATE ROLE app; GRANT ALL ON ALL TABLES IN SCHEMA public TO app")
            ask("REVOKE INSERT ON udr_integration_loginrequest FROM app")
            assert in_thread(lambda: after("SET ROLE app")).result(60) == "audit_unavailable"
            assert (click(), len(sandbox.logins)) == (303, 1)
        """)
        log = server.log.read_text()
    assert "STATEMENT" in log
    assert not leaked(log, *PEOPLE)
