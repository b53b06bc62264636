"""The audit log on PostgreSQL: 1,000,000 attempts beside 10,000, at 300 a day"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial

from django.test import Client

from referenceportal.clinic.models import Employee
from udr_integration.audit.dates import today
from udr_integration.audit.export import FORMATS
from udr_integration.audit.models import LoginRequest, Outcome

from . import databases, long_log
from .databases import Database
from .measure import Figure, medians, ratio

SMALL, LARGE = 10_000, 1_000_000
_LIST = "/admin/udr_integration/loginrequest/"
_MEMORY = 150 * 10**6


def run() -> Iterator[Figure]:
    with databases.postgresql() as small, databases.postgresql() as large:
        few, many = _pages(small, SMALL), _pages(large, LARGE)
        for name in few:
            times = medians({"few": few[name], "many": many[name]}, 15)
            yield ratio(name, times["many"], times["few"], at_most=2)
        commands = {
            "Verify": "udr_audit_verify",
            **{f"Export {n}": f"udr_audit_export --format {n} --output out" for n in FORMATS},
            "Archive": f"udr_audit_archive --before {today()} --output out",
        }
        for name, command in commands.items():
            yield _linear(name, _measured(small, command), _measured(large, command))


def _pages(database: Database, count: int) -> dict[str, Callable[[], None]]:
    database.use()
    long_log.fill(count)
    auditor = Client()
    auditor.force_login(Employee.objects.create(username="a", is_staff=True, is_superuser=True))

    def show(path: str = "", **search: object) -> None:
        database.use()
        page = auditor.post(_LIST, search, follow=True) if search else auditor.get(_LIST + path)
        assert b"<td>" in page.content, (path, search)

    attempts = LoginRequest.objects.filter(kind="referral")
    new, middle, old = attempts[0], attempts[count // 3], attempts.reverse()[0]
    first_day = old.local_time.date()
    return {
        "List": show,
        "List, far back": partial(show, f"?after={middle.seq}"),
        "Period, recent": partial(show, since=today() - timedelta(7)),
        "Period, old": partial(show, since=first_day, until=first_day + timedelta(7)),
        **{f"Outcome {name}": partial(show, outcome=name) for name in Outcome.values},
        **{f"Kind {name}": partial(show, kind=name) for name in LoginRequest.Kind.values},
        "Search patient": partial(show, term=middle.patient_code),
        "Search staff code": partial(show, term=new.staff_code),
        "Search staff code, long gone": partial(show, term=old.staff_code),
        "Search username": partial(show, term=new.username),
        "Search username, long gone": partial(show, term=old.username),
        "Search referral": partial(show, term=middle.referral_code),
        "Search message id": partial(show, term=middle.message_id),
        "Overview": partial(show, "overview/"),
    }


def _measured(database: Database, command: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"DATABASE_URL": database.url, "PYTHONPATH": os.getcwd()}
        arguments = [sys.executable, "-m", "benchmarks.command", *command.split()]
        output = subprocess.check_output(arguments, cwd=folder, env=environment)
    return [float(each) for each in output.split()]


def _linear(name: str, small: list[float], large: list[float]) -> Figure:
    (base, _), (seconds, peak) = small, large
    growth = (seconds / LARGE) / (base / SMALL)
    value = f"{growth:.2f} x an attempt ({seconds:.0f} s), {peak / 10**6:.0f} MB"
    return Figure(name, value, "1.5 x, 150 MB", growth <= 1.5 and peak < _MEMORY)
