"""Defines `Run`, a recorded verification, and `Finding`, the damage that a failed run found.

Runs that find the same damage share one finding. A finding stays open until someone explains it.
This module also converts runs and findings to and from the details of audit events.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PurePath
from typing import Any

from udr_integration.audit.chain.records import Position
from udr_integration.audit.dates import stored_time
from udr_integration.audit.exceptions import DamagedLog

from . import checkpoints
from .breaks import Break, BreakReason
from .verdict import Conclusion, Verdict

_BREAKS_KEPT = 10
# Reading the details of a damaged event can raise any of these.
UNREADABLE = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)


@dataclass(frozen=True)
class Run:
    """One verification of the audit log, read from the event that recorded it."""

    seq: int  # The event's record number.
    time: str  # The event's time, as the text that is stored.
    result: Conclusion
    finding: str
    checkpoint: Position | None = None
    archives: tuple[str, ...] = ()  # The names of the archive files that were read.
    named: tuple[Break, ...] = ()  # The first breaks in the live log, and a failed checkpoint.
    breaks: int = 0  # The number of breaks in the live log.

    @property
    def moment(self) -> datetime | None:
        """Return the time of the verification, or None if the stored time is unreadable."""
        try:
            return stored_time(self.time)
        except DamagedLog:
            return None

    @property
    def has_useless_checkpoint(self) -> bool:
        """Return whether the checkpoint differed from the log, or could not be compared with it.

        A checkpoint is a record's number and hash, saved earlier for comparison with the log.
        Return False if the verification was given no checkpoint.
        """
        checkpoint = self.checkpoint
        return checkpoint is not None and any(each.spoils(checkpoint) for each in self.named)

    @staticmethod
    def details_of(verdict: Verdict) -> dict[str, object]:
        """Return the details of the `verified` event that records this verdict."""
        live = verdict.live
        details: dict[str, object] = {"result": verdict.result, "last": live.end.seq}
        if verdict.checkpoint:
            details["checkpoint"] = checkpoints.line(verdict.checkpoint)
        if verdict.archives:
            details["archives"] = [PurePath(str(each.file)).name for each in verdict.archives]
        if verdict.result.is_failure:
            details["finding"] = verdict.finding
            named = live.breaks[:_BREAKS_KEPT] + ([verdict.mismatch] if verdict.mismatch else [])
            if named:
                details |= {"seq": named[0].seq, "why": named[0].reason, "named": _listed(named)}
        if live.breaks:
            details["breaks"] = len(live.breaks) + live.unnamed_breaks
        return details

    @classmethod
    def of(cls, seq: int, time: str, details: str) -> "Run":
        """Build a `Run` from a `verified` event.

        An unreadable event is treated as a failed run, because someone may have damaged the event
        to hide a failure.
        """
        # Releases before 1.3 stored no finding, so each of their failures is a separate finding.
        own_finding = f"event-{seq}"
        try:
            data = json.loads(details)
            only_break = [[data["seq"], data["why"], 0]] if "why" in data else []
            named = data.get("named", only_break)
            checkpoint = checkpoints.of_line(data["checkpoint"]) if "checkpoint" in data else None
            return cls(
                seq=seq,
                time=time,
                result=Conclusion(data["result"]),
                finding=str(data.get("finding", own_finding)),
                checkpoint=checkpoint,
                archives=tuple(str(each) for each in data.get("archives", [])),
                named=tuple(Break(int(at), BreakReason(why), int(to)) for at, why, to in named),
                breaks=int(data.get("breaks", 0)),
            )
        except UNREADABLE:
            return cls(seq, time, Conclusion.BROKEN, own_finding)


@dataclass(frozen=True, repr=False)
class Explanation:
    time: str  # The event's time, as the text that is stored.
    username: str
    reason: str
    # The event's record number, or 0 if the explanation was read from an `archived` event.
    seq: int = field(default=0, compare=False)


@dataclass
class Finding:
    """One case of damage in the audit log.

    A finding also holds the verifications that found the damage, and the auditors' explanations.
    """

    id: str
    # The record number of the finding's first event, or 0 if an `archived` event lists the finding.
    first_seq: int
    latest: Run | None = None  # None if all the runs are archived and only explanations remain.
    since: str = ""  # The time of the first run, as the text that is stored.
    runs: int = 0
    explanations: list[Explanation] = field(default_factory=list)
    # The checkpoints that its runs were given. `archived` events list them, and without that list
    # release 1.3 would let any pass close the finding.
    checkpoints: set[Position] = field(default_factory=set)

    def add_run(self, run: Run) -> None:
        if self.latest and run.seq <= self.latest.seq:  # An `archived` event has counted this run.
            return
        self.first_seq = min(self.first_seq, run.seq)
        self.latest = run
        self.since = self.since or run.time
        self.runs += 1
        if run.checkpoint:
            self.checkpoints.add(run.checkpoint)

    def add_explanation(self, explanation: Explanation) -> None:
        if explanation not in self.explanations:  # An `archived` event may have listed it already.
            self.explanations.append(explanation)

    def must_be_carried_over(self, through: int) -> bool:
        """Return whether this finding must be copied into the event that records an archive.

        Archiving removes the records up to number `through`. If they include any of this finding's
        failed verifications or explanations, a copy is needed in two cases:

        - The finding has no explanation yet. The copy keeps the finding visible.
        - The finding is explained, but its latest failed verification stays in the database. The
          copy keeps the explanation, without which that failure would look unexplained again.
        """
        if self.latest is None or self.first_seq > through:
            return False
        return not self.explanations or self.latest.seq > through

    def as_listed(self) -> dict[str, object]:
        """Return the finding as a dict for the `failures` list in an `archived` event's details."""
        run = self.latest
        assert run is not None
        return {
            "seq": run.seq,
            "time": run.time,
            "result": run.result,
            "finding": self.id,
            "checkpoints": sorted(checkpoints.line(each) for each in self.checkpoints),
            "archives": run.archives,
            "named": _listed(run.named),
            "breaks": run.breaks,
            "since": self.since,
            "runs": self.runs,
            "explanations": [
                {"time": each.time, "username": each.username, "reason": each.reason}
                for each in self.explanations
            ],
        }

    @classmethod
    def of_listed(cls, listed: dict[str, Any]) -> "Finding":
        """Build a `Finding` from one item of the `failures` list in an `archived` event."""
        run = Run.of(int(listed["seq"]), str(listed["time"]), json.dumps(listed))
        given = {checkpoints.of_line(each) for each in listed.get("checkpoints", [])}
        if run.checkpoint:  # Release 1.2 listed a single `checkpoint`.
            given.add(run.checkpoint)
        return cls(
            id=run.finding,
            first_seq=0,
            latest=run,
            since=str(listed.get("since", run.time)),
            runs=int(listed.get("runs", 1)),
            explanations=[Explanation(**each) for each in listed.get("explanations", [])],
            checkpoints=given,
        )


def _listed(breaks: Sequence[Break]) -> list[list[object]]:
    return [[each.seq, each.reason, each.missing_through] for each in breaks]
