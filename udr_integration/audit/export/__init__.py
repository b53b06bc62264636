"""Exports attempts or events as a stream of bytes, in one of the `FORMATS`."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.integrity import archive_index, verification_history
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import readings
from udr_integration.audit.review.event_text import Labels
from udr_integration.audit.review.selection import Selection

from . import csv_file, fhir, json_lines, rows, work_folders, xlsx
from .archive_reader import ArchiveReader
from .rows import Row, Table

__all__ = ["FORMATS", "Export", "export", "findings_notice"]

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
    # Each of these is a warning for the reader, or empty if there is nothing to warn of.
    archives_notice: str
    findings_notice: str


def export(
    actor: Actor,
    selection: Selection,
    format_name: str,
    *,
    event_labels: Labels | None = None,  # Pass this to export events instead of attempts.
    archived: ArchiveReader | None = None,
    progress: Callable[[Iterable[Row]], Iterable[Row]] = iter,
) -> Export:
    """Record in the log that an export is being made, and return the `Export`.

    The rows are read lazily, while the caller iterates over `Export.chunks`.
    """
    work_folders.remove_abandoned()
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
    archives = archive_index.notice(archive_index.left_out(selection.bounds(), archived.ends))
    findings = findings_notice(verification_history.read())
    notes = {_("Archives"): archives, _("Findings"): findings}
    table = Table(columns, _unless_archived_meanwhile(progress(found), first), notes)
    return Export(_chunked(FORMATS[format_name].write(table)), archives, findings)


def findings_notice(history: verification_history.History) -> str:
    """Return a warning if a verification of the log has failed, or else an empty string.

    An explained failure still gets a warning, because an explanation does not repair the log.
    """
    if history.open:
        return _(
            "A verification of the audit log failed, and nobody has explained why yet. Records may "
            "be wrong or missing."
        )
    if history.findings:
        return _(
            "An earlier verification of the audit log failed. Someone has recorded why it failed, "
            "but records may still be wrong or missing."
        )
    return ""


def _unless_archived_meanwhile(found: Iterable[Row], first: int) -> Iterator[Row]:
    yield from found
    if store.first() != first:
        raise AuditProblem(
            _(
                "The export is incomplete, because some records were archived while it was "
                "running. Export again."
            )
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
        if has_begun:  # A proxy or a pipe may hide the failure, so the file reports it too.
            cause = error if isinstance(error, AuditProblem) else type(error).__name__
            text = _("THE EXPORT FAILED, AND THIS FILE IS INCOMPLETE: %(cause)s") % {"cause": cause}
            yield f"\n{text}\n".encode()
        raise
    yield bytes(chunk)
