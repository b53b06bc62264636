"""Recording verifications and explanations, and reading from them which findings stand."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

from django.db.models import QuerySet

from udr_integration.audit.chain import outbox, recording, store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.limit import Once
from udr_integration.audit.fields import TIME_AS_STORED
from udr_integration.audit.models import AuditEvent
from udr_integration.errors.catching import log_own_fault
from udr_integration.xroad import UdrError

from .findings import Explanation, Finding, Run
from .verdict import Verdict


@dataclass(frozen=True)
class History:
    latest: Run | None  # None too if its event has been archived.
    findings: list[Finding]  # All but those that are gone, oldest first.

    @property
    def open(self) -> list[Finding]:
        return [each for each in self.findings if not each.explanations]


class Recording(Enum):
    DONE = auto()
    DONE_BEFORE = auto()
    FAILED = auto()


def read() -> History:
    """The chain is every clinic's, so this knows no scope. It tells nothing of any person."""
    findings = {each.id: each for each in _carried_over_archiving()}
    for finding_id, explanation in _explanations():
        finding = findings.setdefault(finding_id, Finding(finding_id))
        if explanation not in finding.explanations:
            finding.explanations.append(explanation)
    run = None
    for run in _runs():
        if run.result.is_failure:
            findings.setdefault(run.finding, Finding(run.finding)).add_failure(run)
        else:
            for finding in findings.values():
                finding.add_pass(run)
            findings = {key: each for key, each in findings.items() if not each.is_gone}
    return History(run, sorted(findings.values(), key=lambda each: each.since))


def explain(finding: Finding, reason: str, actor: Actor, organization: str) -> None:
    details = {"finding": finding.id, "reason": reason}
    event = recording.event_draft(actor, AuditEvent.Action.EXPLAINED, organization, details)
    same = _events(AuditEvent.Action.EXPLAINED).filter(details=event.values["details"])
    recording.record_event(event, Once(AuditEvent.Action.EXPLAINED, same.exists))


def record(verdict: Verdict, run_id: str, actor: Actor, organization: str = "") -> Recording:
    """Never raises for a log that takes no record: a broken log may be the very finding."""
    details = Run.details_of(verdict) | {"run": run_id}
    event = recording.event_draft(actor, AuditEvent.Action.VERIFIED, organization, details)
    once = Once(AuditEvent.Action.VERIFIED, lambda: is_recorded(run_id))
    try:
        result = recording.record_event(event, once)
    except UdrError as error:
        log_own_fault("Recording a verification", error)
        if verdict.result.is_failure:
            # Else an older pass would be the last word, once the log takes records again.
            with suppress(UdrError):
                outbox.save(event)
        return Recording.FAILED
    return Recording.DONE_BEFORE if result and result.stopped_by else Recording.DONE


def is_recorded(run_id: str) -> bool:
    if any(run_id in details for details in outbox.waiting(AuditEvent.Action.VERIFIED)):
        return True
    return _events(AuditEvent.Action.VERIFIED).filter(details__contains=run_id).exists()


def _runs() -> Iterator[Run]:
    """Oldest first, and then those that the log has not taken yet."""
    events = _events(AuditEvent.Action.VERIFIED).order_by("seq")
    for seq, time, details in events.values_list("seq", TIME_AS_STORED, "details"):
        yield Run.of(seq, time, details)
    for place, details in enumerate(outbox.waiting(AuditEvent.Action.VERIFIED), start=1):
        yield Run.of(store.head().seq + place, json.loads(details)["made_at"], details)


def _explanations() -> Iterator[tuple[str, Explanation]]:
    events = _events(AuditEvent.Action.EXPLAINED).order_by("seq")
    for time, username, details in events.values_list(TIME_AS_STORED, "username", "details"):
        with suppress(ValueError, KeyError, TypeError):  # A damaged one explains nothing.
            data = json.loads(details)
            yield str(data["finding"]), Explanation(time, username, str(data["reason"]))


def _carried_over_archiving() -> list[Finding]:
    """Each `archived` event lists those that stay in view, since their events may be gone."""
    latest = _events(AuditEvent.Action.ARCHIVED).order_by("-seq")
    details = latest.values_list("details", flat=True).first() or "{}"
    try:
        return [Finding.of_listed(each) for each in json.loads(details).get("failures", [])]
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
        return []  # The verifier names that damage.


def _events(action: AuditEvent.Action) -> QuerySet[AuditEvent]:
    return store.rows(AuditEvent).filter(action=action)
