"""A verification between two of its steps. It travels in the page, signed."""

import time
from dataclasses import asdict, dataclass
from typing import Any
from uuid import uuid4

from django.core import signing

from udr_integration.audit.chain.records import Position
from udr_integration.audit.integrity.breaks import Break, BreakReason
from udr_integration.audit.integrity.segments import Segment
from udr_integration.audit.integrity.verifier import Verifier

# From the first step. What a run read longer ago must not pass for the log as it is now.
_MAX_SECONDS = 3600


@dataclass(frozen=True)
class RunState:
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
        """None if it is too old, changed, or another user's."""
        try:
            values = signing.loads(text, salt=_salt(username))
        except (signing.BadSignature, UnicodeError):
            return None
        if time.time() - values["began"] > _MAX_SECONDS:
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
        return signing.dumps(values, salt=_salt(username), compress=True)


def _segment_as_json(segment: Segment) -> dict[str, object]:
    """JSON has no sets, and no numbers as keys."""
    return asdict(segment) | {"wanted": list(segment.wanted), "seen": list(segment.seen.items())}


def _segment_from_json(values: dict[str, Any]) -> Segment:
    segment = Segment(**values)
    segment.wanted = set(values["wanted"])
    segment.seen = dict(values["seen"])
    segment.start = Position(**values["start"])
    segment.end = Position(**values["end"])
    segment.archived = [Position(**each) for each in values["archived"]]
    segment.breaks = [
        Break(**each | {"reason": BreakReason(each["reason"])}) for each in values["breaks"]
    ]
    return segment


def _salt(username: str) -> str:
    """It changes with the state's shape, so that no release reads another's."""
    return f"udr_integration.verification 1.3 {username}"
