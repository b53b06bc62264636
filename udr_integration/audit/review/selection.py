"""Selects attempts or events by a filter, within the organisations that an auditor may see."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any

from django.db.models import (
    CharField,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
)
from django.db.models.lookups import IsNull

from udr_integration.audit.chain import store
from udr_integration.audit.dates import FIRST_DAY, LAST_DAY, UnreadableTime, start_of, within_range
from udr_integration.audit.fields import utc_text
from udr_integration.audit.models import AuditEvent, LoginOutcome, LoginRequest, Outcome

from . import search_terms, users
from .scope import Scope

# Ordinary work does not cause these refusals. Others, such as an expired page or an outage, say
# nothing about the user.
UNUSUAL_REFUSALS = (
    "not_permitted",
    "other_users_button",
    "invalid_button",
    "not_found",
    "rate_limited",
)
ANY_UNUSUAL_REFUSAL = "unusual_refusal"  # As a filter's cause, this matches all of the above.
_BATCH = 2000
# If a cause has this many outcomes, reading the newest attempts is the fastest way to fill a page.
_COMMON = 2000
# Paging continues from the column's raw value, because a damaged time would sort elsewhere once it
# had been parsed and written again.
_RAW_TIME = ExpressionWrapper(F("time"), CharField())
_USER_FIELDS = ("staff", "username")  # Either search field can hold a user's personal code.


@dataclass(frozen=True, repr=False)
class AuditFilter:
    """The filters that an auditor has chosen, such as a period and a search term.

    Each search stores its filters in an event, so that the search can be repeated later.
    """

    since: date | None = None
    until: date | None = None  # This day is included.
    outcome: str = ""
    kind: str = ""
    term: str = ""
    field: str = ""  # The field in which to look for the term, or empty for all fields.
    username: str = ""  # A username or a name, which `users` interprets.
    action: str = ""  # This applies only to events.
    cause: str = ""  # An error code.

    def described(self) -> dict[str, str]:
        """Return the filters that are not empty, to be stored in an event's details."""
        return {name: str(value) for name, value in asdict(self).items() if value}

    def naming_nobody(self) -> "AuditFilter":
        return replace(self, term="", field="", username="")


_EVERYTHING = AuditFilter()


@dataclass(frozen=True, repr=False)
class Selection:
    scope: Scope
    filter: AuditFilter = _EVERYTHING

    def bounds(self) -> tuple[str, str]:
        """Return the start and end of the selected period, as UTC text in the log's format.

        The start is inclusive and the end is exclusive.
        """
        since, until = self.filter.since or FIRST_DAY, self.filter.until or LAST_DAY
        after = within_range(until) + timedelta(days=1)
        return utc_text(start_of(within_range(since))), utc_text(start_of(after))

    def period(self) -> Q:
        since, after = self.bounds()
        period = Q()
        if self.filter.since:
            period &= Q(time__gte=since)
        if self.filter.until:
            period &= Q(time__lt=after)
        return period

    def attempts(self) -> QuerySet[LoginRequest]:
        """Return the matching attempts, newest first."""
        wanted = self.filter
        attempts = self.scope.attempts().filter(self._period_or_unreadable_time())
        if wanted.term:
            attempts = attempts.filter(search_terms.matching(wanted.term, wanted.field))
        if wanted.username:
            attempts = attempts.filter(users.attempts_by(wanted.username, self.scope))
        if wanted.kind:
            attempts = attempts.filter(kind=wanted.kind)
        if wanted.outcome:
            attempts = attempts.filter(self._has_outcome(wanted.outcome))
        if wanted.cause:
            attempts = attempts.filter(_has_cause(wanted.cause))
        return attempts

    def roles(self) -> list[str]:
        """Return the matching search fields if the term finds both a patient and a user.

        For example, a search for the personal code of a nurse who has also been a patient gives
        `["patient", "staff"]`. Return an empty list if the term finds only a patient, only a user,
        or nobody.
        """

        def matches(field: str) -> bool:
            return Selection(self.scope, replace(self.filter, field=field)).attempts().exists()

        if not self.filter.term or self.filter.field not in ("", "patient", *_USER_FIELDS):
            return []
        as_user = [field for field in _USER_FIELDS if matches(field)]
        return ["patient", *as_user] if as_user and matches("patient") else []

    def events(self) -> QuerySet[AuditEvent]:
        """Return the matching events, newest first."""
        events = self.scope.events()
        if self.filter.username:
            events = users.events_by(self.filter.username, events)
        if self.filter.action:
            events = events.filter(action=self.filter.action)
        return events.filter(self.period())

    def archived_test(self) -> Callable[[Mapping[str, Any]], bool]:
        """Return a function that tells whether an archived record belongs to this selection.

        The function checks only the period, the organisation and the patient.
        """
        since, after = self.bounds()
        patient_code = self.filter.term

        def is_wanted(data: Mapping[str, Any]) -> bool:
            if not since <= data["time"] < after:
                return False
            if patient_code and data["patient_code"] != patient_code:
                return False
            if "details" in data:  # Only an event has details.
                return self.scope.allows(json.loads(data["details"]).get("organization", ""))
            return self.scope.allows(data["organization_code"])

        return is_wanted

    def _period_or_unreadable_time(self) -> Q:
        """Return a condition that matches the attempts in the period.

        In a search for a patient, the condition also matches that patient's attempts whose time is
        unreadable, because they might belong to the period.
        """
        period = self.period()
        if not (period and self.filter.term and self.filter.field in ("", "patient")):
            return period
        of_patient = search_terms.matching(self.filter.term, "patient")
        times = self.scope.bare_attempts().filter(of_patient).values_list("seq", "time")
        return period | Q(seq__in=[seq for seq, time in times if isinstance(time, UnreadableTime)])

    def _has_outcome(self, outcome: str) -> Q:
        if outcome == Outcome.UNKNOWN:
            return ~_ended_with(Q())
        if self.scope.is_limited:
            return _ended_with(Q(outcome=outcome))
        return Q(result__outcome=outcome)


def _has_cause(cause: str) -> Q:
    codes = UNUSUAL_REFUSALS if cause == ANY_UNUSUAL_REFUSAL else (cause,)
    with_cause = store.rows(LoginOutcome).filter(error_code__in=codes)
    if with_cause[:_COMMON].count() < _COMMON:
        return Q(result__error_code__in=codes)  # This join can start from the few outcomes.
    return _ended_with(Q(error_code__in=codes))


def _ended_with(condition: Q) -> Q:
    """Return a filter for the attempts whose outcome matches `condition`.

    The filter uses a subquery, so that the database can stop as soon as it has one page of
    attempts.

    A join would be slower on PostgreSQL. To find attempts without an outcome, a join reads every
    outcome. To find a small clinic's attempts, a join spends time starting parallel workers.
    `Exists` does not help, because PostgreSQL turns it into a join.
    """
    outcome = LoginOutcome.objects.filter(condition, attempt=OuterRef("seq")).values("attempt")
    return Q(IsNull(Subquery(outcome), False))


def attempts_in(scope: Scope, since: date, until: date) -> QuerySet[LoginRequest]:
    """Return a period's attempts, unordered and without their outcomes, for counting."""
    return scope.bare_attempts().filter(Selection(scope, AuditFilter(since, until)).period())


def without_page_views(events: QuerySet[AuditEvent]) -> QuerySet[AuditEvent]:
    """Return the audit events, leaving out ordinary page views.

    An extract from the log has the same action as a page view, `viewed`. Extracts are kept, because
    they hand records to someone outside the system.
    """
    # PostgreSQL has a partial index with just this condition, `udr_event_not_page_view`.
    is_extract = Q(details__contains='"page": "extract"')
    return events.filter(~Q(action=AuditEvent.Action.VIEWED) | is_extract)


def oldest_first(rows: QuerySet[Any], columns: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Yield the rows, oldest first.

    The rows are fetched in batches, because MariaDB's driver loads a query's entire result into
    memory.
    """
    ordered = rows.order_by("time", "seq").values(*columns, raw_time=_RAW_TIME)
    remaining = ordered
    while batch := list(remaining[:_BATCH]):
        for row in batch:
            time = row.pop("raw_time")
            yield row
        remaining = ordered.filter(time__gte=time).exclude(time=time, seq__lte=row["seq"])


def older_than(attempts: QuerySet[LoginRequest], seq: int) -> QuerySet[LoginRequest]:
    """Return the attempts older than attempt number `seq`.

    Paging this way avoids COUNT and OFFSET.
    """
    time = attempts.filter(seq=seq).values_list(_RAW_TIME, flat=True).first()
    if time is None:
        return attempts.none()
    return attempts.filter(time__lte=time).exclude(time=time, seq__gte=seq)
