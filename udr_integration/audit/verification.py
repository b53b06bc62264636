"""Checking the live chain, archives and a checkpoint against each other."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from django.utils.translation import gettext as _

from . import archive_file, pending, store
from .exceptions import AuditProblem, bad_record
from .records import GENESIS, VERSION, Position, Record

Progress = Callable[[Iterable[Record], int], Iterable[Record]]
_CHECKPOINT = re.compile(r"udr-checkpoint:1:([0-9]{1,18}):([0-9a-f]{64})")


def unreported(records: Iterable[Record], _total: int) -> Iterable[Record]:
    return records


@dataclass
class Stretch:
    """A run of records that follow each other, from just after `start` through `end`."""

    start: Position
    end: Position
    # The hashes of the records that someone asked about, by number.
    seen: dict[int, str] = field(default_factory=dict)
    # Where each archive ends, as the last `archived` event in the run lists them.
    archived: list[Position] = field(default_factory=list)

    @property
    def count(self) -> int:
        return self.end.seq - self.start.seq


def checkpoint_line(position: Position) -> str:
    return f"udr-checkpoint:1:{position.seq}:{position.hash}"


def parse_checkpoint(line: str) -> Position:
    if found := _CHECKPOINT.fullmatch(line.strip().lstrip("\ufeff").lower()):
        return Position(int(found[1]), found[2])
    raise AuditProblem(_("That is not a checkpoint. Give the whole line as it was printed."))


def verify(
    checkpoint: Position | None = None,
    archives: Sequence[Path] = (),
    progress: Progress = unreported,
) -> tuple[Stretch, list[Stretch]]:
    """The live log and each archive, or `AuditProblem`."""
    pending.move()
    wanted = {checkpoint.seq} if checkpoint else set()
    files = [verify_archive(path, wanted, progress) for path in archives]
    first, last = store.span()
    records = progress(store.read(first, last), last - first + 1)
    live = follow(records, wanted | {file.end.seq for file in files})
    if live.start != GENESIS and live.start not in live.archived:
        missing = _first_after_archives(live, first)
        raise bad_record(min(missing, first), _("the start of the log is missing or changed"))
    # With no live log, as on an auditor's own machine, an archive is checked by itself.
    if live.count:
        for path, file in zip(archives, files, strict=True):
            _require_part_of(live, path, file)
    if checkpoint:
        # Archiving always leaves a record, so no archive can stand in for an empty log.
        _confirm(checkpoint, live, files if live.count else [])
    return live, files


def verify_archive(path: Path, wanted: set[int], progress: Progress) -> Stretch:
    try:
        with archive_file.reading(path) as (header, records):
            stretch = follow(progress(records, header.end.seq - header.start.seq), wanted)
        if stretch.start != header.start:
            raise bad_record(header.start.seq + 1, _("it is missing"))
        if stretch.end != header.end:
            raise bad_record(stretch.end.seq + 1, _("the file does not end where it should"))
    except AuditProblem as problem:
        raise AuditProblem(f"{path}: {problem}") from None
    return stretch


def follow(records: Iterable[Record], wanted: set[int]) -> Stretch:
    stretch = Stretch(GENESIS, GENESIS)
    for record in _checked(records):
        if not stretch.count:
            stretch.start = Position(record.seq - 1, record.previous)
        stretch.end = Position(record.seq, record.hash)
        if record.seq in wanted:
            stretch.seen[record.seq] = record.hash
        if record.data.get("action") == "archived":
            stretch.archived = archive_ends(record.data["details"])
    return stretch


def holds(stretch: Stretch, position: Position) -> bool:
    return position == stretch.start or stretch.seen.get(position.seq) == position.hash


def archive_ends(details: str) -> list[Position]:
    with suppress(ValueError, KeyError, TypeError):
        return [Position(int(end["seq"]), end["hash"]) for end in json.loads(details)["ends"]]
    return []


def _checked(records: Iterable[Record]) -> Iterator[Record]:
    before: Record | None = None
    for record in records:
        if before and record.seq > before.seq + 1:
            raise bad_record(before.seq + 1, _("it is missing"))
        if not record.data:
            raise bad_record(record.seq, _("it was inserted, or a part of it was removed"))
        if record.version != VERSION:
            raise bad_record(record.seq, _("its format version is unknown"))
        if record.digest() != record.hash:
            raise bad_record(record.seq, _("its content does not match its hash"))
        if before and (record.seq, record.previous) != (before.seq + 1, before.hash):
            raise bad_record(record.seq, _("it does not follow the record before it"))
        yield (before := record)


def _require_part_of(live: Stretch, path: Path, file: Stretch) -> None:
    if file.end not in live.archived and not holds(live, file.end):
        raise AuditProblem(_("%(file)s does not belong to this log.") % {"file": path})
    if file.start not in (GENESIS, *live.archived):
        missing = _first_after_archives(live, file.start.seq + 1)
        raise AuditProblem(f"{path}: {bad_record(missing, _('it is missing'))}")


def _first_after_archives(live: Stretch, before: int) -> int:
    return max((end.seq for end in live.archived if end.seq < before), default=0) + 1


def _confirm(checkpoint: Position, live: Stretch, files: list[Stretch]) -> None:
    if checkpoint == GENESIS or any(holds(s, checkpoint) for s in (live, *files)):
        return
    if any(each.start.seq <= checkpoint.seq <= each.end.seq for each in (live, *files)):
        raise bad_record(checkpoint.seq, _("it differs from the checkpoint: the log was rebuilt"))
    if checkpoint.seq > live.end.seq:
        raise bad_record(live.end.seq + 1, _("the log ends before the checkpoint"))
    raise bad_record(checkpoint.seq, _("the log says it was archived: add --archive FILE"))
