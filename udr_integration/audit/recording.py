"""What goes into each type of record."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..errors.codes import REFUSALS
from ..xroad import SecurityServer, UdrError
from . import chain
from .actors import Actor
from .models import AuditEvent, Outcome, search_key

if TYPE_CHECKING:
    from ..models import XRoadConfiguration


@dataclass(repr=False)
class Attempt:
    """What is known of a click so far. A refusal is recorded with whatever had been learnt."""

    actor: Actor
    message_id: str
    kind: str = ""
    staff_code: str = ""
    staff_name: str = ""
    host_key: str = ""
    patient_code: str = ""
    referral_code: str = ""
    referral_oid: str = ""
    filters: Mapping[str, str] = field(default_factory=dict)
    configuration: "XRoadConfiguration | None" = None


def append_attempt(writer: chain.Writer, attempt: Attempt, route: str = "") -> int:
    texts = {name: value for name, value in vars(attempt).items() if isinstance(value, str)}
    return writer.append(
        "attempt",
        **texts,
        **vars(attempt.actor),
        **attempt.filters,
        **(_organization(attempt.configuration) if attempt.configuration else {}),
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
    return writer.append("event", **vars(actor), action=action.value, details=text)


def outcome_of(error: UdrError | None) -> str:
    if error is None:
        return Outcome.ISSUED.value
    return (Outcome.REFUSED if error.code in REFUSALS else Outcome.FAILED).value


def route_of(server: SecurityServer) -> str:
    """Changes with any connection setting, so mending one ends a pause at once."""
    return hashlib.sha256(json.dumps(vars(server)).encode()).hexdigest()[:16]


def _organization(of: "XRoadConfiguration") -> dict[str, str]:
    return {
        "organization_code": of.organization_code,
        "organization_name": of.organization_name,
        "xroad_client": f"{of.instance}/{of.member_class}/{of.member_code}/{of.subsystem_code}",
    }
