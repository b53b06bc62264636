"""Builds and saves the audit records of booking attempts, their outcomes and events."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

from udr_integration.audit.models import AuditEvent, Outcome, search_key
from udr_integration.db.retries import RetryDeadline
from udr_integration.db.transactions import is_in_transaction
from udr_integration.errors.codes import REFUSALS
from udr_integration.xroad import UdrError

from . import event_size, outbox, store, writer
from .actors import Actor
from .drafts import Draft
from .limit import Once
from .writer import AppendResult


@dataclass(frozen=True, repr=False)
class Attempt:
    """The facts about a request for a login URL that are known before the request is sent."""

    actor: Actor
    message_id: str
    kind: str = ""
    staff_code: str = ""
    staff_name: str = ""
    organization_code: str = ""
    organization_name: str = ""
    xroad_client: str = ""
    patient_code: str = ""
    referral_code: str = ""
    referral_oid: str = ""
    service_code: str = ""
    county: str = ""
    provider_code: str = ""
    host_key: str = ""


def attempt_draft(attempt: Attempt, fingerprint: str = "") -> Draft:
    values = dict(
        **attempt.actor.columns(),
        message_id=attempt.message_id,
        kind=attempt.kind,
        staff_code=attempt.staff_code,
        staff_name=attempt.staff_name,
        organization_code=attempt.organization_code,
        organization_name=attempt.organization_name,
        xroad_client=attempt.xroad_client,
        patient_code=attempt.patient_code,
        referral_code=attempt.referral_code,
        referral_oid=attempt.referral_oid,
        service_code=attempt.service_code,
        county=attempt.county,
        provider_code=attempt.provider_code,
        host_key=attempt.host_key,
        route=fingerprint,
        username_key=search_key(attempt.actor.username),
        referral_key=search_key(attempt.referral_code),
    )
    return Draft("attempt", values)


def outcome_draft(attempt_seq: int, error: UdrError | None, duration_ms: int) -> Draft:
    values: dict[str, str | int] = {
        "attempt_id": attempt_seq,
        "outcome": outcome_of(error),
        "duration_ms": duration_ms,
    }
    if error:
        values["error_code"] = error.code
        values["detail"] = " ".join(error.detail.split())
        values["fault_code"] = error.fault_code
        values["fault_id"] = error.fault_id
    return Draft("outcome", values)


def refusal_drafts(refused: Attempt, error: UdrError) -> list[Draft]:
    """Return two unsaved audit records: a refused booking attempt and its outcome.

    Append both in one call, because the outcome refers to the record directly before it.
    """
    return [attempt_draft(refused), replace(outcome_draft(0, error, 0), answers_previous=True)]


def event_draft(
    actor: Actor, action: AuditEvent.Action, organization: str, details: Mapping[str, object]
) -> Draft:
    # Format 1 has no column for the organisation. It comes first, so an index can find it.
    owner = {"organization": organization} if organization else {}
    text = event_size.details_text(owner | dict(sorted(details.items())))
    return Draft("event", {**actor.columns(), "action": action.value, "details": text})


def start_of_details(organization: str) -> str:
    """Return a prefix with which a query can find this organisation's audit events.

    The JSON in the `details` of each such event starts with the prefix.
    """
    return json.dumps({"organization": organization}).removesuffix("}")


def record_outcome(attempt_seq: int, error: UdrError | None, duration_ms: int) -> None:
    writer.append([outcome_draft(attempt_seq, error, duration_ms)])


def record_event(event: Draft, once: Once | None = None) -> AppendResult | None:
    """Append an event. Inside a transaction, save it in the outbox and return None instead."""
    if is_in_transaction(store.alias()):
        outbox.save(event)
        return None
    deadline = RetryDeadline()
    outbox.flush(deadline)
    return writer.append([event], [once] if once else [], deadline)


def outcome_of(error: UdrError | None) -> str:
    if error is None:
        return Outcome.ISSUED.value
    return (Outcome.REFUSED if error.code in REFUSALS else Outcome.FAILED).value
