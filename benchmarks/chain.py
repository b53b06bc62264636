"""Times each step of a click on PostgreSQL, and measures how many clicks per second are logged"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import psycopg
from django.db import connection

from udr_integration.audit.chain import recording
from udr_integration.audit.chain.actors import Actor
from udr_integration.booking import admission
from udr_integration.booking.context import Call

from . import clinic, databases, servers
from .measure import Figure

_CLICKS, _WRITERS, _SECONDS = 330, 4, 5


def run() -> Iterator[Figure]:
    with servers.sandbox() as upstream, databases.postgresql() as database:
        clinic.load(upstream.url)
        desks = [clinic.Desk(f"user{number}") for number in range(11)]
        yield from _shares(desks)
        with psycopg.connect(database.url) as other:
            other.execute("LOCK TABLE udr_integration_loginrequest")
            started = time.perf_counter()
            desks[0].click(status=503)
            waited = time.perf_counter() - started
        yield Figure("A click on a locked log ends in", f"{waited:.1f} s", "under 5 s", waited < 5)
        connection.close()  # Each forked writer must open its own connection.
        with ProcessPoolExecutor(_WRITERS, get_context("fork")) as pool:
            count = sum(pool.map(_admit_and_end, range(_WRITERS)))
        yield Figure("The chain alone, 4 writers", f"{count / _SECONDS:.0f} clicks a second")


def _shares(desks: list[clinic.Desk]) -> Iterator[Figure]:
    spent: Counter[str] = Counter()

    def timed(name: str, work: Callable[..., Any]) -> Callable[..., Any]:
        def timing(*args: Any) -> Any:
            started = time.perf_counter_ns()
            result = work(*args)
            spent[name] += time.perf_counter_ns() - started
            return result

        return timing

    for desk in desks:
        desk.click()
    with (
        patch.object(admission, "admit", timed("Limits and the attempt", admission.admit)),
        patch.object(Call, "send", timed("The call, sandbox included", Call.send)),
        patch.object(recording, "record_outcome", timed("The outcome", recording.record_outcome)),
    ):
        for number in range(_CLICKS):
            timed("whole", desks[number % len(desks)].click)()
    whole = spent.pop("whole")
    spent["Django, the host and the checks"] = whole - spent.total()
    for name, total in spent.items():
        yield Figure(name, f"{total / whole:.0%} ({total / _CLICKS / 10**6:.1f} ms)")


def _admit_and_end(writer: int) -> int:
    call, count, end = clinic.call(), 0, time.monotonic() + _SECONDS
    while time.monotonic() < end:
        user = f"writer{writer}-{count // 30}"
        admitted = admission.admit(recording.Attempt(Actor(user, user), str(count)), call)
        assert isinstance(admitted, admission.Admitted)
        recording.record_outcome(admitted.seq, None, 0)
        count += 1
    return count
