"""Choosing attempts or events, always within a reader's scope."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.db.models.lookups import IsNull

from ..chain.drafts import stored_text
from ..dates import FIRST_DAY, LAST_DAY, start_of, within_range
from ..fields import utc_text
from ..models import AuditEvent, LoginOutcome, LoginRequest, Outcome, search_key
from . import search_terms
from .scope import Scope

_BATCH = 2000


@dataclass(frozen=True, repr=False)
class AuditFilter:
    """What a reader asks for. An event keeps it, and a saved search is read back from there."""

    since: date | None = None
    until: date | None = None  # Inclusive.
    outcome: str = ""
    kind: str = ""
    term: str = ""
    field: str = ""  # Where to look for the term. Empty is everywhere.
    username: str = ""
    action: str = ""  # Of an event.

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
        period = Q(time__gte=since) if self.filter.since else Q()
        return period & Q(time__lt=after) if self.filter.until else period

    def attempts(self) -> QuerySet[LoginRequest]:
        """Newest first."""
        audit_filter, attempts = self.filter, self.scope.attempts().filter(self.period())
        if audit_filter.term:
            attempts = attempts.filter(search_terms.matching(audit_filter.term, audit_filter.field))
        if audit_filter.username:
            attempts = attempts.filter(username_key=stored_text(search_key(audit_filter.username)))
        if audit_filter.kind:
            attempts = attempts.filter(kind=audit_filter.kind)
        if not audit_filter.outcome:
            return attempts
        # One look-up for each attempt. For a join, PostgreSQL would read every outcome to find
        # the unknown ones, and start parallel workers for one clinic's few.
        ending = LoginOutcome.objects.filter(attempt=OuterRef("seq")).values("attempt")
        if audit_filter.outcome == Outcome.UNKNOWN:
            return attempts.filter(IsNull(Subquery(ending), True))
        if self.scope.is_limited:
            return attempts.filter(
                IsNull(Subquery(ending.filter(outcome=audit_filter.outcome)), False)
            )
        return attempts.filter(result__outcome=audit_filter.outcome)

    def events(self) -> QuerySet[AuditEvent]:
        """Newest first."""
        events = self.scope.events().filter(self.period())
        return events.filter(action=self.filter.action) if self.filter.action else events

    def archived_test(self) -> Callable[[Mapping[str, Any]], bool]:
        """The same choice among archived records, which is by period, organisation and patient."""
        (since, after), code = self.bounds(), self.filter.term

        def is_wanted(data: Mapping[str, Any]) -> bool:
            if not since <= data["time"] < after or (code and data["patient_code"] != code):
                return False
            if "details" in data:
                return self.scope.allows(json.loads(data["details"]).get("organization", ""))
            return self.scope.allows(data["organization_code"])

        return is_wanted


def oldest_first(rows: QuerySet[Any], columns: Sequence[str]) -> Iterator[dict[str, Any]]:
    """In batches, since MariaDB's driver would hold one query's whole result."""
    remaining = ordered = rows.order_by("time", "seq").values(*columns)
    while batch := list(remaining[:_BATCH]):
        time, seq = batch[-1]["time"], batch[-1]["seq"]
        remaining = ordered.filter(time__gte=time).exclude(time=time, seq__lte=seq)
        yield from batch


def older_than(attempts: QuerySet[LoginRequest], seq: int) -> QuerySet[LoginRequest]:
    """The next page starts from a record, so that no page needs a count or an offset."""
    time = attempts.filter(seq=seq).values_list("time", flat=True).first()
    if time is None:
        return attempts.none()
    return attempts.filter(time__lte=time).exclude(time=time, seq__gte=seq)
