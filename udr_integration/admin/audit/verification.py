"""Verifying the log in steps. Between them the state is in the page, signed."""

import time
from dataclasses import astuple

from django.core import signing
from django.http import HttpResponse
from django.utils.translation import gettext as _

from ...audit.chain.records import Position
from ...audit.exceptions import ArchivedCheckpoint, BadRecord, OtherCheckpoint
from ...audit.integrity import checkpoints
from ...audit.integrity.segments import Segment
from ...audit.integrity.verifier import Verifier
from ...audit.models import AuditEvent
from ...web import csp
from .base import AdminContext
from .checkpoint_form import CheckpointForm

_STEP_SECONDS, _BITE, _BITES = 3, 4000, 50
_LONGEST_WAIT = 3600  # An old page must not pass for a new verification.


def page(context: AdminContext) -> HttpResponse:
    posted, title = context.posted, _("Verify the log")
    form = CheckpointForm(posted if context.request.method == "POST" else None)
    if "state" in posted:
        try:
            verifier, checkpoint = _taken_up(context, posted.get("state", ""))
        except (signing.BadSignature, UnicodeError):
            return context.show("verify", title, form=CheckpointForm(), has_expired=True)
    elif form.is_valid():
        checkpoint = form.cleaned_data["checkpoint"]
        verifier = Verifier.begin({checkpoint.seq} if checkpoint else set())
    else:
        return context.show("verify", title, form=form)
    if not (found := _step(verifier, checkpoint)):
        state = _put_down(context, verifier, checkpoint)
        percent, nonce = int(verifier.share * 100), csp.script_nonce(context.request)
        return context.show("verify", title, state=state, percent=percent, nonce=nonce)
    given = {"checkpoint": checkpoints.line(checkpoint)} if checkpoint else {}
    context.record(AuditEvent.Action.VERIFIED, context.scope, found | given)
    problem = BadRecord(int(found["seq"]), str(found["why"])) if "why" in found else None
    values = {
        "result": found["result"],
        "problem": problem,
        "has_archives": verifier.live.start.seq,
    }
    return context.show("verify", title, **values, checkpoint=checkpoints.line(verifier.live.end))


def _step(verifier: Verifier, checkpoint: Position | None) -> dict[str, str | int]:
    """The event's details, or nothing if more is left."""
    end = time.monotonic() + _STEP_SECONDS
    try:
        for _bite in range(_BITES):
            if verifier.advance(_BITE):
                verifier.conclude(checkpoint, [])
                return {"result": "matches" if checkpoint else "whole"}
            if time.monotonic() > end:
                break
    except ArchivedCheckpoint:
        return {"result": "archived"}
    except BadRecord as problem:
        result = "differs" if isinstance(problem, OtherCheckpoint) else "broken"
        return {"result": result, "seq": problem.seq, "why": problem.why}
    return {}


def _put_down(context: AdminContext, verifier: Verifier, checkpoint: Position | None) -> str:
    live = verifier.live
    positions = [astuple(each) for each in (live.start, live.end, *live.archived)]
    state = [
        verifier.first,
        verifier.last,
        [*live.seen.items()],
        positions,
        checkpoint and astuple(checkpoint),
    ]
    return signing.dumps(state, salt=_salt(context), compress=True)


def _taken_up(context: AdminContext, state: str) -> tuple[Verifier, Position | None]:
    values = signing.loads(state, salt=_salt(context), max_age=_LONGEST_WAIT)
    first, last, seen, positions, given = values
    start, end, *archived = (Position(*each) for each in positions)
    checkpoint = Position(*given) if given else None
    wanted = {checkpoint.seq} if checkpoint else set()
    return Verifier(first, last, Segment(wanted, dict(seen), start, end, archived)), checkpoint


def _salt(context: AdminContext) -> str:
    return f"udr_integration.verifying {context.actor.username}"
