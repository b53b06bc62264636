"""Verifies the audit log in the database and, optionally, its archive files.

The log can also be compared with a checkpoint, which is a record's number and hash that were saved
earlier.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from django.utils.translation import gettext as _

from udr_integration.audit.chain import store
from udr_integration.audit.chain.records import GENESIS, Position
from udr_integration.audit.exceptions import AuditProblem

from .archive_file import File, header_of
from .breaks import Break, BreakReason
from .segments import Progress, Segment, no_progress, read_archive
from .verdict import CheckedArchive, Verdict


def verify(
    checkpoint: Position | None = None, files: Sequence[File] = (), progress: Progress = no_progress
) -> Verdict:
    """Verify the log and these archives. Nothing is written, so this can run on a backup."""
    wanted = {checkpoint.seq} if checkpoint else set()
    archives = [_check_archive(file, wanted, progress) for file in files]
    verifier = Verifier.begin(wanted | {each.segment.end.seq for each in archives})
    while not verifier.advance(progress=progress):
        pass
    return verifier.conclude(checkpoint, archives)


@dataclass
class Verifier:
    """A verification of the live log, which can be done in several steps."""

    first: int  # The log's lowest and highest record numbers when the verification began.
    last: int
    live: Segment

    @classmethod
    def begin(cls, wanted: set[int]) -> "Verifier":
        first, last = store.span()
        return cls(first, last, Segment(wanted))

    @property
    def percent_done(self) -> int:
        total = max(1, self.last - self.first + 1)
        return min(100, 100 * self.live.count // total)

    def advance(self, at_most: int | None = None, progress: Progress = no_progress) -> bool:
        """Verify up to `at_most` more records, and return whether the end has been reached."""
        count_before = self.live.count
        following = self.live.end.seq + 1 if count_before else self.first
        records = progress(store.read(following, self.last), self.last - following + 1)
        for record in islice(records, at_most):
            self.live.extend(record)
        first, last = store.span()
        if first > self.first:  # Records have been archived meanwhile, so start again.
            self.first = first
            self.last = last
            self.live = Segment(self.live.wanted)
            return False
        return at_most is None or self.live.count - count_before < at_most

    def conclude(self, checkpoint: Position | None, archives: list[CheckedArchive]) -> Verdict:
        self._check_both_ends()
        segments = [self.live]
        # If the live log is empty, as on an auditor's own machine, each archive is checked alone
        # and cannot confirm a checkpoint. Archiving always leaves an event in the live log, so an
        # empty log may have been wiped.
        if self.live.count:
            for archive in archives:
                self._check_belonging(archive)
            segments += [each.segment for each in archives if not each.refusal]
        mismatch = _compare(checkpoint, self.live, segments) if checkpoint else None
        return Verdict(self.live, archives, checkpoint, mismatch)

    def _check_both_ends(self) -> None:
        live = self.live
        if not any(live.starts_at(each) for each in (GENESIS, *live.archived)):
            missing = min(_first_after(live.archived, self.first), self.first)
            live.add_break(Break(missing, BreakReason.START_MISSING, self.first - 1))
        if live.end.seq < self.last:  # These records existed when the verification began.
            live.add_break(Break(max(live.next_seq, self.first), BreakReason.MISSING, self.last))

    def _check_belonging(self, archive: CheckedArchive) -> None:
        if archive.problems():  # A damaged archive's first and last records cannot be trusted.
            return
        is_live = self.live.holds(archive.segment.end)
        try:
            require_part_of_log(archive.file, archive.segment, self.live.archived, is_live=is_live)
        except AuditProblem as problem:
            archive.refusal = str(problem)


def require_part_of_log(
    file: File, segment: Segment, ends: Collection[Position], *, is_live: bool
) -> None:
    """Raise `AuditProblem` if an archive is from another log or lacks its first records.

    `segment` describes the archive's records. `ends` holds the number and hash of the last record
    of each archive that the log lists. `is_live` is True if this archive's last record is still in
    the database.
    """
    if segment.end not in ends and not is_live:
        raise AuditProblem(_("%(file)s does not belong to this log.") % {"file": file})
    if segment.start not in (GENESIS, *ends):
        missing = Break(_first_after(ends, segment.start.seq + 1), BreakReason.MISSING)
        raise AuditProblem(f"{file}: {missing}")


def _check_archive(file: File, wanted: set[int], progress: Progress) -> CheckedArchive:
    """Verify one archive, and return the result with any damage that was found.

    Raise `AuditProblem` if the file is not an archive at all. That means the user named the wrong
    file, so it must not count as a failed verification.
    """
    archive = CheckedArchive(file, header_of(file), Segment(wanted))
    try:
        for _record in read_archive(file, archive.segment, progress):
            pass
    except AuditProblem as problem:
        archive.refusal = f"{file}: {problem}"
    return archive


def _first_after(ends: Collection[Position], before: int) -> int:
    """Return the first record number after the archives that end below a given number.

    `ends` holds the last record of each archive, and `before` is the given number. For example, if
    archives end at records 100 and 200 and `before` is 150, return 101. Return 1 if no archive ends
    that early.
    """
    return max((end.seq for end in ends if end.seq < before), default=0) + 1


def _compare(checkpoint: Position, live: Segment, segments: list[Segment]) -> Break | None:
    if checkpoint == GENESIS or any(each.holds(checkpoint) for each in segments):
        return None
    if any(each.is_missing_or_damaged(checkpoint.seq) for each in segments):
        return None  # That record is already reported as a break.
    if any(each.start.seq <= checkpoint.seq <= each.end.seq for each in segments):
        return Break(checkpoint.seq, BreakReason.CHECKPOINT_DIFFERS)
    if checkpoint.seq > live.end.seq:
        return Break(live.next_seq, BreakReason.ENDS_BEFORE_CHECKPOINT)
    return Break(checkpoint.seq, BreakReason.CHECKPOINT_ARCHIVED)
