"""Moving old records to a file: write, verify, record, and only then remove."""

import os
import tempfile
from datetime import datetime
from pathlib import Path

from django.db import DatabaseError, transaction
from django.db.models import Max, Min
from django.utils.translation import gettext as _

from udr_integration.audit.chain import outbox, recording, store, writer
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.limit import Once
from udr_integration.audit.chain.records import Position
from udr_integration.audit.dates import local
from udr_integration.audit.exceptions import AuditProblem, name_taken
from udr_integration.audit.models import AuditEvent, LoginOutcome

from . import archive_file, archive_index, verification_history, verifier
from .archive_file import ArchiveHeader
from .archive_index import Archive
from .segments import Progress, Segment, verify_archive


def archive(before: datetime, path: Path, progress: Progress) -> int:
    """The number of records moved. After an interruption, the same call finishes the job."""
    writer.require_no_transaction()  # In one, the records would go before the move is recorded.
    outbox.flush()
    live = verifier.verify(progress=progress).live
    last = _last_to_move(before, live)
    has_a_break = any(each.first_in_doubt <= last for each in live.breaks)
    if last > live.start.seq and has_a_break:  # Archiving would hide it.
        text = _("Only records that are older than every break can be archived.")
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
    """Why records from before that moment are still in the log, if any are."""
    tables = [store.rows(model) for model in store.MODELS.values()]
    count = sum(rows.filter(time__lt=before).count() for rows in tables)
    if not count:
        return ""
    newer = [each for rows in tables for each in rows.filter(time__gte=before).order_by("seq")[:1]]
    if not newer:
        return ""
    first = min(newer, key=lambda each: each.seq)
    text = _(
        "Older records that stay: %(count)s. Only the start of the log can be archived, and record "
        "%(seq)s is dated %(time)s. If that is wrong, a machine's clock was. "
        "They can go once --before is past that date."
    )
    return text % {"count": count, "seq": first.seq, "time": f"{local(first.time):%d.%m.%Y %H:%M}"}


def _last_to_move(before: datetime, live: Segment) -> int:
    """Only a start of the chain can go, and an attempt stays with its outcome."""
    last = live.end.seq
    for model in store.MODELS.values():
        first_to_stay = store.rows(model).filter(time__gte=before).aggregate(seq=Min("seq"))["seq"]
        if first_to_stay:
            last = min(last, first_to_stay - 1)
    outcomes = store.rows(LoginOutcome).filter(attempt__gt=live.start.seq).order_by("attempt_id")
    while parted := outcomes.filter(seq__gt=last, attempt__lte=last).first():
        last = parted.attempt_id - 1
    # Records that are missing after the last old one are not within the range.
    tables = [store.rows(model).filter(seq__lte=last) for model in store.MODELS.values()]
    return max(rows.aggregate(seq=Max("seq"))["seq"] or 0 for rows in tables)


def _unfinished(path: Path, start: Position, last: int, progress: Progress) -> Segment:
    """The file at `path`, if it is a whole archive of records that are still due to be moved."""
    if archive_file.is_archive(path):
        segment = verify_archive(path, set(), progress)
        end = segment.end
        if segment.start == start and end.seq <= last and end == store.position(end.seq):
            return segment
    raise name_taken(path)


def _write(path: Path, header: ArchiveHeader, progress: Progress) -> Segment:
    """The file gets its name only when it is whole."""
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
    """Fails if the name is taken, which a plain rename would not."""
    try:
        os.link(part, path)
    except OSError:  # A file share may have no hard links. Claim the name, then move in.
        path.touch(mode=0o600, exist_ok=False)
        try:
            part.replace(path)
        except BaseException:
            path.unlink()
            raise


def _sync_folder(folder: Path) -> None:
    """So that the file's name survives a power cut. Windows cannot open a folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _record(path: Path, segment: Segment) -> None:
    own = Archive(segment.end, segment.start.seq + 1, path.name, segment.earliest, segment.latest)
    latest = archive_index.latest_event()
    listed = archive_index.listed_in(latest)
    if own in listed:  # By the run that this one finishes.
        return
    ends = [each for each in listed if each.end != own.end] + [own]
    details = {
        "file": path.name,
        "count": segment.count,
        "ends": [each.as_listed() for each in ends],
    }
    findings = verification_history.read().findings
    failures = [each.as_listed() for each in findings if each.must_be_carried_over(segment.end.seq)]
    if failures:  # Their events may be among those that go.
        details["failures"] = failures
    event = recording.event_draft(Actor.system(), AuditEvent.Action.ARCHIVED, "", details)
    once = Once(AuditEvent.Action.ARCHIVED, lambda: archive_index.latest_event() != latest)
    result = recording.record_event(event, once)
    if result and result.stopped_by:  # Another run has just finished, so our list is short.
        _record(path, segment)


def _remove_through(seq: int) -> None:
    try:
        with transaction.atomic(store.alias()):  # The chain is not locked, so clicks go on.
            store.delete_through(seq)
    except DatabaseError as error:
        text = _(
            "The file is whole, but no record was removed (%(cause)s). "
            "Run the same command as the tables' owner."
        )
        raise AuditProblem(text % {"cause": error}) from None
