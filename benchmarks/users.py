"""Simulates users who send requests to gunicorn."""

import statistics
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection, HTTPException

from . import clinic
from .servers import LOOPBACK, Portal


class User:
    """A user who opens a connection for each request, as nginx does, and follows no redirect."""

    def __init__(self, number: int) -> None:
        self._desk = desk = clinic.Desk(f"user{number}")
        self._offset = 0.0125 * number  # People do not start in the same millisecond.
        cookies = "; ".join(f"{name}={each.value}" for name, each in desk.client.cookies.items())
        self._headers = {"Cookie": cookies, "Content-Type": clinic.FORM, "Connection": "close"}

    def click_for(self, portal: Portal, seconds: float, gap: float = 0) -> float:
        """Click for some time, at least `gap` seconds apart, and return the successes a second."""
        time.sleep(self._offset)
        opened, first = 0, time.monotonic()
        while (started := time.monotonic()) < first + seconds:
            opened += self._ask(portal, "POST", self._desk.action, self._desk.body) == 303
            time.sleep(max(0, started + gap - time.monotonic()))
        return opened / (started - first)

    def page_times(self, portal: Portal, seconds: float) -> tuple[float, float]:
        """Load a page repeatedly, and return the median time and the longest time."""
        times, end = [], time.monotonic() + seconds
        while (started := time.monotonic()) < end:
            assert self._ask(portal, "GET", "/patients/") == 200
            times.append(time.monotonic() - started)
            time.sleep(0.02)
        return statistics.median(times), max(times)

    def _ask(self, portal: Portal, method: str, path: str, body: str | None = None) -> int:
        with closing(HTTPConnection(LOOPBACK, portal.port, timeout=30)) as connection:
            try:
                connection.request(method, path, body, self._headers)
                response = connection.getresponse()
                response.read()
            except (OSError, HTTPException):  # The request's worker was killed.
                return 0
            return response.status


def rate(users: Sequence[User], portal: Portal, seconds: float, gap: float = 0) -> float:
    with ThreadPoolExecutor(len(users)) as pool:
        return sum(pool.map(lambda user: user.click_for(portal, seconds, gap), users))
