"""Records verifications and explanations as audit events, and reads the findings back from them."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import StrEnum, auto

from django.db.models import QuerySet

from udr_integration.audit.chain import outbox, recording, store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.limit import Once
from udr_integration.audit.fields import TIME_AS_STORED
from udr_integration.audit.models import AuditEvent
from udr_integration.db.disk_space import DATABASE_FULL
from udr_integration.errors.catching import log_own_fault
from udr_integration.xroad import UdrError

from .findings import UNREADABLE, Explanation, Finding, Run
from .verdict import Conclusion, Verdict

# The clocks of two machines may differ by this much before one of them counts as wrong.
_CLOCK_TOLERANCE = timedelta(minutes=1)
# Only this many records after a run are compared with it, so that pages stay fast in a long log.
_RECORDS_COMPARED = 10_000


@dataclass(frozen=True)
class History:
    """Holds the latest verifications of the audit log, and all findings."""

    latest: Run | None  # None if the log has never been verified.
    last_pass: Run | None  # The latest run whose result is `WHOLE` or `MATCHES`.
    last_command: Run | None  # The latest run of `udr_audit_verify --record`.
    findings: list[Finding]  # Both open and explained findings, oldest first.

    @property
    def open(self) -> list[Finding]:
        return [each for each in self.findings if not each.explanations]

    def finding(self, finding_id: str) -> Finding | None:
        return next((each for each in self.findings if each.id == finding_id), None)

    def explanations_of(self, finding_id: str) -> list[Explanation]:
        finding = self.finding(finding_id)
        return finding.explanations if finding else []


class Recording(StrEnum):
    """The result of trying to record a verification."""

    DONE = auto()
    DONE_BEFORE = auto()
    FAILED = auto()
    DATABASE_FULL = auto()


def read() -> History:
    """Return the verifications and findings of the log, which all organisations share."""
    findings = {each.id: each for each in _carried_over_archiving()}
    for finding_id, explanation in _explanations():
        finding = findings.setdefault(finding_id, Finding(finding_id, explanation.seq))
        finding.add_explanation(explanation)
    run = last_pass = last_command = None
    for run, is_from_command in _runs():
        if run.result.is_failure:
            findings.setdefault(run.finding, Finding(run.finding, run.seq)).add_run(run)
        elif run.result != Conclusion.ARCHIVED:
            last_pass = run
        if is_from_command:
            last_command = run
    oldest_first = sorted(findings.values(), key=lambda each: each.first_seq)
    return History(run, last_pass, last_command, oldest_first)


def trusted_time(run: Run | None) -> datetime | None:
    """Return the time of a run, or None if that time cannot be trusted.

    The time cannot be trusted if it is unreadable, or if the server's clock was ahead. The clock
    must have been ahead if the time is still in the future, or if an event that was recorded after
    the run is dated before it.
    """
    if run is None or run.moment is None:
        return None
    earliest = run.moment - _CLOCK_TOLERANCE
    later_events = store.rows(AuditEvent).filter(seq__range=(run.seq, run.seq + _RECORDS_COMPARED))
    if earliest > datetime.now(UTC) or later_events.filter(time__lt=earliest).exists():
        return None
    return run.moment


def explain(finding: Finding, reason: str, actor: Actor, organization: str) -> None:
    """Record an explanation, unless the same words have been recorded for this finding already."""
    details = {"finding": finding.id, "reason": reason}
    event = recording.event_draft(actor, AuditEvent.Action.EXPLAINED, organization, details)
    same = _events(AuditEvent.Action.EXPLAINED).filter(details=event.values["details"])
    recording.record_event(event, Once(AuditEvent.Action.EXPLAINED, same.exists))


def record(verdict: Verdict, run_id: str, actor: Actor, organization: str = "") -> Recording:
    """Record a verification unless it is already recorded, and return what happened.

    If the log cannot be written, this returns a failure instead of raising an error. The caller
    must still show the verification's result, which may reveal the damage that prevents writing.
    """
    details = Run.details_of(verdict) | {"run": run_id}
    event = recording.event_draft(actor, AuditEvent.Action.VERIFIED, organization, details)
    once = Once(AuditEvent.Action.VERIFIED, lambda: is_recorded(run_id))
    try:
        result = recording.record_event(event, once)
    except UdrError as error:
        log_own_fault("Recording a verification", error)
        if verdict.result.is_failure:
            # Keep the failure in the outbox, so that an older pass is not shown as the latest run.
            with suppress(UdrError):
                outbox.save(event)
        return Recording.DATABASE_FULL if error.detail == DATABASE_FULL else Recording.FAILED
    return Recording.DONE_BEFORE if result and result.stopped_by else Recording.DONE


def is_recorded(run_id: str) -> bool:
    if any(run_id in details for details in outbox.waiting(AuditEvent.Action.VERIFIED)):
        return True
    return _events(AuditEvent.Action.VERIFIED).filter(details__contains=run_id).exists()


def _runs() -> Iterator[tuple[Run, bool]]:
    """Yield `(run, is_from_command)` for each recorded verification, oldest first.

    Verifications that are still waiting in the outbox come last.
    """
    events = _events(AuditEvent.Action.VERIFIED).order_by("seq")
    columns = events.values_list("seq", TIME_AS_STORED, "details", "user_key", "username")
    for seq, time, details, user_key, username in columns:
        yield Run.of(seq, time, details), Actor(user_key, username).is_system
    for place, details in enumerate(outbox.waiting(AuditEvent.Action.VERIFIED), start=1):
        yield Run.of(store.head().seq + place, json.loads(details)["made_at"], details), False


def _explanations() -> Iterator[tuple[str, Explanation]]:
    """Yield each explanation with the id of its finding. Unreadable events are skipped."""
    events = _events(AuditEvent.Action.EXPLAINED).order_by("seq")
    columns = events.values_list("seq", TIME_AS_STORED, "username", "details")
    for seq, time, username, details in columns:
        with suppress(*UNREADABLE):
            data = json.loads(details)
            yield str(data["finding"]), Explanation(time, username, str(data["reason"]), seq)


def _carried_over_archiving() -> list[Finding]:
    """Return the verification failures that were copied into the latest `archived` event.

    Without these copies, a failure would disappear when its own events were archived.
    """
    latest = _events(AuditEvent.Action.ARCHIVED).order_by("-seq")
    details = latest.values_list("details", flat=True).first() or "{}"
    try:
        return [Finding.of_listed(each) for each in json.loads(details).get("failures", [])]
    except UNREADABLE:
        return []  # The event is damaged, and the next verification will report it.


def _events(action: AuditEvent.Action) -> QuerySet[AuditEvent]:
    return store.rows(AuditEvent).filter(action=action)
