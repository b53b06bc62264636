"""Following records one by one, in the live log or in an archive."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from django.utils.translation import gettext_noop

from ..chain.records import GENESIS, VERSION, Position, Record
from ..exceptions import AuditProblem, BadRecord
from . import archive_file
from .archive_file import File

Progress = Callable[[Iterable[Record], int], Iterable[Record]]
MISSING = gettext_noop("it is missing")


def unreported(records: Iterable[Record], _total: int) -> Iterable[Record]:
    return records


@dataclass
class Segment:
    """A run of records that follow each other, from just after `start` through `end`."""

    wanted: set[int] = field(default_factory=set)  # The records that someone asked about,
    seen: dict[int, str] = field(default_factory=dict)  # and their hashes.
    start: Position = GENESIS
    end: Position = GENESIS
    # Where each archive ends, as the last `archived` event in the run lists them.
    archived: list[Position] = field(default_factory=list)
    earliest: str = "9"  # Times, as stored.
    latest: str = ""

    @property
    def count(self) -> int:
        return self.end.seq - self.start.seq

    def holds(self, position: Position) -> bool:
        return position == self.start or self.seen.get(position.seq) == position.hash

    def extend(self, record: Record) -> None:
        self._require_next(record)
        if not self.count:
            self.start = Position(record.seq - 1, record.previous)
        self.end = Position(record.seq, record.hash)
        time = str(record.data.get("time"))
        self.earliest, self.latest = min(self.earliest, time), max(self.latest, time)
        if record.seq in self.wanted:
            self.seen[record.seq] = record.hash
        if record.data.get("action") == "archived":
            self.archived = _archive_ends(record.data.get("details", ""))

    def _require_next(self, record: Record) -> None:
        seq, before = record.seq, self.end
        if self.count and seq > before.seq + 1:
            raise BadRecord(before.seq + 1, MISSING)
        if not record.data:
            raise BadRecord(seq, gettext_noop("it was inserted, or a part of it was removed"))
        if record.version != VERSION:
            raise BadRecord(seq, gettext_noop("its format version is unknown"))
        if record.digest() != record.hash:
            raise BadRecord(seq, gettext_noop("its content does not match its hash"))
        if self.count and (seq, record.previous) != (before.seq + 1, before.hash):
            raise BadRecord(seq, gettext_noop("it does not follow the record before it"))


def follow_archive(file: File, segment: Segment, progress: Progress) -> Iterator[Record]:
    """Each record once it is checked. Only the end shows that the file was whole."""
    try:
        with archive_file.reading(file) as (header, records):
            for record in progress(records, header.end.seq - header.start.seq):
                segment.extend(record)
                yield record
        if segment.start != header.start:
            raise BadRecord(header.start.seq + 1, MISSING)
        if segment.end != header.end:
            raise BadRecord(
                segment.end.seq + 1, gettext_noop("the file does not end where it should")
            )
    except AuditProblem as problem:
        raise AuditProblem(f"{file}: {problem}") from None


def verify_archive(file: File, wanted: set[int], progress: Progress) -> Segment:
    segment = Segment(wanted)
    for _record in follow_archive(file, segment, progress):
        pass
    return segment


def _archive_ends(details: str) -> list[Position]:
    with suppress(ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return [Position(int(end["seq"]), end["hash"]) for end in json.loads(details)["ends"]]
    return []
