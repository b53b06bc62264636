"""Taking attempts or events away, streamed in one of four formats."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

from ..chain import recording, store
from ..chain.actors import Actor
from ..exceptions import AuditProblem
from ..integrity import archive_index
from ..models import AuditEvent
from ..review.event_text import Labels
from ..review.selection import Selection
from . import fhir, rows, spreadsheets
from .archive_reader import ArchiveReader
from .rows import Row, Table

_CHUNK = 2**16


@dataclass(frozen=True)
class Format:
    label: str
    extension: str
    content_type: str
    write: Callable[[Table], Iterator[bytes]]


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FORMATS = {
    "csv": Format("CSV", "csv", "text/csv; charset=utf-8", spreadsheets.as_csv),
    "xlsx": Format("Excel", "xlsx", _XLSX, spreadsheets.as_xlsx),
    "jsonl": Format(
        "JSON Lines", "jsonl", "application/jsonl", lambda t: rows.as_json_lines(t.rows)
    ),
    "fhir": Format("FHIR", "ndjson", "application/fhir+ndjson", fhir.as_audit_events),
}


@dataclass(frozen=True, repr=False)
class Export:
    chunks: Iterator[bytes]
    notice: str  # Of the archives that it leaves out.


def export(
    actor: Actor,
    selection: Selection,
    name: str,
    *,
    event_labels: Labels | None = None,  # Given, events are exported in place of attempts.
    archived: ArchiveReader | None = None,
    progress: Callable[[Iterable[Row]], Iterable[Row]] = iter,
) -> Export:
    """Records the export at once, before any of it is read."""
    archived = archived or ArchiveReader([])
    details = {"format": name, **selection.filter.described(), **archived.described()}
    columns: tuple[str, ...]
    if event_labels:
        details["of"] = "events"
        columns, found = rows.EVENT_COLUMNS, rows.events(selection, archived, event_labels)
    else:
        columns, found = rows.COLUMNS, rows.attempts(selection, archived)
    event = recording.event(actor, AuditEvent.Action.EXPORTED, selection.scope.only, details)
    recording.record_event(event)
    first = store.first()
    notice = archive_index.notice(archive_index.left_out(selection.bounds(), archived.ends))
    table = Table(columns, _unless_archived_meanwhile(progress(found), first), notice)
    return Export(_chunked(FORMATS[name].write(table)), notice)


def _unless_archived_meanwhile(found: Iterable[Row], first: int) -> Iterator[Row]:
    yield from found
    if store.first() != first:
        raise AuditProblem(
            _("Records were archived during the export, so it is short. Export again.")
        )


def _chunked(pieces: Iterable[bytes]) -> Iterator[bytes]:
    chunk, has_begun = bytearray(), False
    try:
        for piece in pieces:
            chunk += piece
            if len(chunk) >= _CHUNK:
                yield bytes(chunk)
                chunk, has_begun = bytearray(), True
    except Exception as error:
        if has_begun:  # A proxy or a pipe may hide the broken stream, so the file says it too.
            cause = error if isinstance(error, AuditProblem) else type(error).__name__
            text = _("THE EXPORT FAILED, AND THIS FILE IS NOT WHOLE: %s") % cause
            yield f"\n{text}\n".encode()
        raise
    yield bytes(chunk)
