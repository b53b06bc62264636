"""An attempt with its outcome, or an event, as one flat row."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from ..chain.records import COLUMNS as STORED
from ..fields import utc_text
from ..models import AuditEvent, LoginOutcome, LoginRequest, Outcome
from ..review import event_text
from ..review.selection import Selection, oldest_first
from .archive_reader import ArchiveReader

Row = dict[str, Any]

COLUMNS = (
    *("time", "outcome", "error_code", "kind", "username", "user_key", "staff_code", "staff_name"),
    *("patient_code", "referral_code", "referral_oid", "service_code", "county", "provider_code"),
    *("organization_code", "organization_name", "xroad_client", "address", "message_id"),
    *("duration_ms", "fault_code", "fault_id", "detail", "host_key", "seq"),
)
EVENT_COLUMNS = (
    *("time", "action", "username", "user_key", "address", "organization_code"),
    *("text", "details", "seq"),
)
FROM_OUTCOME = ("fault_code", "fault_id", "detail")
_NO_OUTCOME = {"outcome": Outcome.UNKNOWN.value, "duration_ms": None}
_JSON = json.JSONEncoder(ensure_ascii=False)
# JSON allows these inside a string, but some readers would end the line there.
_LINE_BREAKS = ("\x85", "\u2028", "\u2029")


@dataclass(frozen=True, repr=False)
class Table:
    columns: tuple[str, ...]
    rows: Iterable[Row]
    note: str  # What is left out, for a format that has room for it.


def attempts(selection: Selection, archived: ArchiveReader) -> Iterator[Row]:
    yield from archived_attempts(selection, archived)
    paths = [f"result__{name}" if name in FROM_OUTCOME else name for name in COLUMNS]
    for found in oldest_first(selection.attempts(), paths):
        row = {name: found[path] for name, path in zip(COLUMNS, paths, strict=True)}
        row["time"] = utc_text(row["time"])
        yield row | {name: row[name] or "" for name in FROM_OUTCOME}


def archived_attempts(selection: Selection, archived: ArchiveReader) -> Iterator[Row]:
    for record, outcome in archived.attempts(selection.archived_test()):
        values = {**_NO_OUTCOME, **outcome, **record.data, "seq": record.seq}
        yield {name: values.get(name, "") for name in COLUMNS}


def events(
    selection: Selection, archived: ArchiveReader, labels: event_text.Labels
) -> Iterator[Row]:
    older = (
        {**each.data, "seq": each.seq, "time": datetime.fromisoformat(each.data["time"])}
        for each in archived.events(selection.archived_test())
    )
    for found in chain(older, oldest_first(selection.events(), ["seq", *STORED["event"]])):
        event = AuditEvent(**found)
        told = {
            "text": str(event_text.describe(event, labels)),
            "organization_code": event.organization,
        }
        values = {**found, **told, "time": utc_text(event.time)}
        yield {name: values[name] for name in EVENT_COLUMNS}


def label(column: str) -> str:
    models = (AuditEvent, LoginOutcome, LoginRequest)
    names = {field.name: field.verbose_name for model in models for field in model._meta.fields}
    return str(capfirst((names | {"outcome": _("outcome"), "text": _("what happened")})[column]))


def as_json_lines(values: Iterable[Row]) -> Iterator[bytes]:
    for value in values:
        line = _JSON.encode(value)
        for character in _LINE_BREAKS:
            line = line.replace(character, f"\\u{ord(character):04x}")
        yield f"{line}\n".encode()
