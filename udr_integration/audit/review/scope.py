"""Keeps one clinic's auditor from seeing another clinic's records.

An auditor's `Scope` holds the organisations that the adapter's `organizations()` returns for that
auditor. The admin's pages query attempts and events only through the scope. Records that are read
from an archive are checked with `Scope.allows`.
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

from . import exact_text

Row = TypeVar("Row", bound=Model)
# PostgreSQL indexes only the start of an event's details: `{"organization": "` and eight digits.
_INDEXED_LENGTH = 26


@dataclass(frozen=True)
class Scope:
    """The organisations whose records an auditor may see."""

    organizations: tuple[str, ...] | None = None  # Registry codes, or None for all organisations.
    is_narrowed: bool = False  # The reader may see other organisations too, but chose this one.

    @classmethod
    def of(cls, codes: Iterable[object] | None) -> "Scope":
        if codes is None:
            return cls()
        if isinstance(codes, str | int):  # The adapter returned one code instead of a list.
            codes = [codes]
        cleaned = {str(code).strip() for code in codes if code}
        cleaned.discard("")  # A limited reader never sees records that have no organisation.
        return cls(tuple(sorted(cleaned)))

    @property
    def is_limited(self) -> bool:
        return self.organizations is not None

    @property
    def is_empty(self) -> bool:
        return self.organizations == ()

    @property
    def only(self) -> str:
        """Return the registry code if the scope has just one organisation, or an empty string."""
        if self.organizations is not None and len(self.organizations) == 1:
            return self.organizations[0]
        return ""

    def allows(self, code: str) -> bool:
        return self.organizations is None or code in self.organizations

    def narrowed(self, code: str) -> "Scope":
        """Return a scope that contains only the organisation with registry code `code`.

        Return an empty scope if the auditor may not see that organisation. If `code` is empty,
        return the current scope.
        """
        if not code or code == self.only:
            return self
        if not self.allows(code):
            return Scope(())
        return Scope((code,), is_narrowed=True)

    def limit(self, rows: QuerySet[Row]) -> QuerySet[Row]:
        """Return only the rows that are in this scope.

        `rows` may come from any table that has an `organization_code` column.
        """
        if self.organizations is None:
            return rows
        return rows.filter(organization_code__in=self.organizations)

    def attempts(self) -> QuerySet[LoginRequest]:
        return self.limit(LoginRequest.objects.using(store.alias()))

    def bare_attempts(self) -> QuerySet[LoginRequest]:
        """Return a queryset for quickly counting the attempts that the auditor may see.

        The queryset has no ordering and does not load the attempts' outcomes.
        """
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
        """Return the audit event numbered `seq`, which records an earlier search.

        `reader` is the auditor, who may see their own searches and their organisations' searches.
        Return None for any other search. If `seq` is None, return the auditor's latest search.
        """
        searched = Q(action=AuditEvent.Action.SEARCHED)
        by_reader = exact_text.one_of("username", [stored_text(reader.username)])
        own = Scope().events().filter(searched, by_reader, user_key=stored_text(reader.user_key))
        if seq is None:
            return own.first()
        return self.events().filter(searched, seq=seq).first() or own.filter(seq=seq).first()


def _owned_by(code: str) -> Q:
    """Return a condition that matches the events of the organisation with this registry code.

    An event has no column for the code. The code is stored at the start of the event's `details`.
    """
    start = recording.start_of_details(code)
    if len(start) < _INDEXED_LENGTH:
        return Q(details__startswith=start)
    return Q(details__startswith=start, indexed_start=start[:_INDEXED_LENGTH])
