"""What one verification found."""

from dataclasses import astuple, dataclass
from enum import StrEnum

from udr_integration.audit.chain.hashing import hash_of
from udr_integration.audit.chain.records import Position

from .archive_file import ArchiveHeader, File
from .breaks import Break, BreakReason
from .segments import Range, Segment


class Conclusion(StrEnum):
    """The values are stored in events."""

    WHOLE = "whole"  # No checkpoint was given.
    MATCHES = "matches"
    ARCHIVED = "archived"  # Whole, but the checkpoint's record is in an archive that was not read.
    DIFFERS = "differs"  # It holds together, but is not the log that the checkpoint vouches for.
    BROKEN = "broken"

    @property
    def is_failure(self) -> bool:
        return self in (Conclusion.DIFFERS, Conclusion.BROKEN)


@dataclass
class CheckedArchive:
    file: File
    header: ArchiveHeader
    segment: Segment
    refusal: str = ""  # Why it could not be read to its end, or is no part of this log.

    def problems(self) -> list[str]:
        sentences = [f"{self.file}: {each}" for each in self.segment.problems()]
        if self.refusal:
            sentences.append(self.refusal)
        return sentences

    def hash_of_problems(self) -> str:
        """By its records and not its path, since the same file may be given from another folder."""
        refused_after = astuple(self.segment.end) if self.refusal else None
        return hash_of([astuple(self.header), self.segment.hash_of_breaks(), refused_after])


@dataclass(frozen=True)
class Verdict:
    live: Segment
    archives: list[CheckedArchive]
    checkpoint: Position | None
    mismatch: Break | None  # What is wrong with the checkpoint, if no other break says it.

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
        """A hash of what is wrong and of nothing else, so that every run that finds it agrees.

        It is stored, and explanations name it. A change here opens each explained finding again.
        """
        # A nightly job brings a new checkpoint to the same old break.
        has_failed = self.mismatch and self.mismatch.reason != BreakReason.CHECKPOINT_ARCHIVED
        wrong = {
            "live": self.live.hash_of_breaks(),
            "checkpoint": astuple(self.checkpoint) if self.checkpoint and has_failed else None,
            "archives": sorted(
                {each.hash_of_problems() for each in self.archives if each.problems()}
            ),
        }
        return hash_of(wrong)

    def problems(self) -> list[Break | str]:
        """Each reads as a sentence. Those of the live log are breaks, which know their record."""
        of_archives = [sentence for each in self.archives for sentence in each.problems()]
        return [*of_archives, *self.live.problems(), *([self.mismatch] if self.mismatch else [])]

    def whole_ranges(self, segment: Segment) -> list[Range]:
        """None of a log that may have been rebuilt: that holds together too."""
        if self.mismatch and self.mismatch.reason == BreakReason.CHECKPOINT_DIFFERS:
            return []
        return segment.whole_ranges()
