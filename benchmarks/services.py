"""Times the import of 10,000 services on SQLite, first as new rows and then as changed rows."""

import io
import statistics
import time
from collections.abc import Iterator

from udr_integration import services
from udr_integration.models import Service

from . import databases
from .measure import Figure, ratio


def run() -> Iterator[Figure]:
    new, changed = [], []
    with databases.sqlite():
        for _ in range(5):
            Service.objects.all().delete()
            new.append(_load("uus"))
            changed.append(_load("muudetud"))
    seconds, base = statistics.median(changed), statistics.median(new)
    yield ratio("Changed rows beside new ones", seconds, base, at_most=2)


def _load(name: str) -> float:
    """Import 10,000 services whose names start with `name`, and return the seconds it took."""
    rows = (f"AAA{number:05};{name} {number};01.01.2020;\n" for number in range(10_000))
    text = "Kood;Nimetus;Kehtivuse_alguse_kpv;Kehtivuse_lõpu_kpv\n" + "".join(rows)
    started = time.perf_counter()
    plan = services.plan(services.read(io.BytesIO(text.encode())))
    services.save(plan)
    assert len(plan.saved) == 10_000
    return time.perf_counter() - started
