"""Times the audit log's pages and commands on PostgreSQL.

The benchmark compares a log of 1,000,000 attempts with a log of 10,000. Both logs have 300 attempts
a day.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from itertools import cycle
from typing import Any

from django.core.management import call_command
from django.test import Client

from referenceportal.clinic.models import Employee
from udr_integration.audit.dates import local, today
from udr_integration.audit.export import FORMATS
from udr_integration.audit.models import LoginRequest, Outcome
from udr_integration.audit.review.scope import Scope
from udr_integration.audit.review.selection import ANY_UNUSUAL_REFUSAL

from . import clinic, databases, long_log, practices, servers
from .databases import Database
from .measure import Figure, medians, ratio

SMALL, LARGE = 10_000, 1_000_000
_LIST = "/admin/udr_integration/loginrequest/"
_EVENTS = "/admin/udr_integration/auditevent/"
_CLICK = "A click"
_COMMANDS = {
    "Verify": "udr_audit_verify",
    **{f"Export {name}": f"udr_audit_export --format {name} --output out" for name in FORMATS},
    "Feed": "udr_audit_feed",
    "Archive": f"udr_audit_archive --before {today()} --output archive",
    "Export jsonl from the archive": "udr_audit_export --archive archive --output out.jsonl",
}
_MEMORY = 150 * 10**6
_BUSY_DAY = 3000  # The number of attempts a day at a vendor with hundreds of practices.


def run() -> Iterator[Figure]:
    with (
        servers.sandbox() as upstream,
        databases.postgresql() as small,
        databases.postgresql() as large,
    ):
        few = _work(small, SMALL, upstream.url)
        many = _work(large, LARGE, upstream.url)
        for name in few:
            rounds, at_most = (200, 1.2) if name == _CLICK else (15, 2)
            times = medians({"few": few[name], "many": many[name]}, rounds)
            yield ratio(name, times["many"], times["few"], at_most)
        yield from practices.on_long_logs(small, large)
        yield from _in_the_admin(large)
        yield _migration(large)
        with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
            seconds = {}
            for name, command in _COMMANDS.items():
                on_small, on_large = (
                    _measured(small, command, one),
                    _measured(large, command, other),
                )
                seconds[name] = on_large[0]
                yield _linear(name, on_small, on_large)
        yield ratio("Feed, beside Export jsonl", seconds["Feed"], seconds["Export jsonl"], 2)
        yield _busy_year(upstream.url)


def _busy_year(sandbox: str) -> Figure:
    with databases.postgresql() as database:
        long_log.fill(365 * _BUSY_DAY, per_day=_BUSY_DAY)
        clinic.load(sandbox)
        page = f"{_LIST}prompts/?since={today() - timedelta(365)}"
        seconds, peak = _measured(database, page, os.getcwd())
    value = f"{peak / 10**6:.0f} MB ({seconds:.0f} s)"
    return Figure("Worth a look, a year of 3,000 a day", value, "under 150 MB", peak < _MEMORY)


def _work(database: Database, count: int, sandbox: str) -> dict[str, Callable[[], None]]:
    database.use()
    long_log.fill(count)
    clinic.load(sandbox)
    desks = cycle([clinic.Desk(f"desk{number}") for number in range(8)])

    def click() -> None:
        database.use()
        next(desks).click()

    work = _pages(database, "auditor", count)
    for name, page in _pages(database, "auditor2", count).items():
        work[f"Small clinic: {name}"] = page
    return work | {_CLICK: click}


def _pages(database: Database, username: str, count: int) -> dict[str, Callable[[], None]]:
    user = Employee.objects.get(username=username)
    auditor = Client()
    auditor.force_login(user)

    def show(path: str = _LIST, **search: Any) -> None:
        database.use()
        send = auditor.post if search else auditor.get
        page = send(path, search, follow=True)
        assert page.status_code == 200, (path, search)
        assert b"errorlist" not in page.content, (path, search)

    scope = Scope((long_log.SMALL_CLINIC,) if user.clinic else None)
    attempts = scope.attempts().filter(kind="referral")
    new = attempts[0]
    middle = attempts[attempts.count() // 2]
    old = attempts.reverse()[0]
    first_day = local(old.time).date()
    figures = f"{_LIST}overview/records/"
    return {
        "List": show,
        "List, far back": partial(show, f"{_LIST}?after={middle.seq}"),
        "Period, recent": partial(show, since=today() - timedelta(7)),
        "Period, old": partial(show, since=first_day, until=first_day + timedelta(7)),
        **{f"Outcome {name}": partial(show, outcome=name) for name in Outcome.values},
        **{f"Kind {name}": partial(show, kind=name) for name in LoginRequest.Kind.values},
        "Organisation": partial(show, organization=long_log.SMALL_CLINIC),
        "By user": partial(show, username=old.username),
        "By user, as shown": partial(show, username=f"{old.staff_name} ({old.username})"),
        "By user's name": partial(show, username=old.staff_name),
        "By user, nobody": partial(show, username="nobody"),
        "Cause, common": partial(show, cause=long_log.COMMON_CAUSE),
        "Cause, rare": partial(show, cause=long_log.RARE_CAUSE),
        "Cause, never": partial(show, cause="tls_failed"),
        "Cause, unusual refusals": partial(show, cause=ANY_UNUSUAL_REFUSAL),
        "Search patient": partial(show, term=middle.patient_code),
        "Search staff code": partial(show, term=new.staff_code),
        "Search username, former staff": partial(show, term=old.username),
        "Search name": partial(show, term=new.staff_name),
        "Search name, former staff": partial(show, term=old.staff_name),
        "Search first name": partial(show, term="tiina"),
        "Search referral": partial(show, term=middle.referral_code),
        "Search message id": partial(show, term=middle.message_id),
        "Overview": partial(show, f"{_LIST}overview/"),
        "Overview's day": partial(show, f"{figures}?since={today()}&until={today()}"),
        "Overview's cause": partial(show, f"{figures}?cause={long_log.COMMON_CAUSE}"),
        "Overview's user": partial(show, f"{figures}{new.seq}/"),
        "Worth a look": partial(show, f"{_LIST}prompts/"),
        "Extract": partial(show, f"{_LIST}extract/", term=middle.patient_code),
        "Events": partial(show, _EVENTS),
        "Events, with page views": partial(show, f"{_EVENTS}?page_views=1"),
        "Events by user": partial(show, _EVENTS, username=long_log.reader(count - 1)),
        "Events by user, in other case": partial(
            show, _EVENTS, username=long_log.reader(0).upper()
        ),
        "Events, old period": partial(show, f"{_EVENTS}?until={first_day + timedelta(7)}"),
    }


def _in_the_admin(database: Database) -> Iterator[Figure]:
    database.use()
    auditor = Client()
    auditor.force_login(Employee.objects.get(username="auditor"))
    fields = {"checkpoint": ""}
    times = []
    while fields:
        started = time.perf_counter()
        page = auditor.post(f"{_LIST}verify/", fields, follow=True).content.decode()
        times.append(time.perf_counter() - started)
        fields = dict(re.findall(r'name="(state)" value="(.*?)"', page))
    assert 'data-udr-result="whole"' in page
    value = f"{max(times):.1f} s; {len(times)} in {sum(times):.0f} s"
    yield Figure("Verifying: the longest step", value, "under 10 s", max(times) < 10)


def _migration(database: Database) -> Figure:
    database.use()
    call_command("migrate", "udr_integration", "0001", verbosity=0)
    started = time.perf_counter()
    call_command("migrate", verbosity=0)
    return Figure("Migrating from 1.0.0", f"{time.perf_counter() - started:.1f} s")


def _measured(database: Database, command: str, folder: str) -> list[float]:
    """Run a command or load a page in a new process, and return the seconds and peak memory."""
    environment = os.environ | {"DATABASE_URL": database.url, "PYTHONPATH": os.getcwd()}
    arguments = [sys.executable, "-m", "benchmarks.command", *command.split()]
    output = subprocess.check_output(arguments, cwd=folder, env=environment)
    return [float(each) for each in output.split()]


def _linear(name: str, small: list[float], large: list[float]) -> Figure:
    base, _small_peak = small
    seconds, peak = large
    growth = (seconds / LARGE) / (base / SMALL)
    value = f"{growth:.2f} x an attempt ({seconds:.0f} s), {peak / 10**6:.0f} MB"
    return Figure(name, value, "1.5 x, 150 MB", growth <= 1.5 and peak < _MEMORY)
