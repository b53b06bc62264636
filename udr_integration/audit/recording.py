"""What goes into each type of record."""

import hashlib
import json
from dataclasses import asdict, dataclass

from ..errors.codes import REFUSALS
from ..xroad import SecurityServer, UdrError
from . import chain
from .actors import Actor
from .models import AuditEvent, Outcome, search_key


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


def append_attempt(writer: chain.Writer, attempt: Attempt, route: str = "") -> int:
    return writer.append(
        "attempt",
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


def append_outcome(writer: chain.Writer, seq: int, error: UdrError | None, duration: int) -> int:
    said = error or UdrError("")
    return writer.append(
        "outcome",
        attempt_id=seq,
        outcome=outcome_of(error),
        duration_ms=duration,
        error_code=said.code,
        detail=" ".join(said.detail.split()),
        fault_code=said.fault_code,
        fault_id=said.fault_id,
    )


def record_outcome(seq: int, error: UdrError | None, duration: int) -> None:
    chain.write(lambda writer: append_outcome(writer, seq, error, duration), durable=True)


def record_event(actor: Actor, action: AuditEvent.Action, **details: object) -> int:
    return chain.write(lambda writer: append_event(writer, actor, action, **details))


def append_event(
    writer: chain.Writer, actor: Actor, action: AuditEvent.Action, /, **details: object
) -> int:
    # ASCII escapes keep every character of the details, whatever the database can store.
    text = json.dumps(details, sort_keys=True, default=str)
    return writer.append("event", **actor.columns(), action=action.value, details=text)


def outcome_of(error: UdrError | None) -> str:
    if error is None:
        return Outcome.ISSUED.value
    return (Outcome.REFUSED if error.code in REFUSALS else Outcome.FAILED).value


def route_of(server: SecurityServer) -> str:
    """Changes with any connection setting, so mending one ends a pause at once."""
    return hashlib.sha256(json.dumps(asdict(server)).encode()).hexdigest()[:16]
