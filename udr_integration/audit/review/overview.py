"""The figures of a period: attempts per day, failures by cause, and the busiest users."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import CharField, Count, FilteredRelation, Max, Min, Q
from django.db.models.functions import Substr

from ..dates import local
from .scope import Scope
from .selection import AuditFilter, Selection

_BUSIEST = 10


@dataclass(frozen=True, repr=False)
class Overview:
    per_day: dict[date, int]
    causes: list[tuple[str, int]]  # An empty code stands for an unknown outcome.
    users: list[tuple[str, int]]


def overview(scope: Scope, since: date, until: date) -> Overview:
    attempts = scope.bare_attempts().filter(Selection(scope, AuditFilter(since, until)).period())
    # Grouped by UTC hour and moved to local days here: MariaDB may have no time zone tables.
    hours = attempts.values_list(Substr("time", 1, 13, output_field=CharField()))
    per_day = {since + timedelta(days): 0 for days in range((until - since).days + 1)}
    ends = []
    for hour, count, *seqs in hours.annotate(Count("seq"), Min("seq"), Max("seq")):
        day = local(datetime.fromisoformat(f"{hour}:00Z")).date()
        per_day[max(day, since)] += count
        ends += seqs
    # The bounds keep the database from reading every outcome in the log for the join.
    nearby = Q(result__attempt__gte=min(ends, default=0), result__attempt__lte=max(ends, default=0))
    joined = attempts.annotate(ended=FilteredRelation("result", condition=nearby))
    codes = joined.values_list("ended__error_code").annotate(Count("seq"))
    causes = Counter({code or "": count for code, count in codes if code != ""})
    users = attempts.values_list("username").annotate(count=Count("seq"))
    return Overview(per_day, causes.most_common(), list(users.order_by("-count")[:_BUSIEST]))
