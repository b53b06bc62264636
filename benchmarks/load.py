"""Measures many users who click at once, with the portal on gunicorn and PostgreSQL."""

import os
import random
import signal
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from udr_integration.audit.integrity.verifier import verify
from udr_integration.models import LoginRequest, XRoadConfiguration

from . import clinic, databases, servers
from .measure import Figure, ratio
from .servers import Upstream
from .users import User, rate

USERS, UPSTREAM, ROUND_TRIP, TURNS, TURN = 16, 0.2, 0.02, 6, 4


def run() -> Iterator[Figure]:
    with databases.postgresql() as database:
        clinic.load("http://127.0.0.1:1")
        users = [User(number) for number in range(USERS)]
        for part in (_beside_no_log, _far_database, _killed_workers, _hanging_server):
            yield from part(database.url, users)


def _beside_no_log(url: str, users: list[User]) -> Iterator[Figure]:
    with (
        servers.sandbox(UPSTREAM) as upstream,
        servers.gunicorn(url, 2, USERS) as logged,
        servers.gunicorn(url, 2, USERS, BENCHMARK_NO_LOG="1") as unlogged,
    ):
        _use(upstream)
        with_log, without, seen = [], [], set()
        for _ in range(1 + TURNS):  # The first turn warms up.
            without.append(rate(users, unlogged, TURN, UPSTREAM))
            upstream.seen()
            with_log.append(rate(users, logged, TURN, UPSTREAM))
            seen |= upstream.seen()
    yield _at_least("16 users, beside no log", with_log[1:], without[1:], 0.85)
    yield _recorded(seen)


def _far_database(url: str, users: list[User]) -> Iterator[Figure]:
    with (
        servers.sandbox() as upstream,
        servers.relayed(url, ROUND_TRIP) as far,
        servers.gunicorn(far, 2, 8) as portal,
    ):
        _use(upstream)
        rate(users, portal, TURN)  # Every thread opens its connection.
        turns = [(rate(users[:8], portal, TURN), rate(users[:1], portal, TURN)) for _ in range(3)]
        many, one = map(list, zip(*turns, strict=True))
        yield _at_least("8 users beside 1, database far", many, one, 6)
        yield _recorded(upstream.seen())


def _killed_workers(url: str, users: list[User]) -> Iterator[Figure]:
    chance = random.Random(1)
    with (
        servers.sandbox(0.05) as upstream,
        servers.gunicorn(url, 4, 4) as portal,
        ThreadPoolExecutor(1) as pool,
    ):
        # The timeout is long so that no killed call counts as failed and opens the circuit breaker.
        _use(upstream, timeout=120)
        clicking, kills = pool.submit(rate, users, portal, 15, 0.1), 0
        while not clicking.done():
            time.sleep(chance.uniform(0.2, 1))
            if workers := portal.workers():
                os.kill(chance.choice(workers), signal.SIGKILL)
                kills += 1
        unknown = LoginRequest.objects.filter(result=None).count()
        yield Figure("Workers killed at random", f"{kills}, leaving {unknown} outcomes unknown")
        yield _recorded(upstream.seen())


def _hanging_server(url: str, users: list[User]) -> Iterator[Figure]:
    with (
        servers.sandbox(failure="hang") as upstream,
        servers.gunicorn(url, 4, 1, UDR_MAX_CALLS="2") as portal,
        ThreadPoolExecutor(1) as pool,
    ):
        _use(upstream, timeout=5)
        users[0].page_times(portal, 2)
        usual, _slowest = users[0].page_times(portal, 4)
        clicking = pool.submit(rate, users[1:5], portal, 15, 1)
        during, slowest = users[0].page_times(portal, 15)
        clicking.result()
        yield ratio("A page in a hang, 4 sync workers", during, usual, at_most=2)
        yield Figure("Its slowest answer", f"{slowest * 1000:.0f} ms")
        yield _recorded(upstream.seen())


def _use(upstream: Upstream, timeout: int = 15) -> None:
    XRoadConfiguration.objects.update(
        security_server_url=upstream.url, portal_origins=upstream.url, timeout_seconds=timeout
    )


def _at_least(name: str, rates: list[float], bases: list[float], target: float) -> Figure:
    one, other = statistics.mean(rates), statistics.mean(bases)
    value = f"{one / other:.2f} x ({one:.1f} / {other:.1f} a second)"
    return Figure(name, value, f"at least {target:g} x", one / other >= target)


def _recorded(seen: set[str]) -> Figure:
    found = seen & set(LoginRequest.objects.values_list("message_id", flat=True))
    value = f"{len(found)} of {len(seen)}; {verify().live.count} records verify"
    return Figure("  Requests with a record", value, "all", bool(seen) and found == seen)
