"""What may be worth an auditor's look, as far as the log alone can show. It accuses nobody."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from functools import cache
from heapq import nlargest

from django.db.models import Count, Max, Min, QuerySet

from udr_integration.audit.chain import store
from udr_integration.audit.dates import each_day
from udr_integration.audit.models import LoginOutcome, LoginRequest

from .scope import Scope
from .selection import ANY_UNUSUAL_REFUSAL, UNUSUAL_REFUSALS, Selection, attempts_in

MIN_REFUSALS = 3
MIN_DAYS = 3
PAIRS_RANKED = 5


class Rule(StrEnum):
    """The values are in the page's links."""

    OWN_CODE = "own"
    COLLEAGUES_CODE = "colleague"
    SAME_PATIENT = "days"
    REFUSALS = "refused"
    IMPERSONATED = "impersonated"


@dataclass(frozen=True, repr=False)
class Anomaly:
    rule: Rule
    username: str
    count: int  # Of days for `SAME_PATIENT`, otherwise of attempts.
    example: int  # One of its attempts, from which `records_of` finds the rest.
    about: str = ""  # A colleague's name, or a patient's code.


def find(scope: Scope, since: date, until: date) -> list[Anomaly]:
    """The ranking in its order, and the rest newest first."""
    attempts = attempts_in(scope, since, until)
    found = [*_staff_as_patients(attempts), *_refusals(attempts)]
    found.sort(key=lambda anomaly: anomaly.example, reverse=True)
    return [*_same_patient(scope, since, until), *found]


def records_of(rule: Rule, example: LoginRequest, period: Selection) -> Selection:
    scope = period.scope
    theirs = replace(period.filter, username=example.username)
    match rule:
        case Rule.OWN_CODE | Rule.COLLEAGUES_CODE:
            scope = scope.narrowed(example.organization_code)
            theirs = replace(theirs, term=example.patient_code, field="patient")
        case Rule.SAME_PATIENT:
            theirs = replace(theirs, term=example.patient_code, field="patient")
        case Rule.REFUSALS:
            theirs = replace(theirs, cause=ANY_UNUSUAL_REFUSAL)
        case Rule.IMPERSONATED:
            theirs = replace(theirs, cause="impersonated")
    return Selection(scope, theirs)


def _staff_as_patients(attempts: QuerySet[LoginRequest]) -> Iterator[Anomaly]:
    colleague_with = cache(_colleague_with)
    for_staff = attempts.filter(patient_code__in=store.distinct(LoginRequest, "staff_code"))
    groups = for_staff.values_list("username", "staff_code", "patient_code", "organization_code")
    for username, staff, patient, organization, count, last in groups.annotate(
        Count("seq"), Max("seq")
    ):
        if staff == patient:
            yield Anomaly(Rule.OWN_CODE, username, count, last)
        elif colleague := colleague_with(patient, organization):
            yield Anomaly(Rule.COLLEAGUES_CODE, username, count, last, about=colleague)


def _colleague_with(code: str, organization: str) -> str:
    """The name of whoever has pressed the button there with this staff code, if anyone has."""
    latest = Scope.of([organization]).attempts().filter(staff_code=code).first()
    if latest is None:
        return ""
    return latest.staff_name or latest.username


def _same_patient(scope: Scope, since: date, until: date) -> Iterator[Anomaly]:
    """The pairs of user and patient with the most different days, the more recent first."""
    days: Counter[tuple[str, str]] = Counter()
    latest: dict[tuple[str, str], int] = {}
    for day in each_day(since, until):  # MariaDB may have no time zone tables to group by.
        attempts = attempts_in(scope, day, day).exclude(patient_code="")
        rows = attempts.values_list("username", "patient_code", "seq")
        pairs = {(username, patient): seq for username, patient, seq in rows}
        days.update(pairs.keys())
        latest |= pairs
    for pair in nlargest(PAIRS_RANKED, days, key=lambda pair: (days[pair], latest[pair])):
        if days[pair] >= MIN_DAYS:
            username, patient = pair
            yield Anomaly(Rule.SAME_PATIENT, username, days[pair], latest[pair], about=patient)


def _refusals(attempts: QuerySet[LoginRequest]) -> Iterator[Anomaly]:
    # By user, since PostgreSQL would look for a plain MIN(seq) along the whole primary key.
    spans = attempts.values("username").annotate(first=Min("seq"), last=Max("seq"))
    # These bounds keep the database from reading every refusal in the log.
    nearby = LoginOutcome.objects.filter(
        attempt__gte=min((span["first"] for span in spans), default=0),
        attempt__lte=max((span["last"] for span in spans), default=0),
    )

    def users_refused(rule: Rule, codes: Sequence[str], at_least: int) -> Iterator[Anomaly]:
        refused = attempts.filter(seq__in=nearby.filter(error_code__in=codes).values("attempt"))
        by_user = refused.values_list("username").annotate(Count("seq"), Max("seq"))
        for username, count, last in by_user:
            if count >= at_least:
                yield Anomaly(rule, username, count, last)

    yield from users_refused(Rule.REFUSALS, UNUSUAL_REFUSALS, MIN_REFUSALS)
    yield from users_refused(Rule.IMPERSONATED, ["impersonated"], 1)
