"""Recording verifications, and finding the failures that no later run has made good."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import PurePath

from django.db import router
from django.db.models import CharField, QuerySet
from django.db.models.functions import Cast

from udr_integration.audit.chain import outbox, recording, store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.limit import Limit, Similar
from udr_integration.audit.models import AuditEvent, PendingEvent
from udr_integration.db.lock_timeouts import lock_timeout
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.xroad import UdrError

from . import checkpoints
from .runs import Run
from .verdict import Conclusion, Verdict


@dataclass(frozen=True)
class History:
    latest: Run | None  # None too if its event has been archived.
    failures: list[Run]  # Those that still stand, oldest first.


class Recording(Enum):
    DONE = auto()
    DONE_BEFORE = auto()
    FAILED = auto()


def read() -> History:
    """The chain is every clinic's, so this knows no scope. It tells nothing of any person."""
    failures = _archived_failures()
    run = None
    for run in _runs():
        if run.result.is_failure:
            failures = [each for each in failures if not run.is_repeat_of(each)]
            failures.append(run)
        else:
            failures = [each for each in failures if run.unchecked(each)]
    return History(run, failures)


def record(verdict: Verdict, run_id: str, actor: Actor, organization: str = "") -> Recording:
    """Never raises for a log that takes no record: a broken log may be the very finding."""
    details = _details(verdict) | {"run": run_id}
    event = recording.event_draft(actor, AuditEvent.Action.VERIFIED, organization, details)
    try:
        result = recording.record_event(event, [_RecordedOnce(run_id)])
    except UdrError as error:
        log_own_fault("Recording a verification", error)
        if verdict.result.is_failure:
            # Else an older pass would be the last word, once the log takes records again.
            with suppress(UdrError):
                outbox.save(event)
        return Recording.FAILED
    return Recording.DONE_BEFORE if result and result.stopped_by else Recording.DONE


def is_recorded(run_id: str) -> bool:
    if any(run_id in details for details in _in_the_outbox()):
        return True
    return _events(AuditEvent.Action.VERIFIED).filter(details__contains=run_id).exists()


class _RecordedOnce(Limit):
    similar = Similar("event", "action", AuditEvent.Action.VERIFIED.value)

    def __init__(self, run_id: str) -> None:
        self._run_id = run_id

    def room(self) -> int:
        return 0 if is_recorded(self._run_id) else 1


def _details(verdict: Verdict) -> dict[str, object]:
    details: dict[str, object] = {"result": verdict.result, "last": verdict.live.end.seq}
    if verdict.checkpoint:
        details["checkpoint"] = checkpoints.line(verdict.checkpoint)
    if verdict.archives:
        details["archives"] = [PurePath(str(each.file)).name for each in verdict.archives]
        details["archive_starts"] = verdict.archive_starts()
    confirmed = _confirmed_checkpoints(verdict)
    if confirmed:
        details["confirmed"] = confirmed

    first = verdict.live.breaks[0] if verdict.live.breaks else verdict.mismatch
    if first and verdict.result.is_failure:
        details["seq"] = first.seq
        details["why"] = first.reason
    if verdict.live.breaks:
        details["breaks"] = len(verdict.live.breaks) + verdict.live.unnamed_breaks
    return details


def _confirmed_checkpoints(verdict: Verdict) -> list[str]:
    """Those of failed runs that the log holds again, and that this run's checkpoint vouches for."""
    if verdict.result != Conclusion.MATCHES or verdict.checkpoint is None:
        return []
    failed = [each.checkpoint for each in read().failures if each.checkpoint]
    earlier = [each for each in failed if each.seq < verdict.checkpoint.seq]
    return [checkpoints.line(each) for each in earlier if store.position(each.seq) == each]


def _runs() -> Iterator[Run]:
    """Oldest first, and then those that the log has not taken yet."""
    events = _events(AuditEvent.Action.VERIFIED).order_by("seq")
    # The time as text, so that a damaged one cannot take down the page that reports the damage.
    for seq, time, details in events.values_list("seq", Cast("time", CharField()), "details"):
        yield Run.of(seq, time, details)
    for details in _in_the_outbox():
        yield Run.of(store.head().seq + 1, json.loads(details)["made_at"], details)


def _in_the_outbox() -> list[str]:
    """The details of `verified` events. Like a flush, this holds up no page for a locked table."""
    alias = router.db_for_write(PendingEvent)
    waiting = PendingEvent.objects.using(alias).filter(content__contains='"action": "verified"')
    with suppress(UdrError), guarded("audit_unavailable"), lock_timeout(alias, [PendingEvent]):
        return [json.loads(each.content)["details"] for each in waiting.order_by("id")]
    return []


def _archived_failures() -> list[Run]:
    """Each `archived` event lists those that stood then, since their own events may be gone."""
    latest = _events(AuditEvent.Action.ARCHIVED).order_by("-seq")
    details = latest.values_list("details", flat=True).first() or "{}"
    try:
        return [Run.of_listed(each) for each in json.loads(details).get("failures", [])]
    except (ValueError, KeyError, TypeError, AttributeError):  # The verifier names that damage.
        return []


def _events(action: AuditEvent.Action) -> QuerySet[AuditEvent]:
    return store.rows(AuditEvent).filter(action=action)
