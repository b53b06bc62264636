"""What one verification found."""

from dataclasses import dataclass
from enum import StrEnum

from udr_integration.audit.chain.records import GENESIS, Position

from .archive_file import File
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
    segment: Segment
    refusal: str = ""  # Why it could not be read to its end, or is no part of this log.

    def problems(self) -> list[str]:
        sentences = [f"{self.file}: {each}" for each in self.segment.problems()]
        if self.refusal:
            sentences.append(self.refusal)
        return sentences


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

    def problems(self) -> list[str]:
        sentences = [sentence for each in self.archives for sentence in each.problems()]
        sentences += self.live.problems()
        if self.mismatch:
            sentences.append(str(self.mismatch))
        return sentences

    def archive_starts(self) -> list[int]:
        """The number of the first record of each archive that starts where one of this log does."""
        known = (GENESIS, *self.live.archived)
        segments = [each.segment for each in self.archives if each.segment.count]
        return [each.start.seq + 1 for each in segments if each.start in known]

    def whole_ranges(self, segment: Segment) -> list[Range]:
        """None of a log that may have been rebuilt: that holds together too."""
        if self.mismatch and self.mismatch.reason == BreakReason.CHECKPOINT_DIFFERS:
            return []
        return segment.whole_ranges()
