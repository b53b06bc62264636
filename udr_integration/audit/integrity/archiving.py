"""Moves old records to an archive file.

The records are removed from the log only after the file has been written and verified, and the
move has been recorded as an event.
"""

import os
import tempfile
from datetime import datetime
from pathlib import Path

from django.db import DatabaseError, transaction
from django.db.models import Max, Min
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from udr_integration.audit.chain import event_size, outbox, recording, store, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.limit import Once
from udr_integration.audit.chain.records import Position
from udr_integration.audit.dates import time_text
from udr_integration.audit.exceptions import AuditProblem, name_taken
from udr_integration.audit.models import AuditEvent, LoginOutcome
from udr_integration.db.disk_space import is_out_of_space

from . import archive_file, archive_index, verification_history, verifier
from .archive_file import ArchiveHeader
from .archive_index import Archive
from .segments import Progress, Segment, verify_archive


def archive(before: datetime, path: Path, progress: Progress) -> int:
    """Move the records older than `before` to a file, and return how many were moved.

    If archiving is interrupted, call this again with the same arguments to finish it.
    """
    # Inside a transaction, the records would be removed while the event still waits in the outbox.
    writer.require_no_transaction()
    outbox.flush()
    live = verifier.verify(progress=progress).live
    last = _last_to_move(before, live)
    has_a_break = any(each.first_in_doubt <= last for each in live.breaks)
    if last > live.start.seq and has_a_break:  # Archiving a break would hide it.
        text = _(
            "Nothing was archived, because at least one of the records to be archived has been "
            "changed or is missing. Archiving would hide that damage. Set --before to a date "
            "earlier than the first damaged record."
        )
        raise AuditProblem("\n".join(map(str, [*live.problems(), text])))
    if os.path.lexists(path):
        segment = _unfinished(path, live.start, last, progress)
    elif last > live.start.seq:
        segment = _write(path, ArchiveHeader(live.start, store.position(last)), progress)
    else:
        return 0
    _record(path, segment)
    _remove_through(segment.end.seq)
    return segment.count


def held_back(before: datetime) -> str:
    """Return a message that says why records older than `before` were not archived.

    Return "" if all of them were archived.
    """
    tables = [store.rows(model) for model in store.MODELS.values()]
    count = sum(rows.filter(time__lt=before).count() for rows in tables)
    if not count:
        return ""
    newer = [each for rows in tables for each in rows.filter(time__gte=before).order_by("seq")[:1]]
    if not newer:
        return ""
    first = min(newer, key=lambda each: each.seq)
    text = ngettext(
        "%(count)s record older than --before was not archived, because archiving stopped at "
        "record %(seq)s, which is dated later (%(time)s). Either an attempt was under way at "
        "midnight, or the server's clock was wrong. To archive the rest, run the command again "
        "with --before later than %(time)s.",
        "%(count)s records older than --before were not archived, because archiving stopped at "
        "record %(seq)s, which is dated later (%(time)s). Either an attempt was under way at "
        "midnight, or the server's clock was wrong. To archive the rest, run the command again "
        "with --before later than %(time)s.",
        count,
    )
    return text % {"count": count, "seq": first.seq, "time": time_text(first.time)}


def _last_to_move(before: datetime, live: Segment) -> int:
    """Return the number of the last record to archive.

    Records are archived in order, so archiving stops at the first record that is too new. It stops
    earlier if an attempt would otherwise be archived without its outcome.
    """
    last = live.end.seq
    for model in store.MODELS.values():
        first_to_stay = store.rows(model).filter(time__gte=before).aggregate(seq=Min("seq"))["seq"]
        if first_to_stay:
            last = min(last, first_to_stay - 1)
    outcomes = store.rows(LoginOutcome).filter(attempt__gt=live.start.seq).order_by("attempt_id")
    while parted := outcomes.filter(seq__gt=last, attempt__lte=last).first():
        last = parted.attempt_id - 1
    # End at a record that exists, so that a gap just after it stays in the live log.
    tables = [store.rows(model).filter(seq__lte=last) for model in store.MODELS.values()]
    return max(rows.aggregate(seq=Max("seq"))["seq"] or 0 for rows in tables)


def _unfinished(path: Path, start: Position, last: int, progress: Progress) -> Segment:
    """Verify the archive left at `path` by an interrupted run, and return its `Segment`.

    The `Segment` says which records the archive holds. If `path` is any other file, raise an
    `AuditProblem` that says the name is taken.
    """
    if archive_file.is_archive(path):
        segment = verify_archive(path, set(), progress)
        end = segment.end
        if segment.start == start and end.seq <= last and end == store.position(end.seq):
            return segment
    raise name_taken(path)


def _write(path: Path, header: ArchiveHeader, progress: Progress) -> Segment:
    """Write the archive to a temporary file, verify it, and then move it to `path`."""
    first = header.start.seq + 1
    last = header.end.seq
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=path.name, suffix=".part")
    part = Path(name)
    try:
        with open(descriptor, "wb") as file:
            archive_file.write(file, header, progress(store.read(first, last), last - first + 1))
        segment = verify_archive(part, set(), progress)
        _give_name(part, path)
        _sync_folder(path.parent)
    except FileExistsError:
        raise name_taken(path) from None
    except OSError as error:
        text = _("%(file)s could not be written (%(cause)s). No record was removed.")
        raise AuditProblem(text % {"file": path, "cause": error.strerror or error}) from None
    finally:
        part.unlink(missing_ok=True)
    return segment


def _give_name(part: Path, path: Path) -> None:
    """Make the temporary file `part` available as `path`, without overwriting anything.

    Raise `FileExistsError` if `path` exists. A plain rename would replace that file silently.
    """
    try:
        os.link(part, path)
    except OSError:  # A file share may lack hard links. Reserve the name with an empty file.
        path.touch(mode=0o600, exist_ok=False)
        try:
            part.replace(path)
        except BaseException:
            path.unlink()
            raise


def _sync_folder(folder: Path) -> None:
    """Call `fsync` on the folder, so that the new file's name survives a power cut."""
    if os.name == "posix":  # Windows cannot open a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _record(path: Path, segment: Segment) -> None:
    """Record the `archived` event, which lists all archives so far.

    Failed verifications are stored as audit events too, so archiving could hide the problems that
    they found. To keep those problems visible, they are copied into the `archived` event.
    """
    own = Archive(segment.end, segment.start.seq + 1, path.name, segment.earliest, segment.latest)
    latest = archive_index.latest_event()
    listed = archive_index.listed_in(latest)
    if own in listed:  # An interrupted run has recorded this archive already.
        return
    ends = [each for each in listed if each.end != own.end] + [own]
    details = {
        "file": path.name,
        "count": segment.count,
        "ends": [each.as_listed() for each in ends],
        "log": archive_index.log_id(),
    }
    findings = verification_history.read().findings
    failures = [each.as_listed() for each in findings if each.must_be_carried_over(segment.end.seq)]
    if failures:
        details["failures"] = failures
    if not event_size.fits_a_line(details):  # Shortening this event would lose findings.
        text = _(
            "No record was removed from the log, because the log has too many open findings "
            "(failed verifications that have no explanation yet). Ask an auditor to enter an "
            "explanation for each finding on the page “Verify the log”. Then run the same command "
            "again."
        )
        raise AuditProblem(text)
    event = recording.event_draft(Actor.system(), AuditEvent.Action.ARCHIVED, "", details)
    once = Once(AuditEvent.Action.ARCHIVED, lambda: archive_index.latest_event() != latest)
    result = recording.record_event(event, once)
    if result and result.stopped_by:  # Another run has just added an archive to the list.
        _record(path, segment)


def _remove_through(seq: int) -> None:
    """Delete the archived records, up to and including number `seq`.

    This uses one transaction, so that a verification never sees a partly deleted log. Staff can
    keep booking meanwhile on PostgreSQL and MariaDB. On SQLite they must wait, because it has only
    one write lock.
    """
    try:
        with transaction.atomic(store.alias()):
            store.delete_through(seq)
    except DatabaseError as error:
        if is_out_of_space(error):
            text = _(
                "The archive was written, but no record was removed because the database is full "
                "(%(cause)s). Free some disk space, and run the same command again."
            )
        else:
            text = _(
                "The archive file was written, but the archived records could not be removed from "
                "the log (%(cause)s). Run the same command again as the database user who owns "
                "the audit tables."
            )
        raise AuditProblem(text % {"cause": error}) from None
