"""Moving old records to a file: write, verify, record, and only then remove."""

import os
import shutil
import tempfile
from datetime import datetime
from pathlib import Path
from typing import IO

from django.db import DatabaseError, transaction
from django.db.models import Min
from django.utils.translation import gettext as _

from ..chain import recording, store
from ..chain.actors import Actor
from ..chain.limit import Limit, Similar
from ..chain.records import Position
from ..dates import local
from ..exceptions import AuditProblem, name_taken
from ..models import AuditEvent, LoginOutcome
from . import archive_file, archive_index, verifier
from .archive_file import Header
from .segments import Progress, Segment, verify_archive


def archive(before: datetime, path: Path, progress: Progress) -> int:
    """The number of records moved. After an interruption, the same call finishes the job."""
    # Archiving a broken chain would hide the break.
    live, _files = verifier.verify(progress=progress)
    last = _last_to_move(before, live)
    if os.path.lexists(path):
        segment = _unfinished(path, live.start, last, progress)
    elif last > live.start.seq:
        segment = _write(path, Header(live.start, store.position(last)), progress)
    else:
        return 0
    _record(path, segment)
    try:
        with transaction.atomic(store.alias()):  # The chain is not locked, so clicks go on.
            store.delete_through(segment.end.seq)
    except DatabaseError as error:
        text = _(
            "The file is whole, but no record was removed (%(cause)s). "
            "Run the same command as the tables' owner."
        )
        raise AuditProblem(text % {"cause": error}) from None
    return segment.count


def held_back(before: datetime) -> str:
    """Why records from before that moment are still in the log, if any are."""
    tables = [model._default_manager.using(store.alias()) for model in store.MODELS.values()]
    count = sum(rows.filter(time__lt=before).count() for rows in tables)
    later = [
        rows.filter(time__gte=before).order_by("seq").values_list("seq", "time") for rows in tables
    ]
    if not count or not (firsts := [row for rows in later for row in rows[:1]]):
        return ""
    seq, time = min(firsts)
    text = _(
        "Older records that stay: %(count)s. Only the start of the log can be archived, and record "
        "%(seq)s is dated %(time)s. If that is wrong, a machine's clock was. "
        "They can go once --before is past that date."
    )
    return text % {"count": count, "seq": seq, "time": f"{local(time):%d.%m.%Y %H:%M}"}


def _record(path: Path, segment: Segment) -> None:
    action, latest = AuditEvent.Action.ARCHIVED, archive_index.latest_event()
    own = archive_index.Archive(segment.end, path.name, segment.earliest, segment.latest)
    ends = [each.as_listed() for each in archive_index.listed_in(latest) if each.end != own.end]
    details = {"file": path.name, "count": segment.count, "ends": [*ends, own.as_listed()]}
    event = recording.event(Actor.system(), action, "", details)
    result = recording.record_event(event, [_NoArchiveSince(latest)])
    if result and result.stopped_by:  # Another run has just finished, so our list is short.
        _record(path, segment)


class _NoArchiveSince(Limit):
    similar = Similar("event", "action", AuditEvent.Action.ARCHIVED.value)

    def __init__(self, latest: AuditEvent | None) -> None:
        self._latest = latest

    def room(self) -> int:
        return 1 if archive_index.latest_event() == self._latest else 0


def _last_to_move(before: datetime, live: Segment) -> int:
    """Only a start of the chain can go, and an attempt stays with its outcome."""
    tables = (model._default_manager.using(store.alias()) for model in store.MODELS.values())
    firsts = [rows.filter(time__gte=before).aggregate(at=Min("seq"))["at"] for rows in tables]
    last: int = min([live.end.seq, *(first - 1 for first in firsts if first)])
    outcomes = LoginOutcome.objects.using(store.alias()).filter(attempt__gt=live.start.seq)
    while split := outcomes.filter(seq__gt=last, attempt__lte=last).order_by("attempt_id").first():
        last = split.attempt_id - 1
    return last


def _write(path: Path, header: Header, progress: Progress) -> Segment:
    first, last = header.start.seq + 1, header.end.seq
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=path.name, suffix=".part") as file:
        archive_file.write(file, header, progress(store.read(first, last), last - first + 1))
        segment = verify_archive(Path(file.name), set(), progress)
        try:
            os.link(file.name, path)  # Unlike a rename, this fails if the name is taken.
        except OSError:  # So does this, where a file share has no hard links.
            _copy(file, path)
            verify_archive(path, set(), progress)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)
    return segment


def _copy(source: IO[bytes], path: Path) -> None:
    with open(path, "xb", opener=archive_file.owner_only) as file:
        source.seek(0)
        shutil.copyfileobj(source, file)
        file.flush()
        os.fsync(file.fileno())


def _unfinished(path: Path, start: Position, last: int, progress: Progress) -> Segment:
    """The file at `path`, if it is a whole archive of records that are still due to be moved."""
    if archive_file.is_archive(path):
        segment = verify_archive(path, set(), progress)
        end = segment.end
        if segment.start == start and end.seq <= last and end == store.position(end.seq):
            return segment
    raise name_taken(path)
