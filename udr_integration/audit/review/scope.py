"""What stops one clinic's auditor from seeing another's records.

The adapter's `organizations()` gives a reader their `Scope`. The admin's pages reach attempts and
events only through it, and a record in an archive must pass `Scope.allows`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from django.db.models import Model, Q, QuerySet
from django.db.models.functions import Left

from udr_integration.audit.chain import recording, store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.drafts import stored_text
from udr_integration.audit.models import AuditEvent, LoginRequest

Row = TypeVar("Row", bound=Model)
# How much of an event's details PostgreSQL indexes: `{"organization": "` and eight digits.
_INDEXED_LENGTH = 26


@dataclass(frozen=True)
class Scope:
    organizations: tuple[str, ...] | None = None  # Registry codes. None is all.
    is_narrowed: bool = False  # The reader may see other organisations too, but chose this one.

    @classmethod
    def of(cls, codes: Iterable[object] | None) -> "Scope":
        if codes is None:
            return cls()
        if isinstance(codes, str | int):  # One code, where a list was due.
            codes = [codes]
        cleaned = {str(code).strip() for code in codes if code}
        cleaned.discard("")  # A record without an organisation is nobody's.
        return cls(tuple(sorted(cleaned)))

    @property
    def is_limited(self) -> bool:
        return self.organizations is not None

    @property
    def only(self) -> str:
        """The organisation, if there is just one."""
        if self.organizations is not None and len(self.organizations) == 1:
            return self.organizations[0]
        return ""

    def allows(self, code: str) -> bool:
        return self.organizations is None or code in self.organizations

    def narrowed(self, code: str) -> "Scope":
        """To the organisation that the reader chose, if any. It never widens."""
        if not code or code == self.only:
            return self
        if not self.allows(code):
            return Scope(())
        return Scope((code,), is_narrowed=True)

    def limit(self, rows: QuerySet[Row]) -> QuerySet[Row]:
        """Of any table with an `organization_code`."""
        if self.organizations is None:
            return rows
        return rows.filter(organization_code__in=self.organizations)

    def attempts(self) -> QuerySet[LoginRequest]:
        return self.limit(LoginRequest.objects.using(store.alias()))

    def bare_attempts(self) -> QuerySet[LoginRequest]:
        """Without their outcomes or an order, for counting."""
        return self.limit(store.rows(LoginRequest))

    def events(self) -> QuerySet[AuditEvent]:
        events = AuditEvent.objects.using(store.alias())
        if self.organizations is None:
            return events
        owned = Q(pk__in=[])
        for code in self.organizations:
            owned |= _owned_by(code)
        return events.alias(indexed_start=Left("details", _INDEXED_LENGTH)).filter(owned)

    def saved_search(self, reader: Actor, seq: int | None) -> AuditEvent | None:
        """A search that is in this scope or the reader's own. Without a number, their latest."""
        searched = Q(action=AuditEvent.Action.SEARCHED)
        by_reader = Q(user_key=stored_text(reader.user_key), username=stored_text(reader.username))
        own = Scope().events().filter(searched, by_reader)
        if seq is None:
            return own.first()
        return self.events().filter(searched, seq=seq).first() or own.filter(seq=seq).first()


def _owned_by(code: str) -> Q:
    """An event has no column for its organisation: the code leads its details."""
    start = recording.start_of_details(code)
    if len(start) < _INDEXED_LENGTH:
        return Q(details__startswith=start)
    return Q(details__startswith=start, indexed_start=start[:_INDEXED_LENGTH])
