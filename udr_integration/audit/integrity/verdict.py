"""Defines `Verdict`, the result of one verification of the audit log and its archives."""

from dataclasses import astuple, dataclass
from enum import StrEnum

from udr_integration.audit.chain.hashing import hash_of
from udr_integration.audit.chain.records import Position

from .archive_file import ArchiveHeader, File
from .breaks import Break, BreakReason
from .segments import Range, Segment


class Conclusion(StrEnum):
    """The overall result. The values are stored in events, so they must not change."""

    WHOLE = "whole"  # There is no break, and no checkpoint was given.
    MATCHES = "matches"  # There is no break, and the checkpoint matches.
    ARCHIVED = "archived"  # There is no break, but the checkpoint's archive was not read.
    DIFFERS = "differs"  # There is no break, but the checkpoint does not match.
    BROKEN = "broken"  # There is at least one break.

    @property
    def is_failure(self) -> bool:
        return self in (Conclusion.DIFFERS, Conclusion.BROKEN)


@dataclass
class CheckedArchive:
    file: File
    header: ArchiveHeader
    segment: Segment
    refusal: str = ""  # Says why the file could not be read in full or is not from this log.

    def problems(self) -> list[str]:
        sentences = [f"{self.file}: {each}" for each in self.segment.problems()]
        if self.refusal:
            sentences.append(self.refusal)
        return sentences

    def hash_of_problems(self) -> str:
        """Return a hash of the damage in this archive.

        The file's path is left out, so that the hash stays the same if the file is moved.
        """
        refused_after = astuple(self.segment.end) if self.refusal else None
        return hash_of([astuple(self.header), self.segment.hash_of_breaks(), refused_after])


@dataclass(frozen=True)
class Verdict:
    live: Segment
    archives: list[CheckedArchive]
    checkpoint: Position | None
    mismatch: Break | None  # The checkpoint's problem, unless another break covers its record.

    @property
    def result(self) -> Conclusion:
        if self.live.breaks or any(each.problems() for each in self.archives):
            return Conclusion.BROKEN
        if self.mismatch is None:
            return Conclusion.MATCHES if self.checkpoint else Conclusion.WHOLE
        if self.mismatch.reason == BreakReason.CHECKPOINT_ARCHIVED:
            return Conclusion.ARCHIVED
        return Conclusion.DIFFERS

    @property
    def finding(self) -> str:
        """Return the finding's id, a hash that is equal for all runs that find the same damage.

        Stored explanations refer to this id. If you change how it is computed, every explained
        finding opens again.
        """
        # Only a failed checkpoint counts, because a job may use a new checkpoint every night.
        has_failed = self.mismatch and self.mismatch.reason != BreakReason.CHECKPOINT_ARCHIVED
        wrong = {
            "live": self.live.hash_of_breaks(),
            "checkpoint": astuple(self.checkpoint) if self.checkpoint and has_failed else None,
            "archives": sorted(
                {each.hash_of_problems() for each in self.archives if each.problems()}
            ),
        }
        return hash_of(wrong)

    @property
    def confirms_checkpoint(self) -> bool:
        """Return whether a checkpoint was given and the log matches it.

        A checkpoint is a record's number and hash, saved earlier for comparison with the log.
        Return False if the verification found that record missing or damaged in the database.
        """
        if self.checkpoint is None or self.mismatch:
            return False
        return not self.live.is_missing_or_damaged(self.checkpoint.seq)

    def problems(self) -> list[Break | str]:
        """Return every problem that the verification found.

        Each item is a `Break` or a string. Call `str()` on an item to get a sentence for the user.
        """
        of_archives = [sentence for each in self.archives for sentence in each.problems()]
        return [*of_archives, *self.live.problems(), *([self.mismatch] if self.mismatch else [])]

    def intact_ranges(self, segment: Segment) -> list[Range]:
        """Return the ranges of record numbers in `segment` that are undamaged.

        Return an empty list if the hash saved in the checkpoint differs from the same record's hash
        in the log, because the whole log may then have been rewritten.
        """
        if self.mismatch and self.mismatch.reason == BreakReason.CHECKPOINT_DIFFERS:
            return []
        return segment.intact_ranges()
