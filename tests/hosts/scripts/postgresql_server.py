"""The functions that `tests/audit/chain/test_postgresql_server.py` runs in a host project."""

import os
import signal
import time
from contextlib import suppress

from cast import ask, desk, in_thread, make_patient, prepare
from django.core.management import call_command
from django.db import OperationalError, connection, transaction
from patients.models import Patient

from udr_integration.models import LoginRequest, XRoadConfiguration

WAL_WRITER = "SELECT pid FROM pg_stat_activity WHERE backend_type = 'walwriter'"


def statistics():
    prepare()
    ask("CREATE EXTENSION pg_stat_statements")

    def entries():
        return {text for (text,) in ask("SELECT query FROM pg_stat_statements")}

    click = desk("38001085718")
    entries(), click()
    after_the_first = entries()
    assert {click() for _ in range(100)} == {303}
    assert entries() == after_the_first, entries() - after_the_first

    Patient.objects.update(first_name="x" * 100, last_name="Šuslik\x01")
    assert click() == "invalid_patient"
    XRoadConfiguration.objects.update(name="Šuslik")
    print(entries())


def crash(is_function_dropped):
    sandbox = prepare()
    if is_function_dropped:
        ask("DROP FUNCTION udr_integration_append_v1")
    click = desk("D00001")
    ((writer,),) = ask(WAL_WRITER)
    os.kill(writer, signal.SIGSTOP)  # From now on, only a synchronous commit is written.
    try:
        assert [click() for _ in range(5)] == [303] * 5
        assert ask("SHOW synchronous_commit") == [("off",)]
        make_patient()
    finally:
        os.kill(writer, signal.SIGKILL)  # The server treats this as a crash, and recovers.

    def has_recovered():
        connection.close()
        with suppress(OperationalError):
            return ask(f"{WAL_WRITER} AND pid <> {writer}")

    while not has_recovered():
        time.sleep(0.1)
    assert Patient.objects.count() == 1  # The host's own last commit is lost.
    recorded = LoginRequest.objects.filter(outcome="issued").values_list("message_id", flat=True)
    assert set(recorded) == {login.message_id for login in sandbox.logins}
    assert len(recorded) == 5
    call_command("udr_audit_verify")


def refused_clicks():
    sandbox = prepare()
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
        assert (
            in_thread(lambda: after("SET statement_timeout = 700")).result(60)
            == "audit_unavailable"
        )

    ask("CREATE ROLE app; GRANT ALL ON ALL TABLES IN SCHEMA public TO app")
    ask("REVOKE INSERT ON udr_integration_loginrequest FROM app")
    assert in_thread(lambda: after("SET ROLE app")).result(60) == "audit_unavailable"
    assert click() == 303
    assert len(sandbox.logins) == 1
