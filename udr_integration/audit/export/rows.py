"""Builds an export's rows: one for each attempt and its outcome, or one for each event."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any

from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from udr_integration.audit.chain.records import COLUMNS as STORED
from udr_integration.audit.dates import UnreadableTime, read_time
from udr_integration.audit.fields import utc_text
from udr_integration.audit.models import AuditEvent, LoginOutcome, LoginRequest, Outcome
from udr_integration.audit.review import event_text
from udr_integration.audit.review.selection import Selection, oldest_first

from .archive_reader import ArchiveReader

Row = dict[str, Any]  # The values are text, except for `seq` and `duration_ms`.

COLUMNS = (
    "time",
    "outcome",
    "error_code",
    "kind",
    "username",
    "user_key",
    "staff_code",
    "staff_name",
    "patient_code",
    "referral_code",
    "referral_oid",
    "service_code",
    "county",
    "provider_code",
    "organization_code",
    "organization_name",
    "xroad_client",
    "address",
    "message_id",
    "duration_ms",
    "fault_code",
    "fault_id",
    "detail",
    "host_key",
    "seq",
)
EVENT_COLUMNS = (
    "time",
    "action",
    "username",
    "user_key",
    "address",
    "organization_code",
    "text",
    "details",
    "seq",
)
FROM_OUTCOME = ("fault_code", "fault_id", "detail")
_NO_OUTCOME = {"outcome": Outcome.UNKNOWN.value, "duration_ms": None}


@dataclass(frozen=True, repr=False)
class Table:
    columns: tuple[str, ...]
    rows: Iterable[Row]
    notes: dict[str, str]  # Warnings by their titles, for a format that has room for them.


def attempts(selection: Selection, archived: ArchiveReader) -> Iterator[Row]:
    return chain(_archived_attempts(selection, archived), _live_attempts(selection))


def events(
    selection: Selection, archived: ArchiveReader, labels: event_text.Labels
) -> Iterator[Row]:
    for event in chain(_archived_events(selection, archived), _live_events(selection)):
        yield {
            "time": utc_text(event.time),
            "action": event.action,
            "username": event.username,
            "user_key": event.user_key,
            "address": event.address,
            "organization_code": event.organization,
            "text": str(event_text.describe(event, labels)),
            "details": event.details,
            "seq": event.seq,
        }


def label(column: str) -> str:
    """Return a column's name in the active language."""
    names: dict[str, object] = {}
    for model in (AuditEvent, LoginOutcome, LoginRequest):
        for field in model._meta.fields:
            names[field.name] = field.verbose_name
    names["outcome"] = _("outcome")
    names["text"] = _("what happened")
    return str(capfirst(str(names[column])))


def spreadsheet_header(columns: Iterable[str]) -> list[str]:
    return [_("Local time")] + [label(column) for column in columns]


def with_local_time(rows: Iterable[Row]) -> Iterator[tuple[datetime | None, Row]]:
    """Yield (local time, row) for each row. The time is None if the stored time is unreadable.

    The local time is a naive `datetime`, because Excel has no time zones.
    """
    zone = timezone.get_current_timezone()
    for row in rows:
        moment = read_time(row["time"])
        if isinstance(moment, UnreadableTime):
            yield None, row
        else:
            yield moment.astimezone(zone).replace(tzinfo=None, microsecond=0), row


def _archived_attempts(selection: Selection, archived: ArchiveReader) -> Iterator[Row]:
    for record, outcome in archived.attempts(selection.archived_test()):
        values = {**_NO_OUTCOME, **outcome, **record.data, "seq": record.seq}
        yield {name: values.get(name, "") for name in COLUMNS}


def _live_attempts(selection: Selection) -> Iterator[Row]:
    lookups = {name: f"result__{name}" if name in FROM_OUTCOME else name for name in COLUMNS}
    for found in oldest_first(selection.attempts(), list(lookups.values())):
        row = {name: _writable(found[lookup]) for name, lookup in lookups.items()}
        row["time"] = utc_text(row["time"])
        for name in FROM_OUTCOME:
            if row[name] is None:  # The outcome is unknown.
                row[name] = ""
        yield row


def _archived_events(selection: Selection, archived: ArchiveReader) -> Iterator[AuditEvent]:
    for record in archived.events(selection.archived_test()):
        event = AuditEvent(seq=record.seq, **record.data)
        event.time = read_time(record.data["time"])
        yield event


def _live_events(selection: Selection) -> Iterator[AuditEvent]:
    for found in oldest_first(selection.events(), ["seq", *STORED["event"]]):
        yield AuditEvent(**{name: _writable(value) for name, value in found.items()})


def _writable(value: Any) -> Any:
    """Convert a `bytes` or `float` value to text, and return any other value unchanged.

    These two types occur only in a damaged record on SQLite, where a column can hold any type.
    """
    return str(value) if type(value) in (bytes, float) else value
