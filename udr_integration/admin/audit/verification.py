"""Verifying the log in steps. Between them the state is in the page, signed."""

import time
from dataclasses import astuple

from django.core import signing
from django.http import HttpResponse
from django.utils.translation import gettext as _

from ...audit.chain.records import Position
from ...audit.exceptions import ArchivedCheckpoint, BadRecord, OtherCheckpoint
from ...audit.integrity import checkpoints
from ...audit.integrity.segments import Stretch
from ...audit.integrity.verifier import Walk
from ...audit.models import AuditEvent
from .base import Visit
from .forms import CheckpointForm

_STEP_SECONDS, _BITE, _BITES = 3, 4000, 50
_LONGEST_WAIT = 3600  # An old page must not pass for a new verification.


def page(visit: Visit) -> HttpResponse:
    posted, title = visit.request.POST, _("Verify the log")
    form = CheckpointForm(posted if visit.request.method == "POST" else None)
    if "state" in posted:
        try:
            walk, checkpoint = _taken_up(visit, posted["state"])
        except (signing.BadSignature, UnicodeError):
            return visit.show("verify", title, form=CheckpointForm(), has_expired=True)
    elif form.is_valid():
        checkpoint = form.cleaned_data["checkpoint"]
        walk = Walk.begin({checkpoint.seq} if checkpoint else set())
    else:
        return visit.show("verify", title, form=form)
    if not (found := _step(walk, checkpoint)):
        state = _put_down(visit, walk, checkpoint)
        return visit.show("verify", title, state=state, percent=int(walk.share * 100))
    given = {"checkpoint": checkpoints.line(checkpoint)} if checkpoint else {}
    visit.record(AuditEvent.Action.VERIFIED, visit.scope, found | given)
    problem = BadRecord(int(found["seq"]), str(found["why"])) if "why" in found else None
    values = {"result": found["result"], "problem": problem, "has_archives": walk.live.start.seq}
    return visit.show("verify", title, **values, checkpoint=checkpoints.line(walk.live.end))


def _step(walk: Walk, checkpoint: Position | None) -> dict[str, str | int]:
    """The event's details, or nothing if more is left."""
    end = time.monotonic() + _STEP_SECONDS
    try:
        for _bite in range(_BITES):
            if walk.advance(_BITE):
                walk.conclude(checkpoint, [])
                return {"result": "matches" if checkpoint else "whole"}
            if time.monotonic() > end:
                break
    except ArchivedCheckpoint:
        return {"result": "archived"}
    except BadRecord as problem:
        result = "differs" if isinstance(problem, OtherCheckpoint) else "broken"
        return {"result": result, "seq": problem.seq, "why": problem.why}
    return {}


def _put_down(visit: Visit, walk: Walk, checkpoint: Position | None) -> str:
    live = walk.live
    positions = [astuple(each) for each in (live.start, live.end, *live.archived)]
    state = [
        walk.first,
        walk.last,
        [*live.seen.items()],
        positions,
        checkpoint and astuple(checkpoint),
    ]
    return signing.dumps(state, salt=_salt(visit), compress=True)


def _taken_up(visit: Visit, state: str) -> tuple[Walk, Position | None]:
    values = signing.loads(state, salt=_salt(visit), max_age=_LONGEST_WAIT)
    first, last, seen, positions, given = values
    start, end, *archived = (Position(*each) for each in positions)
    checkpoint = Position(*given) if given else None
    wanted = {checkpoint.seq} if checkpoint else set()
    return Walk(first, last, Stretch(wanted, dict(seen), start, end, archived)), checkpoint


def _salt(visit: Visit) -> str:
    return f"udr_integration.verifying {visit.actor.username}"
