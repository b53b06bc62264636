"""The figures of a period: attempts per day, failures by cause, and the busiest users."""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date

from django.db.models import CharField, Count, FilteredRelation, Max, Min, Q, QuerySet
from django.db.models.functions import Substr

from udr_integration.audit.dates import damaged_time, each_day, local, start_of, stored_time
from udr_integration.audit.models import LoginRequest

from .scope import Scope
from .selection import attempts_in

_BUSIEST = 10
_UP_TO_THE_HOUR = len("2026-12-21T08")
_UP_TO_THE_MINUTE = len("2026-12-21T08:30")


@dataclass(frozen=True, repr=False)
class Overview:
    per_day: dict[date, int]
    causes: list[tuple[str, int]]  # An empty code stands for an unknown outcome.
    users: list[tuple[str, int]]
    examples: dict[str, int]  # An attempt of each user, for a link that does not name them.


def overview(scope: Scope, since: date, until: date) -> Overview:
    attempts = attempts_in(scope, since, until)
    by_user = attempts.values("username").annotate(
        count=Count("seq"), first=Min("seq"), last=Max("seq")
    )
    users = list(by_user.order_by("-count", "username"))
    first = min((user["first"] for user in users), default=0)
    last = max((user["last"] for user in users), default=0)
    return Overview(
        per_day=_per_day(attempts, each_day(since, until)),
        causes=_causes(attempts, first, last),
        users=[(user["username"], user["count"]) for user in users[:_BUSIEST]],
        examples={user["username"]: user["last"] for user in users[:_BUSIEST]},
    )


def _per_day(attempts: QuerySet[LoginRequest], days: list[date]) -> dict[date, int]:
    """Counted by UTC hour and added up to local days here: MariaDB may have no time zone tables."""
    days_start_on_the_hour = all(start_of(day).astimezone(UTC).minute == 0 for day in days)
    length = _UP_TO_THE_HOUR if days_start_on_the_hour else _UP_TO_THE_MINUTE
    starts = attempts.values_list(Substr("time", 1, length, output_field=CharField()))
    per_day = dict.fromkeys(days, 0)
    for start, count in starts.annotate(Count("seq")):
        day = local(stored_time(start)).date()
        if day not in per_day:  # Its spelling sorts it into the period.
            raise damaged_time()
        per_day[day] += count
    return per_day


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
