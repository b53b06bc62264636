"""Choosing attempts: by period, outcome, kind and a search term."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.db.models.lookups import IsNull

from ..digiregistratuur import codes
from ..xroad.values import trimmed
from .dates import start_of, within_range
from .entries import storable
from .models import LoginOutcome, LoginRequest, Outcome, search_key

# Each searchable field: its column, and how a typed term becomes that column's value.
SEARCHES: dict[str, tuple[str, Callable[[str], str]]] = {
    "patient": ("patient_code", codes.compact),
    "staff": ("staff_code", codes.compact),
    "username": ("username_key", search_key),
    "referral": ("referral_key", search_key),
    "message": ("message_id", str.lower),
}
_BATCH = 2000


@dataclass(frozen=True, repr=False)
class Selection:
    since: date | None = None
    until: date | None = None  # Inclusive.
    outcome: str = ""
    kind: str = ""
    term: str = ""
    field: str = ""  # A key of SEARCHES, or empty for all of them.

    def described(self) -> dict[str, str]:
        return {name: str(value) for name, value in vars(self).items() if value}

    def period(self) -> Q:
        period = Q()
        if self.since:
            period &= Q(time__gte=start_of(within_range(self.since)))
        if self.until:
            period &= Q(time__lt=start_of(within_range(self.until) + timedelta(days=1)))
        return period

    def attempts(self) -> QuerySet[LoginRequest]:
        """Newest first."""
        attempts = LoginRequest.objects.filter(self.period(), self._matching())
        if self.kind:
            attempts = attempts.filter(kind=self.kind)
        if self.outcome == Outcome.UNKNOWN:
            # One look-up for each attempt. For a join, PostgreSQL would read every outcome.
            ending = LoginOutcome.objects.filter(attempt=OuterRef("seq")).values("attempt")
            return attempts.filter(IsNull(Subquery(ending), True))
        return attempts.filter(result__outcome=self.outcome) if self.outcome else attempts

    def oldest_first(self, columns: list[str]) -> Iterator[dict[str, Any]]:
        """Rows in batches, since MariaDB's driver would hold one query's whole result."""
        remaining = rows = self.attempts().order_by("time", "seq").values(*columns)
        while batch := list(remaining[:_BATCH]):
            time, seq = batch[-1]["time"], batch[-1]["seq"]
            remaining = rows.filter(time__gte=time).exclude(time=time, seq__lte=seq)
            yield from batch

    def _matching(self) -> Q:
        if not self.term:
            return Q()
        term = storable(trimmed(self.term))
        searches = [SEARCHES[self.field]] if self.field else SEARCHES.values()
        matching = Q(pk__in=[])
        # Only the columns that hold the term, usually one: an OR of five could use no index order.
        for column, prepared in searches:
            condition = Q(**{column: prepared(term)})
            if prepared(term) and LoginRequest.objects.filter(condition).values("seq")[:1]:
                matching |= condition
        return matching


def patient_code(typed: str) -> str:
    """A code that is valid or in the log. A mistyped one would seem never to have been used."""
    code = codes.compact(typed)
    is_known = code and LoginRequest.objects.filter(patient_code=storable(code)).exists()
    return code if is_known else codes.personal_code(code, "patient.code")


def older_than(attempts: QuerySet[LoginRequest], seq: int) -> QuerySet[LoginRequest]:
    """The next page starts from a record, so that no page needs a count or an offset."""
    time = LoginRequest.objects.filter(seq=seq).values_list("time", flat=True).first()
    if time is None:
        return attempts.none()
    return attempts.filter(time__lte=time).exclude(time=time, seq__gte=seq)
