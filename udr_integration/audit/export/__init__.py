"""Exporting attempts or events as a stream of bytes, in one of the `FORMATS`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.integrity import archive_index
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import readings
from udr_integration.audit.review.event_text import Labels
from udr_integration.audit.review.selection import Selection

from . import csv_file, fhir, json_lines, rows, xlsx
from .archive_reader import ArchiveReader
from .rows import Row, Table

__all__ = ["FORMATS", "Export", "export"]

_CHUNK = 2**16


@dataclass(frozen=True)
class Format:
    label: str
    extension: str
    content_type: str
    write: Callable[[Table], Iterator[bytes]]


FORMATS = {
    "csv": Format("CSV", "csv", "text/csv; charset=utf-8", csv_file.write),
    "xlsx": Format("Excel", "xlsx", xlsx.CONTENT_TYPE, xlsx.write),
    "jsonl": Format("JSON Lines", "jsonl", "application/jsonl", json_lines.write),
    "fhir": Format("FHIR", "ndjson", "application/fhir+ndjson", fhir.write),
}


@dataclass(frozen=True, repr=False)
class Export:
    chunks: Iterator[bytes]
    notice: str  # Of the archives that it leaves out.


def export(
    actor: Actor,
    selection: Selection,
    format_name: str,
    *,
    event_labels: Labels | None = None,  # Given, events are exported in place of attempts.
    archived: ArchiveReader | None = None,
    progress: Callable[[Iterable[Row]], Iterable[Row]] = iter,
) -> Export:
    """Records the export at once, before any of it is read."""
    archived = archived or ArchiveReader([])
    details = {"format": format_name, **archived.described()}
    columns: tuple[str, ...]
    if event_labels:
        details["of"] = "events"
        columns = rows.EVENT_COLUMNS
        found = rows.events(selection, archived, event_labels)
    else:
        columns = rows.COLUMNS
        found = rows.attempts(selection, archived)
    found = readings.record_disclosure(actor, AuditEvent.Action.EXPORTED, selection, details, found)
    first = store.first()
    notice = archive_index.notice(archive_index.left_out(selection.bounds(), archived.ends))
    table = Table(columns, _unless_archived_meanwhile(progress(found), first), notice)
    return Export(_chunked(FORMATS[format_name].write(table)), notice)


def _unless_archived_meanwhile(found: Iterable[Row], first: int) -> Iterator[Row]:
    yield from found
    if store.first() != first:
        raise AuditProblem(
            _("Records were archived during the export, so it is short. Export again.")
        )


def _chunked(pieces: Iterable[bytes]) -> Iterator[bytes]:
    chunk = bytearray()
    has_begun = False
    try:
        for piece in pieces:
            chunk += piece
            if len(chunk) >= _CHUNK:
                yield bytes(chunk)
                chunk.clear()
                has_begun = True
    except Exception as error:
        if has_begun:  # A proxy or a pipe may hide the broken stream, so the file says it too.
            cause = error if isinstance(error, AuditProblem) else type(error).__name__
            text = _("THE EXPORT FAILED, AND THIS FILE IS NOT WHOLE: %(cause)s") % {"cause": cause}
            yield f"\n{text}\n".encode()
        raise
    yield bytes(chunk)
