"""Finds the patterns that the page "Worth a look" lists. None of them proves any misuse."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from functools import cache

from django.db.models import Count, Max, Min, QuerySet

from udr_integration.audit.chain import store
from udr_integration.audit.dates import each_day
from udr_integration.audit.models import LoginOutcome, LoginRequest

from . import exact_text
from .local_days import day_number
from .scope import Scope
from .selection import ANY_UNUSUAL_REFUSAL, UNUSUAL_REFUSALS, Selection, attempts_in

MIN_REFUSALS = 3
MIN_DAYS = 3
PAIRS_RANKED = 5


class Rule(StrEnum):
    """The kinds of pattern that "Worth a look" lists. The values are used in the page's URLs."""

    OWN_CODE = "own"
    COLLEAGUES_CODE = "colleague"
    SAME_PATIENT = "days"
    REFUSALS = "refused"
    IMPERSONATED = "impersonated"


@dataclass(frozen=True, repr=False)
class Anomaly:
    rule: Rule
    username: str
    count: int  # The number of days for `SAME_PATIENT`, and of attempts for the other rules.
    example: int  # The number of one attempt, from which `records_of` finds the others.
    about: str = ""  # A colleague's name, or a patient's code.


def find(scope: Scope, since: date, until: date) -> list[Anomaly]:
    """Return the anomalies (suspicious patterns of booking attempts) in a period.

    The `SAME_PATIENT` anomalies, in which one user returns to one patient on several days, come
    first, sorted from the most days to the fewest. The other anomalies follow, newest first.
    """
    attempts = attempts_in(scope, since, until)
    found = [*_staff_as_patients(attempts), *_refusals(attempts)]
    found.sort(key=lambda anomaly: anomaly.example, reverse=True)
    return [*_same_patient(attempts, each_day(since, until)), *found]


def records_of(rule: Rule, example: LoginRequest, period: Selection) -> Selection:
    """Return a `Selection` of all the attempts that make up one anomaly.

    The anomaly is identified by its `rule` and by `example`, which is one of its attempts.
    """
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
    groups = for_staff.values_list(
        exact_text.column("username"), "staff_code", "patient_code", "organization_code"
    ).annotate(Count("seq"), Max("seq"))
    for username, staff, patient, organization, count, last in groups:
        if staff == patient:
            yield Anomaly(Rule.OWN_CODE, username, count, last)
        elif colleague := colleague_with(patient, organization):
            yield Anomaly(Rule.COLLEAGUES_CODE, username, count, last, about=colleague)


def _colleague_with(code: str, organization: str) -> str:
    """Return the name of the organisation's user with this staff code, or "" if there is none."""
    latest = Scope.of([organization]).attempts().filter(staff_code=code).first()
    if latest is None:
        return ""
    return latest.staff_name or latest.username


def _same_patient(attempts: QuerySet[LoginRequest], days: list[date]) -> Iterator[Anomaly]:
    """Yield the cases in which one user made attempts for one patient on many different days.

    The case with the most days comes first. In a tie, the more recent case comes first. The
    database does the ranking, because a busy year has too many pairs of user and patient to hold in
    memory.
    """
    with_patient = attempts.exclude(patient_code="")
    pairs = with_patient.values_list(exact_text.column("username"), "patient_code")
    counted = pairs.annotate(days=Count(day_number(days), distinct=True), last=Max("seq"))
    for username, patient, count, last in counted.order_by("-days", "-last")[:PAIRS_RANKED]:
        if count >= MIN_DAYS:
            yield Anomaly(Rule.SAME_PATIENT, username, count, last, about=patient)


def _refusals(attempts: QuerySet[LoginRequest]) -> Iterator[Anomaly]:
    # The query groups by user, because for a plain MIN(seq) PostgreSQL would scan the primary key.
    spans = attempts.values("username").annotate(first=Min("seq"), last=Max("seq"))
    # These bounds keep the database from reading every refusal in the log.
    nearby = LoginOutcome.objects.filter(
        attempt__gte=min((span["first"] for span in spans), default=0),
        attempt__lte=max((span["last"] for span in spans), default=0),
    )

    def users_refused(rule: Rule, codes: Sequence[str], at_least: int) -> Iterator[Anomaly]:
        refused = attempts.filter(seq__in=nearby.filter(error_code__in=codes).values("attempt"))
        by_user = refused.values_list(exact_text.column("username"))
        for username, count, last in by_user.annotate(Count("seq"), Max("seq")):
            if count >= at_least:
                yield Anomaly(rule, username, count, last)

    yield from users_refused(Rule.REFUSALS, UNUSUAL_REFUSALS, MIN_REFUSALS)
    yield from users_refused(Rule.IMPERSONATED, ["impersonated"], 1)
