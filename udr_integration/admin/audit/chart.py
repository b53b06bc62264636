"""The geometry of the overview's bar chart."""

from dataclasses import dataclass
from datetime import date

_HEIGHT = 100
_STEP = 10


@dataclass(frozen=True)
class Bar:
    day: date
    count: int
    x: int
    y: int
    height: int


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    width: int
    highest: int
    total: int


def bar_chart(per_day: dict[date, int]) -> Chart:
    highest = max(per_day.values())
    bars = []
    for place, (day, count) in enumerate(per_day.items()):
        height = count and max(1, round(_HEIGHT * count / highest))
        bars.append(Bar(day, count, place * _STEP + 1, _HEIGHT - height, height))
    return Chart(bars, len(bars) * _STEP, highest, sum(per_day.values()))
