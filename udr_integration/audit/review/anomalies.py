"""What may be worth an auditor's look, as far as the log alone can show. Prompts, not findings."""

import statistics
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

from django.db.models import Count, Max, Min, Q, QuerySet

from ..chain import store
from ..models import LoginOutcome, LoginRequest, Outcome
from .scope import Scope
from .selection import AuditFilter, Selection

MANY_PATIENTS, TIMES_USUAL, OTHER_DAYS, REFUSALS = 10, 3, 3, 3
_BASELINE = timedelta(days=29)
# Refusals that no ordinary day's work gives. An expired page or an outage says nothing of a user.
_TELLING = ("not_permitted", "other_users_button", "invalid_button", "not_found", "rate_limited")


@dataclass(frozen=True, repr=False)
class Anomaly:
    username: str
    count: int
    example: int  # One of its attempts, from which `records_of` finds the rest.
    colleague: str = ""
    day: date | None = None
    usual: int = 0


@dataclass(frozen=True, repr=False)
class _Day:
    day: date
    username: str
    patients: int
    first: int
    last: int


def find(scope: Scope, since: date, until: date) -> dict[str, list[Anomaly]]:
    attempts = _attempts(scope, since, until)
    days = _days(scope, min(since, until - _BASELINE), until)
    refused = LoginOutcome.objects.filter(
        outcome=Outcome.REFUSED,
        # The bounds keep the database from reading every refusal in the log.
        attempt__gte=min((each.first for each in days), default=0),
        attempt__lte=max((each.last for each in days), default=0),
    )

    def refusals(*codes: str) -> list[Anomaly]:
        chosen = attempts.filter(seq__in=refused.filter(error_code__in=codes).values("attempt"))
        return [
            Anomaly(*row)
            for row in chosen.values_list("username").annotate(Count("seq"), Max("seq"))
        ]

    own, colleagues = _staff_as_patients(attempts)
    found = {
        "own": own,
        "colleague": colleagues,
        "many": [line for line in _busy_days(days) if line.day and line.day >= since],
        "refused": [line for line in refusals(*_TELLING) if line.count >= REFUSALS],
        "impersonated": refusals("impersonated"),
    }
    return {rule: sorted(lines, key=lambda each: -each.example) for rule, lines in found.items()}


def records_of(rule: str, example: LoginRequest, period: AuditFilter) -> AuditFilter:
    theirs = replace(period, username=example.username)
    if rule == "many":
        return replace(theirs, since=example.local_time.date(), until=example.local_time.date())
    if rule in {"own", "colleague"}:
        return replace(theirs, term=example.patient_code, field="patient")
    return replace(theirs, outcome=Outcome.REFUSED.value)


def _attempts(scope: Scope, since: date, until: date) -> QuerySet[LoginRequest]:
    return scope.bare_attempts().filter(Selection(scope, AuditFilter(since, until)).period())


def _staff_as_patients(attempts: QuerySet[LoginRequest]) -> tuple[list[Anomaly], list[Anomaly]]:
    @cache
    def colleague(code: str, organization: str) -> str:
        """Someone who has used the button at the same organisation."""
        same = Scope((organization,)).attempts().filter(staff_code=code)
        name, username = same.values_list("staff_name", "username").first() or ("", "")
        return name or username

    found = attempts.filter(patient_code__in=store.distinct("staff_code"))
    groups = found.values_list("username", "staff_code", "patient_code", "organization_code")
    own, others = [], []
    for username, staff, patient, organization, *figures in groups.annotate(
        Count("seq"), Max("seq")
    ):
        if staff == patient:
            own.append(Anomaly(username, figures[0], figures[1]))
        elif organization and (name := colleague(patient, organization)):
            others.append(Anomaly(username, figures[0], figures[1], colleague=name))
    return own, others


def _days(scope: Scope, since: date, until: date) -> list[_Day]:
    """A query a day, because MariaDB may have no time zone tables to group by."""
    patients = Count("patient_code", distinct=True, filter=~Q(patient_code=""))
    return [
        _Day(day, *row)
        for day in (since + timedelta(n) for n in range((until - since).days + 1))
        for row in _attempts(scope, day, day)
        .values_list("username")
        .annotate(patients=patients, first=Min("seq"), last=Max("seq"))
    ]


def _busy_days(days: list[_Day]) -> list[Anomaly]:
    by_user: dict[str, list[_Day]] = defaultdict(list)
    for each in days:
        by_user[each.username] += [each] * bool(each.patients)
    lines = []
    for each in days:
        if each.patients >= MANY_PATIENTS and len(own := by_user[each.username]) > OTHER_DAYS:
            usual = statistics.median_high(other.patients for other in own if other is not each)
            if each.patients > TIMES_USUAL * usual:
                lines.append(
                    Anomaly(each.username, each.patients, each.last, day=each.day, usual=usual)
                )
    return lines
