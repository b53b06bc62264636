"""Losing a race, or meeting a lock that soon goes, is no fault. Real databases."""

import pytest

from tests.support.databases import KINDS

TOOLS = """
import logging
from dataclasses import replace
from datetime import UTC, datetime
from logging.handlers import BufferingHandler
from udr_integration.audit.chain import outbox, recording, store, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.limit import Limit, Similar
from udr_integration.audit.models import AuditEvent, PendingEvent
from udr_integration.audit.chain.records import Record

logging.getLogger("udr_integration").addHandler(log := BufferingHandler(1000))

def errors():
    return [each.getMessage() for each in log.buffer if each.levelno >= logging.ERROR]

def event(name):
    return recording.event_draft(Actor.system(), AuditEvent.Action.CONFIGURATION_CHANGED, "", {"name": name})

def append_as_rival():  # As 1.0.0 does on MariaDB: only the links' primary key orders the writers.
    head, values = store.head(), event("rival").as_stored(datetime.now(UTC)).values
    record = Record(1, head.seq + 1, "event", head.hash, values)
    store.insert(replace(record, hash=record.digest()))

def ask(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.description and cursor.fetchall()

def is_running(state, sql):
    where = f"db = DATABASE() AND state = '{state}' AND info LIKE '{sql}%'"
    return ask(f"SELECT 1 FROM information_schema.processlist WHERE {where}")
"""


@pytest.fixture(autouse=True)
def _tools(on):
    on.start_with += TOOLS


def test_a_click_that_cannot_flush_an_event_past_another_writer_logs_no_fault(on):
    on.run("""
        click, gave_way, committed = desk("D00001"), threading.Event(), threading.Event()
        def watch(execute, sql, *rest):
            if "udr_integration_loginrequest" in sql and "username_key" in sql:
                gave_way.set(), committed.wait(60)
            return execute(sql, *rest)
        def watched():
            with connection.execute_wrapper(watch):
                return click()
        def is_waiting_to_insert():
            return connection.vendor == "mysql" and is_running("Update", "INSERT")

        # The rival commits after the click's try has timed out, and then while it still waits.
        for is_time in (lambda: False, is_waiting_to_insert):
            gave_way.clear(), committed.clear(), outbox.save(event("waiting"))
            with transaction.atomic():
                append_as_rival()
                pressed = in_thread(watched)
                while not (gave_way.wait(0.01) or is_time() or pressed.done()):
                    pass
            committed.set()
            assert (pressed.result(60), PendingEvent.objects.count()) == (303, 1)
            assert not errors(), errors()
            assert (click(), PendingEvent.objects.count()) == (303, 0)
        assert events() == ["Sandbox", *["rival", "waiting"] * 2]

        ask("DROP TABLE udr_integration_pendingevent")
        assert click() == 303 and "Flushing the outbox" in errors()[0]
    """)


@pytest.mark.parametrize("on", KINDS[:1], indirect=True)
def test_a_lock_that_outlasts_one_try_of_any_statement_changes_no_answer(on):
    on.add("settings.py", "UDR_RATE_LIMIT = 1", "UDR_MAX_CALLS = 2")
    on.run("""
        import itertools, sqlite3
        other = sqlite3.connect(connection.settings_dict["NAME"], isolation_level=None)

        def answers(work):
            for number in itertools.count():
                seen = itertools.count()
                def lock(execute, sql, *rest):
                    is_the_log = "udr_integration_loginrequest" in sql or "pendingevent" in sql
                    if connection.in_atomic_block or not is_the_log or next(seen) != number:
                        return execute(sql, *rest)
                    other.execute("BEGIN EXCLUSIVE")
                    try:
                        return execute(sql, *rest)
                    finally:
                        other.rollback()
                with connection.execute_wrapper(lock):
                    answer = work(number)
                if next(seen) <= number:
                    return
                yield answer

        def save(number):
            XRoadConfiguration.objects.update(name=str(number))
            return other.execute("SELECT * FROM udr_integration_pendingevent").fetchall()
        assert (list(answers(save)), errors()) == ([[], []], [])

        click = desk("D00001")
        assert click() == 303
        refusals = list(answers(lambda _number: click()))
        assert len(refusals) > 3 and (set(refusals), errors()) == ({"rate_limited"}, []), refusals
    """)


def test_a_limit_sees_a_record_that_a_rival_commits_while_it_counts(on):
    on.run("""
        class NoRival(Limit):
            similar, counts = Similar("event", "action", "configuration_changed"), 0
            def room(self):
                rivals = AuditEvent.objects.filter(details__contains="rival").count()
                self.counts += 1
                if self.counts == 1:
                    in_thread(append_as_rival).result(60)
                return 1 - rivals

        result = writer.append([event("ours")], [limit := NoRival()])
        assert (result.stopped_by, limit.counts, events()) == (limit, 2, ["Sandbox", "rival"])
    """)
