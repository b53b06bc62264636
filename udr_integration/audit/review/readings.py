"""Records who read the log, so that each clinic learns who read its records and nothing more.

An event belongs to one organisation or to none, and a clinic's auditor sees only that clinic's
events. When a reader has access to several clinics, the full query goes into an event that belongs
to no organisation. Each clinic concerned gets a copy without the search term and the username.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from udr_integration.audit.chain import recording
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.models import AuditEvent

from . import search_terms
from .selection import Selection

Details = Mapping[str, object]
Row = TypeVar("Row", bound=Mapping[str, object])


def record_reading(
    actor: Actor, action: AuditEvent.Action, selection: Selection, details: Details
) -> int | None:
    """Record a search or page view. Return its number, or None inside a host's transaction."""
    if selection.scope.only and not _owner(selection):
        _record(actor, action, selection.scope.only, _copy(selection, details))
    return _record_in_full(actor, action, selection, details)


def record_disclosure(
    actor: Actor,
    action: AuditEvent.Action,
    selection: Selection,
    details: Details,
    rows: Iterable[Row],
) -> Iterator[Row]:
    """Record an export or an extract at once, and return the rows to hand out.

    Each row has an `organization_code`. A clinic's copy of the event is recorded just before its
    first row is returned, so this works for live rows, archived rows and rows appended meanwhile.
    """
    _record_in_full(actor, action, selection, details)
    copy = _copy(selection, details)
    code = search_terms.code_in(selection.filter.term)

    def telling_each_clinic() -> Iterator[Row]:
        told = {"", _owner(selection)}
        told_of_patient = set(told)
        for row in rows:
            organization = str(row["organization_code"])
            # A clinic learns the code that was asked for only from a row of that patient.
            if code and row.get("patient_code") == code and organization not in told_of_patient:
                _record(actor, action, organization, copy | {"patient_code": code})
                told_of_patient.add(organization)
            elif organization not in told:
                _record(actor, action, organization, copy)
            told.add(organization)
            yield row

    return telling_each_clinic()


def _owner(selection: Selection) -> str:
    """Return the organisation that may see the full query, or an empty string if none may."""
    names_someone = selection.filter.term or selection.filter.username
    if selection.scope.is_narrowed and names_someone:
        return ""  # The reader may know that person from another clinic.
    return selection.scope.only


def _record_in_full(
    actor: Actor, action: AuditEvent.Action, selection: Selection, details: Details
) -> int | None:
    full = {**selection.filter.described(), **details}
    owner = _owner(selection)
    if selection.scope.organizations and not owner:
        full["organizations"] = selection.scope.organizations
    return _record(actor, action, owner, full)


def _copy(selection: Selection, details: Details) -> dict[str, object]:
    return {**selection.filter.naming_nobody().described(), **details, "is_copy": True}


def _record(
    actor: Actor, action: AuditEvent.Action, organization: str, details: Details
) -> int | None:
    result = recording.record_event(recording.event_draft(actor, action, organization, details))
    return result.seq if result else None
