"""Computes the figures of a period: attempts per day, failures by cause, and the busiest users."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, FilteredRelation, Max, Min, Q, QuerySet

from udr_integration.audit.dates import each_day
from udr_integration.audit.models import LoginRequest

from . import exact_text
from .local_days import day_number
from .scope import Scope
from .selection import attempts_in

_BUSIEST = 10


@dataclass(frozen=True, repr=False)
class Overview:
    per_day: dict[date, int]
    causes: list[tuple[str, int]]  # An empty code stands for an unknown outcome.
    users: list[tuple[str, int]]
    examples: dict[str, int]  # One attempt of each user, so that a link need not name the user.


def overview(scope: Scope, since: date, until: date) -> Overview:
    attempts = attempts_in(scope, since, until)
    by_user = attempts.values(name=exact_text.column("username")).annotate(
        count=Count("seq"), first=Min("seq"), last=Max("seq")
    )
    users = list(by_user.order_by("-count", "name"))
    first = min((user["first"] for user in users), default=0)
    last = max((user["last"] for user in users), default=0)
    return Overview(
        per_day=_per_day(attempts, each_day(since, until)),
        causes=_causes(attempts, first, last),
        users=[(user["name"], user["count"]) for user in users[:_BUSIEST]],
        examples={user["name"]: user["last"] for user in users[:_BUSIEST]},
    )


def _per_day(attempts: QuerySet[LoginRequest], days: list[date]) -> dict[date, int]:
    counts = dict(attempts.values_list(day_number(days)).annotate(Count("seq")))
    return {day: counts.get(number, 0) for number, day in enumerate(days, 1)}


def _causes(attempts: QuerySet[LoginRequest], first: int, last: int) -> list[tuple[str, int]]:
    # The attempts' first and last number keep the database from reading every outcome in the log.
    nearby = Q(result__attempt__gte=first, result__attempt__lte=last)
    with_outcomes = attempts.annotate(ended=FilteredRelation("result", condition=nearby))
    causes: Counter[str] = Counter()
    for code, count in with_outcomes.values_list("ended__error_code").annotate(Count("seq")):
        if code is None:  # No outcome was recorded.
            causes[""] = count
        elif code:
            causes[code] = count
    return causes.most_common()
