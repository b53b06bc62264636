"""Checks consecutive records against their hashes, in the live log or in an archive."""

import json
from bisect import insort
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass, field

from django.utils.translation import ngettext

from udr_integration.audit.chain.hashing import hash_of
from udr_integration.audit.chain.records import GENESIS, VERSION, Position, Record
from udr_integration.audit.exceptions import AuditProblem

from . import archive_file
from .archive_file import File
from .breaks import Break, BreakReason

Progress = Callable[[Iterable[Record], int], Iterable[Record]]
MAX_NAMED_BREAKS = 100


def no_progress(records: Iterable[Record], _total: int) -> Iterable[Record]:
    return records


@dataclass(frozen=True)
class Range:
    first: int
    last: int


@dataclass
class Segment:
    """A range of consecutive records that have been checked, and the breaks found in it.

    The range begins with the record after `start`, and its last record is `end`.
    """

    wanted: set[int] = field(default_factory=set)  # The record numbers to keep hashes for.
    seen: dict[int, str] = field(default_factory=dict)  # The hashes of the wanted records.
    start: Position = GENESIS
    end: Position = GENESIS
    count: int = 0
    # The last record of each archive, according to the latest `archived` event in this segment.
    archived: list[Position] = field(default_factory=list)
    earliest: str = ""  # The earliest and latest times, as the text that is stored.
    latest: str = ""
    breaks: list[Break] = field(default_factory=list)  # The first MAX_NAMED_BREAKS, in order.
    unnamed_breaks: int = 0
    unnamed_hash: str = ""  # One hash of all the breaks that are not in `breaks`.
    end_is_damaged: bool = False

    def extend(self, record: Record) -> None:
        """Add the next record to the segment.

        Also add a break if the record is damaged or does not follow the previous record.
        """
        damage = damage_in(record)
        before = self.end.hash if self.count else ""
        if not self.count:
            self.start = Position(max(record.seq - 1, 0), record.previous)
        elif record.seq > self.next_seq:
            self.add_break(Break(self.next_seq, BreakReason.MISSING, record.seq - 1, before))
            before = ""
        elif not damage and not self._is_followed_by(record):
            self.add_break(Break(record.seq, BreakReason.OUT_OF_LINE, hash_before=before))
        if damage:
            content = hash_of([record.hashed(), record.hash])
            self.add_break(Break(record.seq, damage, hash_before=before, content=content))

        self.count += 1
        self.end = Position(record.seq, record.hash)
        self.end_is_damaged = damage is not None
        time = str(record.data.get("time"))
        self.earliest = min(self.earliest or time, time)
        self.latest = max(self.latest, time)
        if record.seq in self.wanted:
            self.seen[record.seq] = record.hash
        if record.data.get("action") == "archived":
            self.archived = _archive_ends(record.data.get("details", ""))

    def add_break(self, found: Break) -> None:
        insort(self.breaks, found, key=lambda each: each.seq)
        if len(self.breaks) > MAX_NAMED_BREAKS:
            self.unnamed_hash = hash_of([self.unnamed_hash, astuple(self.breaks.pop())])
            self.unnamed_breaks += 1

    def hash_of_breaks(self) -> str:
        """Return a hash of the damage found in these records.

        The hash must stay the same when the log grows or is archived. Auditors' explanations are
        linked to the damage through this hash, so a new hash would make the damage look
        unexplained.

        Each `Break.reason` is left out of the hash, because archiving can change the reason:
        `MISSING` becomes `START_MISSING` once the records before the gap are archived.
        """
        ends = {each.seq: each.hash for each in self.archived}
        named = []
        for each in self.breaks:
            before = each.hash_before or ends.get(each.seq - 1, "")
            named.append([each.seq, each.missing_through, before, each.content])
        return hash_of([named, self.unnamed_hash])

    @property
    def next_seq(self) -> int:
        return max(self.end.seq, 0) + 1

    def holds(self, position: Position) -> bool:
        return position == self.start or self.seen.get(position.seq) == position.hash

    def is_missing_or_damaged(self, seq: int) -> bool:
        return any(each.damages(seq) for each in self.breaks)

    def starts_at(self, position: Position) -> bool:
        """Return whether the segment's first record comes directly after `position`.

        Normally both the number and the hash are compared. If a break has already been found at the
        first record, only the number is compared, so that the same damage is not reported twice.
        """
        if self.breaks and self.breaks[0].seq <= self.start.seq + 1:
            return self.start.seq == position.seq
        return self.start == position

    def intact_ranges(self) -> list[Range]:
        """Return the ranges in which each record matches its hash and follows the one before."""
        ranges = []
        first = self.start.seq + 1
        for each in self.breaks:
            ranges.append(Range(first, min(each.first_in_doubt - 1, self.end.seq)))
            first = max(first, each.last_in_doubt + 1)
        if not self.unnamed_breaks:
            ranges.append(Range(first, self.end.seq))
        return [each for each in ranges if each.first <= each.last]

    def problems(self) -> list[Break | str]:
        sentences: list[Break | str] = [*self.breaks]
        if self.unnamed_breaks:
            text = ngettext(
                "The log has %(count)s more break (a changed or missing record), which is not "
                "listed here.",
                "The log has %(count)s more breaks (changed or missing records), which are not "
                "listed here.",
                self.unnamed_breaks,
            )
            sentences.append(text % {"count": self.unnamed_breaks})
        return sentences

    def _is_followed_by(self, record: Record) -> bool:
        if self.end_is_damaged:  # Comparing with a damaged record would report one edit twice.
            return True
        return record.seq == self.next_seq and record.previous == self.end.hash


def read_archive(file: File, segment: Segment, progress: Progress) -> Iterator[Record]:
    """Yield each record of an archive file, after checking it and adding it to `segment`.

    Raise `AuditProblem` if a line is unreadable.
    """
    with archive_file.reading(file) as (header, records):
        for record in progress(records, header.end.seq - header.start.seq):
            segment.extend(record)
            yield record
    if not segment.starts_at(header.start):
        segment.add_break(Break(header.start.seq + 1, BreakReason.MISSING, segment.start.seq))
    if segment.end != header.end:
        seq = max(segment.end.seq, header.start.seq) + 1
        segment.add_break(Break(seq, BreakReason.FILE_CUT, hash_before=segment.end.hash))


def follow_archive(file: File, segment: Segment, progress: Progress) -> Iterator[Record]:
    """Yield each record of an archive. Raise `AuditProblem` as soon as damage is found.

    The caller must read all the records, because a truncated file is detected only at the end.
    """
    try:
        for record in read_archive(file, segment, progress):
            if segment.breaks:
                break
            yield record
    except AuditProblem as problem:
        raise AuditProblem(f"{file}: {problem}") from None
    if segment.breaks:
        raise AuditProblem(f"{file}: {segment.breaks[0]}")


def verify_archive(file: File, wanted: set[int], progress: Progress) -> Segment:
    """Verify an archive file, and return a `Segment` that says which records it holds.

    Raise `AuditProblem` as soon as damage is found.
    """
    segment = Segment(wanted)
    for _record in follow_archive(file, segment, progress):
        pass
    return segment


def damage_in(record: Record) -> BreakReason | None:
    """Return the kind of damage in a record, or None if the record is intact.

    The record is not compared with its neighbours.
    """
    if not (record.type and record.data) or record.seq < 1:
        return BreakReason.INSERTED
    if record.version != VERSION:
        return BreakReason.UNKNOWN_VERSION
    if record.digest() != record.hash:
        return BreakReason.EDITED
    return None


def _archive_ends(details: str) -> list[Position]:
    try:
        return [Position(int(end["seq"]), end["hash"]) for end in json.loads(details)["ends"]]
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return []
