"""The functions that `tests/audit/chain/test_interruptions.py` runs in a host project."""

import itertools
import random
import threading
from contextlib import suppress

from cast import ask, desk, in_thread, prepare
from django.core.management import call_command
from django.db import Error, close_old_connections, connection

from udr_integration.db import retries
from udr_integration.models import LoginRequest

SESSION = (
    "SELECT @@autocommit, @@in_transaction, @@lock_wait_timeout, @@innodb_lock_wait_timeout,"
    " @@idle_write_transaction_timeout"
)
TOO_SLOW = (
    "SET STATEMENT max_statement_time = 0.001 FOR"
    " SELECT 1 FROM seq_1_to_999999999 WHERE seq * seq = 2"
)


def interrupted_click(click):
    """Click, and then let Django check its connection, as it does between two requests."""
    try:
        return click()
    except Error:  # One of the host's own queries was hit.
        return "the host's"
    finally:
        with suppress(Error):
            close_old_connections()


def assert_unharmed(sandbox, answers):
    assert "audit_unavailable" in answers, answers
    recorded = set(LoginRequest.objects.values_list("message_id", flat=True))
    assert {login.message_id for login in sandbox.logins} <= recorded
    call_command("udr_audit_verify")


def killed_queries():
    sandbox, usual = prepare(), ask(SESSION)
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
    assert_unharmed(sandbox, answers)


def time_limits():
    sandbox, usual = prepare(), ask(SESSION)
    victim, other, answers = desk("D00001"), desk("D00002"), []
    for number in itertools.count():
        seen = itertools.count()

        def time_out(execute, sql, *rest, seen=seen, number=number):
            if next(seen) == number:
                sql, rest = TOO_SLOW, (None, *rest[1:])
            return execute(sql, *rest)

        with connection.execute_wrapper(time_out):
            answers.append(interrupted_click(victim))
        if next(seen) <= number:
            break
        assert in_thread(other).result(60) == 303
        assert ask(SESSION) == usual
    assert_unharmed(sandbox, answers)


def sixteen_users():
    prepare()
    retries.DEADLINE_SECONDS = 60  # How long a race takes depends on the machine.
    clicks = [desk(f"D000{n:02}") for n in range(16)]
    runs = [in_thread(lambda click=click: {click() for _ in range(6)}) for click in clicks]
    assert [run.result() for run in runs] == [{303}] * 16
    call_command("udr_audit_verify")
