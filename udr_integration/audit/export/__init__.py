"""Taking attempts away, streamed in one of four formats."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from .. import recording
from ..actors import Actor
from ..models import AuditEvent
from ..selection import Selection
from . import fhir, rows, spreadsheets
from .rows import Row

_CHUNK = 2**16


@dataclass(frozen=True)
class Format:
    label: str
    extension: str
    content_type: str
    write: Callable[[Iterable[Row]], Iterator[bytes]]


_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FORMATS = {
    "csv": Format("CSV", "csv", "text/csv; charset=utf-8", spreadsheets.as_csv),
    "xlsx": Format("Excel", "xlsx", _XLSX, spreadsheets.as_xlsx),
    "jsonl": Format("JSON Lines", "jsonl", "application/jsonl", rows.as_json_lines),
    "fhir": Format("FHIR", "ndjson", "application/fhir+ndjson", fhir.as_audit_events),
}


def export(
    actor: Actor,
    selection: Selection,
    name: str,
    progress: Callable[[Iterable[Row]], Iterable[Row]] = iter,
) -> Iterator[bytes]:
    """Records the export at once, before any of it is read."""
    recording.record_event(
        recording.event(
            actor, AuditEvent.Action.EXPORTED, "", {"format": name, **selection.described()}
        )
    )
    return _chunked(FORMATS[name].write(progress(rows.of(selection))))


def _chunked(pieces: Iterable[bytes]) -> Iterator[bytes]:
    chunk = bytearray()
    for piece in pieces:
        chunk += piece
        if len(chunk) >= _CHUNK:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)
