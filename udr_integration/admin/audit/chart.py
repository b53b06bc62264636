"""The geometry of the overview's bar chart."""

import math
from dataclasses import dataclass
from datetime import date

_HEIGHT = 100
_DAY_WIDTH = 10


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
    scale: list[int]  # The labels of the vertical axis, from the top down.
    highest: int
    total: int


def bar_chart(per_day: dict[date, int]) -> Chart:
    highest = max(per_day.values())
    top = _top_of_scale(highest)
    bars = []
    for place, (day, count) in enumerate(per_day.items()):
        height = round(_HEIGHT * count / top)
        if count:
            height = max(height, 1)  # A quiet day must not look like an empty one.
        bars.append(Bar(day, count, x=place * _DAY_WIDTH, y=_HEIGHT - height, height=height))
    return Chart(
        bars,
        width=len(bars) * _DAY_WIDTH,
        scale=[top, top // 2, 0],
        highest=highest,
        total=sum(per_day.values()),
    )


def _top_of_scale(highest: int) -> int:
    """A round number with a whole half: 2, 4, 6, 8, 10, 20, 40 and so on."""
    step = 2
    while highest > 5 * step:
        step *= 10
    return max(1, math.ceil(highest / step)) * step
