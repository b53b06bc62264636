"""A recorded verification, and when a later one makes good a failure."""

import json
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from udr_integration.audit.chain.records import Position
from udr_integration.audit.exceptions import AuditProblem

from . import checkpoints
from .verdict import Conclusion

# Nobody can rebuild a log so that its hash comes this close to the old one.
_MAX_MISTYPED_DIGITS = 8


class Unchecked(Enum):
    """Why a run that passed does not clear an earlier failure: what it did not check."""

    CHECKPOINT = auto()
    ARCHIVES = auto()
    LATER_CHANGES = auto()  # It had begun before the failure was recorded.


@dataclass(frozen=True)
class Run:
    seq: int  # Of its event.
    time: str  # As stored.
    result: Conclusion
    last: int = 0  # The last record that it read.
    checkpoint: Position | None = None
    archives: frozenset[str] = frozenset()  # The files' names,
    archive_starts: frozenset[int] = frozenset()  # and first records, since names can repeat.
    # The checkpoints of failed runs that it found in the log, up to its own checkpoint.
    confirmed: frozenset[Position] = frozenset()

    @classmethod
    def of(cls, seq: int, time: str, details: str) -> "Run":
        """From a `verified` event. A damaged event may have been a failure, so it counts as one."""
        try:
            data = json.loads(details)
            return cls(
                seq=seq,
                time=time,
                result=Conclusion(data["result"]),
                last=int(data.get("last", seq - 1)),  # 1.1.0 did not store it.
                checkpoint=checkpoints.parse(data["checkpoint"]) if "checkpoint" in data else None,
                archives=frozenset(str(each) for each in data.get("archives", [])),
                archive_starts=frozenset(int(each) for each in data.get("archive_starts", [])),
                confirmed=frozenset(checkpoints.parse(each) for each in data.get("confirmed", [])),
            )
        except (ValueError, KeyError, TypeError, OverflowError, AuditProblem):
            return cls(seq, time, Conclusion.BROKEN)

    @classmethod
    def of_listed(cls, listed: dict[str, Any]) -> "Run":
        return cls.of(int(listed["seq"]), str(listed["time"]), json.dumps(listed))

    def as_listed(self) -> dict[str, object]:
        """In the `failures` of an `archived` event."""
        listed: dict[str, object] = {"seq": self.seq, "time": self.time, "result": self.result}
        if self.checkpoint:
            listed["checkpoint"] = checkpoints.line(self.checkpoint)
        if self.archives:
            listed["archives"] = sorted(self.archives)
            listed["archive_starts"] = sorted(self.archive_starts)
        return listed

    def is_repeat_of(self, other: "Run") -> bool:
        return (
            self.checkpoint == other.checkpoint
            and self.archives == other.archives
            and self.archive_starts == other.archive_starts
        )

    def unchecked(self, failure: "Run") -> Unchecked | None:
        """None if this run is at least as strong as the one that failed."""
        if failure.checkpoint and not self._confirms(failure.checkpoint):
            return Unchecked.CHECKPOINT
        if failure.archives - self.archives or failure.archive_starts - self.archive_starts:
            return Unchecked.ARCHIVES
        if self.last < failure.seq:
            return Unchecked.LATER_CHANGES
        return None

    def _confirms(self, failed: Position) -> bool:
        """A higher number is not enough: that checkpoint may be of the cut or rebuilt log."""
        if self.result != Conclusion.MATCHES or self.checkpoint is None:
            return False
        if failed in self.confirmed:
            return True
        digits = zip(self.checkpoint.hash, failed.hash, strict=True)
        return sum(1 for ours, theirs in digits if ours != theirs) <= _MAX_MISTYPED_DIGITS
