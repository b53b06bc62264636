"""Choosing attempts or events, always within a reader's scope."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.db.models.lookups import IsNull

from udr_integration.audit.chain import store
from udr_integration.audit.dates import FIRST_DAY, LAST_DAY, start_of, within_range
from udr_integration.audit.fields import TIME_AS_STORED, utc_text
from udr_integration.audit.models import AuditEvent, LoginOutcome, LoginRequest, Outcome

from . import search_terms, users
from .scope import Scope

# Refusals that no ordinary day's work gives. An expired page or an outage says nothing of a user.
UNUSUAL_REFUSALS = (
    "not_permitted",
    "other_users_button",
    "invalid_button",
    "not_found",
    "rate_limited",
)
ANY_UNUSUAL_REFUSAL = "unusual_refusal"  # As a filter's cause, it stands for all of those.
_BATCH = 2000
_COMMON = 2000  # With this many outcomes of a cause, the newest attempts soon fill a page.


@dataclass(frozen=True, repr=False)
class AuditFilter:
    """What a reader asks for. An event keeps it, and a saved search is read back from there."""

    since: date | None = None
    until: date | None = None  # Inclusive.
    outcome: str = ""
    kind: str = ""
    term: str = ""
    field: str = ""  # Where to look for the term. Empty is everywhere.
    username: str = ""  # Or a name: see `users`.
    action: str = ""  # Of an event.
    cause: str = ""  # An error code.

    def described(self) -> dict[str, str]:
        return {name: str(value) for name, value in asdict(self).items() if value}

    def naming_nobody(self) -> "AuditFilter":
        return replace(self, term="", field="", username="")


_EVERYTHING = AuditFilter()


@dataclass(frozen=True, repr=False)
class Selection:
    scope: Scope
    filter: AuditFilter = _EVERYTHING

    def bounds(self) -> tuple[str, str]:
        """The first time in the period and the first after it, as stored."""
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
        """Newest first."""
        wanted = self.filter
        attempts = self.scope.attempts().filter(self.period())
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

    def events(self) -> QuerySet[AuditEvent]:
        """Newest first."""
        events = self.scope.events()
        if self.filter.username:
            events = users.events_by(self.filter.username, events)
        if self.filter.action:
            events = events.filter(action=self.filter.action)
        return events.filter(self.period())

    def archived_test(self) -> Callable[[Mapping[str, Any]], bool]:
        """The same choice among archived records, which is by period, organisation and patient."""
        since, after = self.bounds()
        patient_code = self.filter.term

        def is_wanted(data: Mapping[str, Any]) -> bool:
            if not since <= data["time"] < after:
                return False
            if patient_code and data["patient_code"] != patient_code:
                return False
            if "details" in data:  # An event.
                return self.scope.allows(json.loads(data["details"]).get("organization", ""))
            return self.scope.allows(data["organization_code"])

        return is_wanted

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
        return Q(result__error_code__in=codes)  # A join, which can start from those few.
    return _ended_with(Q(error_code__in=codes))


def _ended_with(condition: Q) -> Q:
    """Looks up each attempt's outcome, until a page is full.

    For a join, PostgreSQL would read every outcome to find the attempts that have none, and would
    start parallel workers for a clinic's few attempts. It turns `Exists` into a join too.
    """
    outcome = LoginOutcome.objects.filter(condition, attempt=OuterRef("seq")).values("attempt")
    return Q(IsNull(Subquery(outcome), False))


def attempts_in(scope: Scope, since: date, until: date) -> QuerySet[LoginRequest]:
    """A period's attempts without their outcomes or an order, for counting."""
    return scope.bare_attempts().filter(Selection(scope, AuditFilter(since, until)).period())


def without_page_views(events: QuerySet[AuditEvent]) -> QuerySet[AuditEvent]:
    """An extract has the action `viewed` too, but it takes records away, so it stays."""
    # PostgreSQL has a partial index with just this condition, `udr_event_not_page_view`.
    is_extract = Q(details__contains='"page": "extract"')
    return events.filter(~Q(action=AuditEvent.Action.VIEWED) | is_extract)


def oldest_first(rows: QuerySet[Any], columns: Sequence[str]) -> Iterator[dict[str, Any]]:
    """In batches, since MariaDB's driver would hold one query's whole result."""
    ordered = rows.order_by("time", "seq").values(*columns, time_as_stored=TIME_AS_STORED)
    remaining = ordered
    while batch := list(remaining[:_BATCH]):
        for row in batch:
            time = row.pop("time_as_stored")  # Written anew, an edited time could sort elsewhere.
            yield row
        remaining = ordered.filter(time__gte=time).exclude(time=time, seq__lte=row["seq"])


def older_than(attempts: QuerySet[LoginRequest], seq: int) -> QuerySet[LoginRequest]:
    """The next page starts from a record, so that no page needs a count or an offset."""
    time = attempts.filter(seq=seq).values_list(TIME_AS_STORED, flat=True).first()
    if time is None:
        return attempts.none()
    return attempts.filter(time__lte=time).exclude(time=time, seq__gte=seq)
