"""The functions that `tests/audit/chain/test_races.py` runs in a host project."""

import itertools
import logging
import sqlite3
import threading
from dataclasses import replace
from datetime import UTC, datetime
from logging.handlers import BufferingHandler

from cast import ask, desk, events, in_thread, prepare
from django.db import connection, transaction

from udr_integration.audit.chain import outbox, recording, store, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.limit import Limit, Similar
from udr_integration.audit.chain.records import Record
from udr_integration.audit.models import AuditEvent, PendingEvent
from udr_integration.models import XRoadConfiguration

logging.getLogger("udr_integration").addHandler(log := BufferingHandler(1000))


def errors():
    return [each.getMessage() for each in log.buffer if each.levelno >= logging.ERROR]


def event(name):
    return recording.event_draft(
        Actor.system(), AuditEvent.Action.CONFIGURATION_CHANGED, "", {"name": name}
    )


def append_as_rival():
    """Append an event without a lock, as release 1.0.0 does on MariaDB."""
    head, values = store.head(), event("rival").as_stored(datetime.now(UTC)).values
    record = Record(1, head.seq + 1, "event", head.hash, values)
    store.insert(replace(record, hash=record.digest()))


def is_running(state, sql):
    where = f"db = DATABASE() AND state = '{state}' AND info LIKE '{sql}%'"
    return ask(f"SELECT 1 FROM information_schema.processlist WHERE {where}")


def flush_past_a_rival():
    prepare()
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

    # The rival commits first after the click's flush has timed out, and then while the flush waits.
    for is_time in (lambda: False, is_waiting_to_insert):
        gave_way.clear(), committed.clear(), outbox.save(event("waiting"))
        with transaction.atomic():
            append_as_rival()
            pressed = in_thread(watched)
            while not (gave_way.wait(0.01) or is_time() or pressed.done()):
                pass
        committed.set()
        assert pressed.result(60) == 303
        assert PendingEvent.objects.count() == 1
        assert not errors(), errors()
        assert click() == 303
        assert PendingEvent.objects.count() == 0
    assert events() == ["Sandbox", *["rival", "waiting"] * 2]

    ask("DROP TABLE udr_integration_pendingevent")
    assert click() == 303
    assert "Flushing the outbox" in errors()[0]


def brief_locks():
    prepare()
    other = sqlite3.connect(connection.settings_dict["NAME"], isolation_level=None)

    def answers(work):
        for number in itertools.count():
            seen = itertools.count()

            def lock(execute, sql, *rest, seen=seen, number=number):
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

    assert list(answers(save)) == [[], []]
    assert errors() == []

    click = desk("D00001")
    assert click() == 303
    refusals = list(answers(lambda _number: click()))
    assert len(refusals) > 3, refusals
    assert set(refusals) == {"rate_limited"}, refusals
    assert errors() == [], refusals


def rival_during_a_count():
    prepare()

    class NoRival(Limit):
        similar, counts = Similar("event", "action", "configuration_changed"), 0

        def room(self):
            rivals = AuditEvent.objects.filter(details__contains="rival").count()
            self.counts += 1
            if self.counts == 1:
                in_thread(append_as_rival).result(60)
            return 1 - rivals

    result = writer.append([event("ours")], [limit := NoRival()])
    assert result.stopped_by == limit
    assert limit.counts == 2
    assert events() == ["Sandbox", "rival"]
