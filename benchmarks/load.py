"""16 users, two gunicorn processes of 16 threads, PostgreSQL, 200 ms from the sandbox"""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

from udr_integration.audit.verification import verify
from udr_integration.models import LoginRequest, XRoadConfiguration

from . import clinic, databases, servers
from .measure import Figure, ratio

USERS, DELAY, SECONDS, TIMEOUT = 16, 0.2, 20, 2


class Browser:
    """One user. Each request has its own connection, as behind nginx. No redirect is followed."""

    def __init__(self, number: int, port: int) -> None:
        self.desk = desk = clinic.Desk(f"user{number}")
        self._port = port
        self._offset = DELAY * number / USERS  # People do not start in the same millisecond.
        cookies = "; ".join(f"{name}={each.value}" for name, each in desk.client.cookies.items())
        self._headers = {"Cookie": cookies, "Content-Type": clinic.FORM, "Connection": "close"}

    def click_for(self, seconds: float) -> tuple[list[int], float]:
        """The statuses and the time taken. Failed clicks come no faster than good ones."""
        time.sleep(self._offset)
        statuses, first = [], time.monotonic()
        while (started := time.monotonic()) < first + seconds:
            statuses.append(self._ask("POST", self.desk.action, self.desk.body))
            time.sleep(max(0, started + DELAY - time.monotonic()))
        return statuses, started - first

    def page_time(self, seconds: float) -> float:
        times, end = [], time.monotonic() + seconds
        while (started := time.monotonic()) < end:
            assert self._ask("GET", "/patients/") == 200
            times.append(time.monotonic() - started)
            time.sleep(0.02)
        return statistics.median(times)

    def _ask(self, method: str, path: str, body: str | None = None) -> int:
        with closing(HTTPConnection(servers.LOOPBACK, self._port, timeout=30)) as connection:
            connection.request(method, path, body, self._headers)
            response = connection.getresponse()
            response.read()
            return response.status


def run() -> Iterator[Figure]:
    with (
        servers.sandbox("--delay", str(DELAY)) as url,
        databases.postgresql() as database,
        servers.gunicorn(database, USERS) as port,
        ThreadPoolExecutor(USERS) as pool,
    ):
        clinic.load(url)
        browsers = [Browser(number, port) for number in range(USERS)]
        yield from _throughput(browsers, pool)
        yield from _outage(browsers, pool)


def _throughput(browsers: list[Browser], pool: ThreadPoolExecutor) -> Iterator[Figure]:
    warm_up = list(pool.map(lambda each: each.click_for(3), browsers))
    runs = list(pool.map(lambda each: each.click_for(SECONDS), browsers))
    rate, ideal = sum(statuses.count(303) / seconds for statuses, seconds in runs), USERS / DELAY
    value = f"{rate / ideal:.0%} ({rate:.1f} of {ideal:.0f} a second)"
    yield Figure("Clicks", value, "at least 85%", rate >= 0.85 * ideal)
    clicks = sum(len(statuses) for statuses, _ in warm_up + runs)
    attempts = LoginRequest.objects.all()
    is_whole = clicks == attempts.count() == attempts.filter(result__outcome="issued").count()
    value = f"{attempts.count()} of {clicks}; {verify()[0].count} records verify"
    yield Figure("Recorded", value, "all", is_whole)


def _outage(browsers: list[Browser], pool: ThreadPoolExecutor) -> Iterator[Figure]:
    reader, *clickers = browsers[:5]
    usual = reader.page_time(5)
    with servers.sandbox("--fail", "hang") as url:
        XRoadConfiguration.objects.update(security_server_url=url, timeout_seconds=TIMEOUT)
        # Long enough to hold the pause, the one click that tries again, and the next pause.
        clicking = [pool.submit(each.click_for, TIMEOUT + 1 + SECONDS) for each in clickers]
        time.sleep(TIMEOUT + 1)
        during = reader.page_time(SECONDS)
        assert {status for each in clicking for status in each.result()[0]} == {503, 504}
    yield ratio("Another page during a hang", during, usual, at_most=2)
