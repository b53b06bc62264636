"""Stores a verification's progress and result in the browser, as signed text.

The progress goes in a hidden form field, and the result goes in a URL. Each signature is valid for
one user only. The server stores nothing, so a verification also works while the database accepts no
writes.
"""

import time
from dataclasses import asdict, dataclass, replace
from typing import Any
from uuid import uuid4

from django.core import signing

from udr_integration.audit.chain.records import Position
from udr_integration.audit.integrity.breaks import Break, BreakReason
from udr_integration.audit.integrity.segments import Segment
from udr_integration.audit.integrity.verdict import Verdict
from udr_integration.audit.integrity.verification_history import Recording
from udr_integration.audit.integrity.verifier import Verifier

# Records that a run read longer ago than this may have changed, so the run must start again.
_RUN_SECONDS = 3600
_RESULT_SECONDS = 24 * 3600
_TIME_LENGTH = len("2026-12-21T08:30:00.000000Z")


@dataclass(frozen=True)
class RunState:
    """The progress of an unfinished verification, which is passed from one request to the next."""

    run_id: str
    began: float
    checkpoint: Position | None
    verifier: Verifier

    @classmethod
    def begin(cls, checkpoint: Position | None) -> "RunState":
        wanted = {checkpoint.seq} if checkpoint else set()
        return cls(uuid4().hex, time.time(), checkpoint, Verifier.begin(wanted))

    @classmethod
    def from_signed(cls, text: str, username: str) -> "RunState | None":
        """Return the state, or None if it is too old, was altered or belongs to another user."""
        values = _unsign(text, "state", username)
        if values is None or time.time() - values["began"] > _RUN_SECONDS:
            return None
        checkpoint = Position(**values["checkpoint"]) if values["checkpoint"] else None
        verifier = Verifier(values["first"], values["last"], _segment_from_json(values["live"]))
        return cls(values["run_id"], values["began"], checkpoint, verifier)

    def signed(self, username: str) -> str:
        values = {
            "run_id": self.run_id,
            "began": self.began,
            "checkpoint": asdict(self.checkpoint) if self.checkpoint else None,
            "first": self.verifier.first,
            "last": self.verifier.last,
            "live": _segment_as_json(self.verifier.live),
        }
        return _sign(values, "state", username)


@dataclass(frozen=True)
class RunResult:
    """A finished verification. It holds record numbers, times and hashes, but no personal data."""

    ended: float
    recording: Recording
    verdict: Verdict
    known_finding: str  # The finding's id if it had been explained before this run, or else "".

    @classmethod
    def from_signed(cls, text: str, username: str) -> "RunResult | None":
        """Return the result, or None if it is too old, was altered or belongs to another user."""
        values = _unsign(text, "result", username)
        if values is None or time.time() - values["ended"] > _RESULT_SECONDS:
            return None
        verdict = Verdict(
            live=_segment_from_json(values["live"]),
            archives=[],
            checkpoint=Position(**values["checkpoint"]) if values["checkpoint"] else None,
            mismatch=_break_from_json(values["mismatch"]) if values["mismatch"] else None,
        )
        return cls(values["ended"], Recording(values["recording"]), verdict, values["known"])

    def signed(self, username: str) -> str:
        verdict = self.verdict
        values = {
            "ended": self.ended,
            "recording": self.recording,
            "known": self.known_finding,
            "checkpoint": asdict(verdict.checkpoint) if verdict.checkpoint else None,
            "mismatch": asdict(verdict.mismatch) if verdict.mismatch else None,
            "live": _segment_as_json(_only_what_is_shown(verdict.live)),
        }
        return _sign(values, "result", username)


def _only_what_is_shown(live: Segment) -> Segment:
    """Return a copy of the verification's data with only what the result page shows.

    The result is passed in a URL, so it must be short.
    """
    breaks = [replace(each, hash_before="", content="") for each in live.breaks]
    # A damaged record's time or hash can be any text, even personal data, so it is left out.
    return Segment(
        start=Position(live.start.seq, ""),
        end=Position(live.end.seq, "") if live.end_is_damaged else live.end,
        earliest="" if breaks else live.earliest[:_TIME_LENGTH],
        latest="" if breaks else live.latest[:_TIME_LENGTH],
        breaks=breaks,
        unnamed_breaks=live.unnamed_breaks,
    )


def _segment_as_json(segment: Segment) -> dict[str, object]:
    # JSON has no sets, and its keys cannot be numbers.
    return asdict(segment) | {"wanted": list(segment.wanted), "seen": list(segment.seen.items())}


def _segment_from_json(values: dict[str, Any]) -> Segment:
    segment = Segment(**values)
    segment.wanted = set(values["wanted"])
    segment.seen = dict(values["seen"])
    segment.start = Position(**values["start"])
    segment.end = Position(**values["end"])
    segment.archived = [Position(**each) for each in values["archived"]]
    segment.breaks = [_break_from_json(each) for each in values["breaks"]]
    return segment


def _break_from_json(values: dict[str, Any]) -> Break:
    return replace(Break(**values), reason=BreakReason(values["reason"]))


def _sign(values: object, purpose: str, username: str) -> str:
    return signing.dumps(values, salt=_salt(purpose, username), compress=True)


def _unsign(text: str, purpose: str, username: str) -> Any:
    try:
        return signing.loads(text, salt=_salt(purpose, username))
    except (signing.BadSignature, UnicodeError):
        return None


def _salt(purpose: str, username: str) -> str:
    # Change the version when the signed values change, so that no release misreads another's.
    return f"udr_integration.verification 1.4 {purpose} {username}"
