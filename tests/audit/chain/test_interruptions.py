"""MariaDB with persistent connections, while something interrupts statements."""

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("on", ["mariadb"], indirect=True)]

TOOLS = """
import random
from contextlib import suppress
from django.db import Error, close_old_connections

def ask(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchall()

SESSION = "SELECT @@autocommit, @@in_transaction, @@lock_wait_timeout, @@innodb_lock_wait_timeout, @@idle_write_transaction_timeout"
usual = ask(SESSION)

def interrupted_click(click):
    "As a worker does: Django looks at its connection between two requests."
    try:
        return click()
    except Error:  # One of the host's own queries was hit.
        return "the host's"
    finally:
        with suppress(Error):
            close_old_connections()

def assert_unharmed(answers):
    assert "audit_unavailable" in answers, answers
    recorded = set(LoginRequest.objects.values_list("message_id", flat=True))
    assert {login.message_id for login in sandbox.logins} <= recorded
    call_command("udr_audit_verify")
"""


@pytest.fixture(autouse=True)
def _persistent(on):
    on.add("settings.py", 'DATABASES["default"]["CONN_MAX_AGE"] = None', "UDR_RATE_LIMIT = 100000")
    on.start_with += TOOLS


def test_kill_query_fails_only_the_click_that_it_hits(on):
    on.run("""
        victim, other, done, target = desk("D00001"), desk("D00002"), threading.Event(), [0]
        def kill():
            while not done.wait(random.uniform(0, 0.004)):
                with suppress(Error):
                    ask(f"KILL QUERY {target[0]}")
        killer, answers = in_thread(kill), []
        try:
            while len(answers) < 150 or answers.count("audit_unavailable") < 10:
                connection.ensure_connection()
                target[0] = connection.connection.thread_id()
                answers.append(interrupted_click(victim))
                target[0] = 0
                if answers[-1] != 303:
                    assert in_thread(other).result(60) == 303
                    with suppress(Error):  # A last kill may still be on its way.
                        assert ask(SESSION) == usual
        finally:
            done.set(), killer.result()
        assert_unharmed(answers)
    """)


def test_a_time_limit_on_any_one_statement_fails_only_that_click(on):
    on.run("""
        import itertools
        victim, other, answers = desk("D00001"), desk("D00002"), []
        for number in itertools.count():
            seen = itertools.count()
            def time_out(execute, sql, *rest):
                if next(seen) == number:
                    sql, rest = "SET STATEMENT max_statement_time = 0.001 FOR SELECT 1 FROM seq_1_to_999999999 WHERE seq * seq = 2", (None, *rest[1:])
                return execute(sql, *rest)
            with connection.execute_wrapper(time_out):
                answers.append(interrupted_click(victim))
            if next(seen) <= number:
                break
            assert (in_thread(other).result(60), ask(SESSION)) == (303, usual)
        assert_unharmed(answers)
    """)


def test_sixteen_users_who_race_for_the_next_number_are_all_served(on):
    on.run("""
        from udr_integration.db import retries
        retries.DEADLINE_SECONDS = 60  # How long a race takes depends on the machine.
        clicks = [desk(f"D000{n:02}") for n in range(16)]
        runs = [in_thread(lambda click=click: {click() for _ in range(6)}) for click in clicks]
        assert [run.result() for run in runs] == [{303}] * 16
        call_command("udr_audit_verify")
    """)
