"""What goes into each type of record."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from ...db import waiting
from ...errors.codes import REFUSALS
from ...xroad import UdrError
from ..models import AuditEvent, Outcome, search_key
from . import outbox, store, writer
from .actors import Actor
from .drafts import RECORD_BEFORE, Condition, Draft


@dataclass(frozen=True, repr=False)
class Attempt:
    """A request for a login URL, as far as it is known before anything is sent."""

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


def attempt(attempt: Attempt, route: str = "") -> Draft:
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
        route=route,
        username_key=search_key(attempt.actor.username),
        referral_key=search_key(attempt.referral_code),
    )
    return Draft("attempt", values)


def outcome(seq: int | str, error: UdrError | None, duration: int) -> Draft:
    said = error or UdrError("")
    values: dict[str, str | int] = {
        "attempt_id": seq,
        "outcome": outcome_of(error),
        "duration_ms": duration,
        "error_code": said.code,
        "detail": " ".join(said.detail.split()),
        "fault_code": said.fault_code,
        "fault_id": said.fault_id,
    }
    return Draft("outcome", values)


def refusal(refused: Attempt, error: UdrError) -> list[Draft]:
    return [attempt(refused), outcome(RECORD_BEFORE, error, 0)]


def event(
    actor: Actor, action: AuditEvent.Action, organization: str, details: Mapping[str, object]
) -> Draft:
    # Format 1 has no column for the organisation. It leads the text, where an index can find it.
    owner = {"organization": organization} if organization else {}
    # ASCII escapes keep every character of the details, whatever the database can store.
    text = json.dumps(owner | dict(sorted(details.items())), default=str)
    return Draft("event", {**actor.columns(), "action": action.value, "details": text})


def record_outcome(seq: int, error: UdrError | None, duration: int) -> None:
    writer.append([outcome(seq, error, duration)])


def record_event(entry: Draft, unless: Mapping[str, Condition] | None = None) -> int | str | None:
    """As `chain.append`. Inside a transaction it has no number yet, and the result is None."""
    if waiting.is_in_transaction(store.alias()):
        outbox.save(entry)
        return None
    deadline = waiting.RetryDeadline()
    outbox.flush(deadline)
    return writer.append([entry], unless, deadline)


def outcome_of(error: UdrError | None) -> str:
    if error is None:
        return Outcome.ISSUED.value
    return (Outcome.REFUSED if error.code in REFUSALS else Outcome.FAILED).value
