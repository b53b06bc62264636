"""Records who read the log, without revealing one clinic's patients or staff to another clinic.

Each search, page view, export and extract is recorded as an event. An event belongs to one
organisation or to none, and a clinic's auditor sees only that clinic's events.

If an auditor has access to several clinics, their search may mention a patient or user of any of
those clinics. The full search is then stored in an event that belongs to no organisation. Each
clinic concerned gets a copy of that event, without the search term and the "By user" filter.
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
    """Record a search or page view as an event, and return the event's record number.

    Return None if the host has a database transaction open. The event is then appended to the log
    later, so it has no number yet.
    """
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
    """Record an export or an extract as an event, and return an iterator over `rows`.

    The event is recorded immediately. Each clinic must also be able to see that its records were
    disclosed. The iterator therefore records a copy of the event for each clinic, just before it
    yields that clinic's first row.

    The clinic is taken from the row's `organization_code`, so no clinic is missed, even if its rows
    come from an archive or were appended during the export.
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
    """Return the registry code of the organisation whose auditors may see this search in full.

    Return an empty string if the full search must be hidden from every clinic's auditors.
    """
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
