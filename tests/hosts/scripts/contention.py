"""The functions that `tests/audit/chain/test_contention.py` runs in a host project."""

import itertools
import os
import select
import socket
import threading
import time
from concurrent.futures import as_completed
from functools import partial

from cast import configure, desk, events, in_thread, make_nurse, make_patient, prepare, signed_in
from django.apps import apps
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection, transaction

from udr_integration.adapter import Adapter
from udr_integration.models import LoginRequest, XRoadConfiguration
from udr_integration.testing import press


def open_transaction():
    sandbox = prepare()
    click, is_sqlite = desk("D00001"), connection.vendor == "sqlite"
    other = XRoadConfiguration.objects.create(name="other", is_active=False)
    for name in ("undone", "kept"):
        with transaction.atomic():
            other.name = name
            other.save()
            # SQLite has one writer at a time, so the click is refused after a short wait.
            assert in_thread(click).result(60) == ("audit_unavailable" if is_sqlite else 303)
            if not is_sqlite:
                first = XRoadConfiguration.objects.filter(pk=1)
                in_thread(partial(first.update, name=f"beside {name}")).result(60)
            transaction.set_rollback(name == "undone")
    assert [each for each in events() if "beside" not in each] == ["Sandbox", "other", "kept"]
    assert len(sandbox.logins) == (0 if is_sqlite else 2)


def dying_process(step):
    prepare()
    connection.close()
    if not (child := os.fork()):

        def die(execute, sql, *rest):
            return os._exit(9) if step in sql else execute(sql, *rest)

        with connection.execute_wrapper(die):
            XRoadConfiguration.objects.update(name="last words")
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    clicks = [desk(f"D0000{n}") for n in range(4)]
    assert [each.result() for each in list(map(in_thread, clicks))] == [303] * 4
    assert not apps.get_model("udr_integration", "PendingEvent").objects.exists()
    assert events() == ["Sandbox", "last words"]


def separate_audit_database():
    call_command("migrate", database="audit", verbosity=0)
    configure()
    with transaction.atomic():
        XRoadConfiguration.objects.update(name="undone")
        assert press(signed_in(make_nurse()), make_patient().get_absolute_url()).status_code == 303
        transaction.set_rollback(True)
    assert events() == ["Sandbox"]


def frozen_worker():
    prepare()
    frozen, other, answers = desk("D00001"), desk("D00002"), []

    def freeze(execute, *query):
        result = execute(*query)
        answers.append(in_thread(other).result(60))
        return result

    with connection.execute_wrapper(freeze):
        own = frozen()
    # MariaDB ends a frozen worker's transaction after a second, and so fails its click.
    assert own == 303 or (connection.vendor, own) == ("mysql", "audit_unavailable"), own
    assert len(answers) > 5, answers
    assert set(answers) == {303}, answers
    call_command("udr_audit_verify")


def relay(worker, server, messages, share):
    """Relay that many messages and a share of the next. Return False if the worker ends first."""
    while True:
        source = select.select([worker, server], [], [])[0][0]
        if not (data := source.recv(2**20)):
            return False
        if source is worker and (messages := messages - 1) < 0:
            server.sendall(data[: int(len(data) * share)])
            return True
        (server if source is worker else worker).sendall(data)


def silent_network():
    sandbox = prepare()
    usual, listener = connection.settings_dict, socket.create_server(("127.0.0.1", 0))
    port = usual["PORT"] or {"postgresql": 5432, "mysql": 3306}[connection.vendor]
    database = usual["HOST"], port
    cut_off, other, answers = desk("D00001"), desk("D00002"), []

    def through_the_relay():
        connection.settings_dict = usual | {"HOST": "127.0.0.1", "PORT": listener.getsockname()[1]}
        try:
            return cut_off()
        finally:
            connection.settings_dict = usual

    for share in (0.5, 1):  # Either half of a request arrives, or all of it but no reply.
        for messages in itertools.count():
            pressed = in_thread(through_the_relay)
            with listener.accept()[0] as worker, socket.create_connection(database) as server:
                if not relay(worker, server, messages, share):
                    break
                select.select([server], [], [], 0.05)
                answers.append(other())
            while not pressed.done():  # Refuse every attempt to reconnect.
                if select.select([listener], [], [], 0.01)[0]:
                    listener.accept()[0].close()
        assert pressed.result(60) == 303
    assert len(answers) > 20, answers
    assert set(answers) == {303}, answers
    recorded = set(LoginRequest.objects.values_list("message_id", flat=True))
    assert {each.message_id for each in sandbox.logins} <= recorded
    call_command("udr_audit_verify")


def slow_permission():
    prepare()
    slow, quick = desk("D00001"), desk("D00002")
    asked, released = threading.Event(), threading.Event()

    def has_permission(self):
        if self.request.user.username == "D00001":
            asked.set()
            released.wait(120)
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


def locked_tables():
    sandbox = prepare()
    click, client, failed = desk("D00001"), signed_in(User.objects.get()), []

    def watched(work):
        def watch(execute, sql, values, *rest):
            try:
                return execute(sql, values, *rest)
            except Exception:  # PostgreSQL writes each failed statement into its log.
                failed.append(f"{sql} {values}")
                raise

        with connection.execute_wrapper(watch):
            return work()

    table = "udr_integration_loginrequest"
    locks = {
        "postgresql": [
            f"LOCK TABLE {table} IN SHARE MODE",
            f"LOCK TABLE {table}",
            f"REINDEX TABLE {table}",
        ],
        "mysql": [f"LOCK TABLES {table} WRITE"],
        "sqlite": [f"DELETE FROM {table}"],
    }
    for lock in locks[connection.vendor]:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(lock)
            pressed = in_thread(lambda: watched(click))
            page = in_thread(lambda: watched(lambda: client.get("/patients/1/")))
            assert pressed.result(60) == "audit_unavailable"
            assert page.result(60).status_code == 200
            if connection.vendor == "mysql":
                cursor.execute("UNLOCK TABLES")
    assert click() == 303
    assert len(sandbox.logins) == 1
    assert LoginRequest.objects.count() == 1
    if connection.vendor == "postgresql":
        assert failed
        assert not [sql for sql in failed if "INSERT" in sql or "6000101" in sql]


def concurrency_limit():
    sandbox = prepare()
    XRoadConfiguration.objects.update(timeout_seconds=120)
    clicks = [desk(f"D0000{n}") for n in range(8)]
    sandbox.fail("hang")
    answers = as_completed(list(map(in_thread, clicks)), 60)
    assert [next(answers).result() for _ in range(6)] == ["busy"] * 6
    while len(sandbox.logins) < 2:
        time.sleep(0.01)
    sandbox.__exit__()
    assert [each.result() for each in answers] == ["connection_lost"] * 2


def six_users():
    sandbox = prepare()
    failed, name = [], "Õ'\\ $$ %s {x} 🙂"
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
    assert answers.count(303) == 48, answers
    assert answers.count("rate_limited") == 12, answers
    assert failed == [], answers
    assert LoginRequest.objects.filter(organization_name=name).count() == 48 + 6
    assert len(sandbox.logins) == 48
    assert len(events()) == 2
    assert b"Opened" in signed_in(User.objects.first()).get("/patients/1/").content
    print("driver", connection.Database.__name__)


def saves_among_clicks():
    prepare()
    clicks = [desk(f"D0000{n}") for n in range(3)]
    runs = [in_thread(lambda click=click: {click() for _ in range(15)}) for click in clicks]
    for number in range(10):
        with transaction.atomic():  # Like a save in the admin, this reads before it writes.
            (row := XRoadConfiguration.objects.get()).name = str(number)
            row.save()
    assert [run.result() for run in runs] == [{303}] * 3
    assert len(events()) == 11
