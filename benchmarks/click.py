"""Times a complete click in the portal on SQLite, without disk sync, against one zeep call."""

from collections.abc import Iterator

from . import clinic, databases, servers
from .baselines import PlainZeep
from .measure import Figure, medians, ratio


def run() -> Iterator[Figure]:
    with servers.sandbox() as upstream, databases.sqlite():
        clinic.load(url := upstream.url)
        # Each user makes 30 clicks, which is the most that the default rate limit allows.
        desks = [clinic.Desk(f"user{number}") for number in range(11)]
        clicks = iter(desks * 30)
        times = medians({"zeep": PlainZeep(url).call, "click": lambda: next(clicks).click()}, 300)
    yield ratio("One click", times["click"], times["zeep"], at_most=5)
