"""What failed verifications have found, and the one rule for when a finding no longer stands.

Runs that find the same thing are one finding. It is open until someone explains it, or until a
pass ends it: see `Finding.add_pass`. A `verified` event's details are written and read back here.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import PurePath
from typing import Any

from udr_integration.audit.chain.records import Position

from . import checkpoints
from .breaks import Break, BreakReason
from .verdict import Conclusion, Verdict

_BREAKS_KEPT = 10


@dataclass(frozen=True)
class Run:
    """A recorded verification."""

    seq: int  # Of its event.
    time: str  # As stored.
    result: Conclusion
    finding: str
    last: int = 0  # The last record that it read.
    checkpoint: Position | None = None
    archives: tuple[str, ...] = ()  # The files' names.
    named: tuple[Break, ...] = ()  # The live log's first breaks,
    breaks: int = 0  # and how many it has.

    @staticmethod
    def details_of(verdict: Verdict) -> dict[str, object]:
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
        """A damaged event may have been a failure, so it counts as one."""
        itself = f"event-{seq}"  # Before 1.3 a failure had no finding, so it stands for itself.
        try:
            data = json.loads(details)
            only_break = [[data["seq"], data["why"], 0]] if "why" in data else []
            named = data.get("named", only_break)
            checkpoint = checkpoints.of_line(data["checkpoint"]) if "checkpoint" in data else None
            return cls(
                seq=seq,
                time=time,
                result=Conclusion(data["result"]),
                finding=str(data.get("finding", itself)),
                last=int(data.get("last", seq - 1)),  # 1.1.0 did not store it.
                checkpoint=checkpoint,
                archives=tuple(str(each) for each in data.get("archives", [])),
                named=tuple(Break(int(at), BreakReason(why), int(to)) for at, why, to in named),
                breaks=int(data.get("breaks", 0)),
            )
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            return cls(seq, time, Conclusion.BROKEN, itself)


@dataclass(frozen=True, repr=False)
class Explanation:
    time: str  # As stored.
    username: str
    reason: str


@dataclass
class Finding:
    id: str
    latest: Run | None = None  # None once its runs have been archived, and only explanations stay.
    since: str = ""  # The time of its first run.
    runs: int = 0
    explanations: list[Explanation] = field(default_factory=list)
    checkpoints: set[Position] = field(default_factory=set)  # Of its runs, and not passed since.
    is_gone: bool = False

    def add_failure(self, run: Run) -> None:
        if self.latest:
            if run.seq <= self.latest.seq:  # An `archived` event has counted it already.
                return
            run = replace(run, archives=run.archives or self.latest.archives)
        if run.checkpoint:
            self.checkpoints.add(run.checkpoint)
        self.latest = run
        self.since = self.since or run.time
        self.runs += 1

    def add_pass(self, passed: Run) -> None:
        """Each of its checkpoints must pass. A newer one may have been taken of a rebuilt log."""
        # An explanation can be forged, so it is never hidden behind a pass.
        if self.explanations or self.latest is None or self.latest.archives:
            return
        if passed.last < self.latest.seq:  # It had begun before the failure.
            return
        if passed.result == Conclusion.MATCHES and passed.checkpoint:
            self.checkpoints.discard(passed.checkpoint)
        self.is_gone = not self.checkpoints

    def outlives_archiving(self, through: int) -> bool:
        """An explained one does while any of its runs stays, which would otherwise be red again."""
        return self.latest is not None and (not self.explanations or self.latest.seq > through)

    def as_listed(self) -> dict[str, object]:
        """In the `failures` of an `archived` event."""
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
            "explanations": [asdict(each) for each in self.explanations],
        }

    @classmethod
    def of_listed(cls, listed: dict[str, Any]) -> "Finding":
        run = Run.of(int(listed["seq"]), str(listed["time"]), json.dumps(listed))
        since = str(listed.get("since", run.time))
        explanations = [Explanation(**each) for each in listed.get("explanations", [])]
        given = {checkpoints.of_line(each) for each in listed.get("checkpoints", [])}
        if run.checkpoint:  # As 1.2.0 listed it.
            given.add(run.checkpoint)
        return cls(run.finding, run, since, int(listed.get("runs", 1)), explanations, given)


def _listed(breaks: Sequence[Break]) -> list[list[object]]:
    return [[each.seq, each.reason, each.missing_through] for each in breaks]
