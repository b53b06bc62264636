"""Attempts and events as FHIR R4 AuditEvent resources."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ...digiregistratuur import codes
from ...xroad import InvalidValue
from . import json_lines
from .rows import Row, Table

_HL7 = "http://terminology.hl7.org/CodeSystem"
_DICOM = "http://dicom.nema.org/resources/ontology/DCM"
_REGISTRY = "https://fhir.ee/sid/org/est/br"
# Success, minor failure and serious failure. FHIR has no code for an unknown outcome.
_OUTCOMES = {"issued": "0", "refused": "4", "failed": "8"}
_DETAILS = ("kind", "message_id", "referral_oid", "service_code", "county", "provider_code")


def write(table: Table) -> Iterator[bytes]:
    resource_of = _of_event if "action" in table.columns else _of_attempt
    for row in table.rows:
        yield json_lines.line(resource_of(row))


def _of_event(row: Row) -> Row:
    is_reading = row["action"] in {"searched", "viewed", "exported", "verified", "archived"}
    code, display = ("110101", "Audit Log Used") if is_reading else ("110113", "Security Alert")
    return _filled(
        resourceType="AuditEvent",
        id=f"event-{row['seq']}",
        type={"system": _DICOM, "code": code, "display": display},
        subtype=[{"code": row["action"]}],
        recorded=row["time"],
        outcomeDesc=row["text"],
        agent=[_staff(row), *_organization(row)],
        source={"observer": {"display": "udr_integration"}},
    )


def _of_attempt(row: Row) -> Row:
    return _filled(
        resourceType="AuditEvent",
        id=row["message_id"],
        type={"system": _DICOM, "code": "110110", "display": "Patient Record"},
        action="E",
        recorded=row["time"],
        outcome=_OUTCOMES.get(row["outcome"]),
        outcomeDesc=f"{row['outcome']} {row['error_code']}".strip(),
        agent=[_staff(row), *_organization(row)],
        source=_filled(site=row["xroad_client"], observer={"display": "udr_integration"}),
        entity=[*_patient(row), _request(row)],
    )


def _staff(row: Row) -> Row:
    code = row.get("staff_code", "")
    return _filled(
        who=code and _identified(code, _urn(codes.code_system(code))),
        altId=row["username"],
        name=row.get("staff_name"),
        network=row["address"] and {"address": row["address"], "type": "2"},
    ) | {"requestor": True}


def _organization(row: Row) -> Iterator[Row]:
    if code := row["organization_code"]:
        who = {"type": "Organization", **_identified(code, _REGISTRY)}
        yield _filled(who=who, name=row.get("organization_name")) | {"requestor": False}


def _patient(row: Row) -> Iterator[Row]:
    if code := row["patient_code"]:
        yield {
            "what": {"type": "Patient", **_identified(code, _urn(codes.PERSONAL_CODE_OID))},
            "type": {"system": f"{_HL7}/audit-entity-type", "code": "1"},  # Person
            "role": {"system": f"{_HL7}/object-role", "code": "1"},  # Patient
        }


def _request(row: Row) -> Row:
    return _filled(
        what=row["referral_code"] and _identified(row["referral_code"], _urn(row["referral_oid"])),
        type={"system": f"{_HL7}/audit-entity-type", "code": "2"},  # System object
        name="legacyLoginPais",
        detail=[{"type": name, "valueString": row[name]} for name in _DETAILS if row[name]],
    )


def _identified(value: str, system: str) -> Row:
    return {"identifier": _filled(system=system, value=value)}


def _urn(oid: str) -> str:
    """A refused referral's OID may be none."""
    with suppress(InvalidValue):
        return f"urn:oid:{codes.oid(oid, 'referral.oid')}"
    return ""


def _filled(**values: Any) -> Row:
    """FHIR allows no empty value."""
    return {name: value for name, value in values.items() if value}
