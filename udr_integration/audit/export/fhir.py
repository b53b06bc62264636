"""Attempts as FHIR R4 AuditEvent resources."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...digiregistratuur import codes
from .rows import Row, as_json_lines

_HL7 = "http://terminology.hl7.org/CodeSystem"
_DICOM = "http://dicom.nema.org/resources/ontology/DCM"
# Success, minor failure and serious failure. FHIR has no code for an unknown outcome.
_OUTCOMES = {"issued": "0", "refused": "4", "failed": "8"}
_DETAILS = ("kind", "message_id", "referral_oid", "service_code", "county", "provider_code")


def as_audit_events(rows: Iterable[Row]) -> Iterator[bytes]:
    return as_json_lines(map(_audit_event, rows))


def _audit_event(row: Row) -> Row:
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
    code = row["staff_code"]
    return _filled(
        who=code and _identified(code, codes.code_system(code)),
        altId=row["username"],
        name=row["staff_name"],
        network=row["address"] and {"address": row["address"], "type": "2"},
    ) | {"requestor": True}


def _organization(row: Row) -> Iterator[Row]:
    if code := row["organization_code"]:
        who = {"type": "Organization", **_identified(code)}
        yield _filled(who=who, name=row["organization_name"]) | {"requestor": False}


def _patient(row: Row) -> Iterator[Row]:
    if code := row["patient_code"]:
        yield {
            "what": {"type": "Patient", **_identified(code, codes.PERSONAL_CODE_OID)},
            "type": {"system": f"{_HL7}/audit-entity-type", "code": "1"},  # Person
            "role": {"system": f"{_HL7}/object-role", "code": "1"},  # Patient
        }


def _request(row: Row) -> Row:
    return _filled(
        what=row["referral_code"] and _identified(row["referral_code"]),
        type={"system": f"{_HL7}/audit-entity-type", "code": "2"},  # System object
        name="legacyLoginPais",
        detail=[{"type": name, "valueString": row[name]} for name in _DETAILS if row[name]],
    )


def _identified(value: str, oid: str = "") -> Row:
    return {"identifier": _filled(system=oid and f"urn:oid:{oid}", value=value)}


def _filled(**values: Any) -> Row:
    """FHIR allows no empty value."""
    return {name: value for name, value in values.items() if value}
