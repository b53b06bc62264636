"""Times several functions side by side, and reports each figure against its target."""

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    value: str
    target: str = ""
    is_met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "MISSED", None: ""}[self.is_met]
        return f"  {self.name:<46} {self.value:<42}{self.target:<16}{verdict}".rstrip()


def ratio(name: str, seconds: float, base: float, at_most: float | None = None) -> Figure:
    value = f"{seconds / base:.2f} x ({seconds * 1000:.2f} / {base * 1000:.2f} ms)"
    if at_most is None:
        return Figure(name, value)
    return Figure(name, value, f"at most {at_most:g} x", seconds / base <= at_most)


def medians(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return the median time of each function, in seconds.

    The functions take turns, so that a busy moment on the machine slows all of them alike.
    """
    times: dict[str, list[float]] = {name: [] for name in works}
    warm_up = max(2, rounds // 10)
    for _ in range(warm_up + rounds):
        for name, work in works.items():
            started = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - started)
    return {name: statistics.median(each[warm_up:]) for name, each in times.items()}
