"""Whose records a reader may see. Every reading in the admin starts from here."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from django.db.models import Model, Q, QuerySet
from django.db.models.functions import Left

from ..chain import store
from ..chain.actors import Actor
from ..chain.drafts import stored_text
from ..models import AuditEvent, LoginRequest

Row = TypeVar("Row", bound=Model)
# How much of an event's details PostgreSQL indexes: `{"organization": "` and eight digits.
_INDEXED = 26


@dataclass(frozen=True)
class Scope:
    organizations: tuple[str, ...] | None = None  # Registry codes. None is all.

    @classmethod
    def of(cls, codes: Iterable[object] | None) -> "Scope":
        if codes is None:
            return cls()
        listed = [codes] if isinstance(codes, str | int) else codes
        # A record without an organisation is nobody's.
        return cls(tuple(sorted({str(code).strip() for code in listed if code} - {""})))

    @property
    def is_limited(self) -> bool:
        return self.organizations is not None

    @property
    def only(self) -> str:
        """The organisation, if there is just one."""
        return self.organizations[0] if self.organizations and not self.organizations[1:] else ""

    def allows(self, code: str) -> bool:
        return self.organizations is None or code in self.organizations

    def narrowed(self, code: str) -> "Scope":
        return Scope((code,) if self.allows(code) else ()) if code else self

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

    def search(self, reader: Actor, seq: int | None) -> AuditEvent | None:
        """A saved search that is in this scope or the reader's own. By default, their latest."""
        searched = Q(action=AuditEvent.Action.SEARCHED)
        user = Q(user_key=stored_text(reader.user_key), username=stored_text(reader.username))
        own = Scope().events().filter(searched, user)
        if seq is None:
            return own.first()
        return self.events().filter(searched, seq=seq).first() or own.filter(seq=seq).first()

    def events(self) -> QuerySet[AuditEvent]:
        events = AuditEvent.objects.using(store.alias())
        if self.organizations is None:
            return events
        owned = Q(pk__in=[])
        for code in self.organizations:
            start = json.dumps({"organization": code})[:-1]
            indexed = Q(start=start[:_INDEXED]) if len(start) >= _INDEXED else Q()
            owned |= indexed & Q(details__startswith=start)
        return events.alias(start=Left("details", _INDEXED)).filter(owned)
