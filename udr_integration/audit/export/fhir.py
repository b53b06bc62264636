"""Writes attempts and events as FHIR R4 AuditEvent resources, one on each line."""

import json
import re
from collections.abc import Iterator

from udr_integration.audit.dates import UnreadableTime, read_time
from udr_integration.audit.integrity import archive_index
from udr_integration.audit.integrity.verdict import Conclusion
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import search_terms
from udr_integration.digiregistratuur import codes
from udr_integration.errors.codes import Impersonated
from udr_integration.xroad import InvalidValue

from . import json_lines
from .rows import Row, Table

Element = dict[str, object]
Action = AuditEvent.Action

_HL7 = "http://terminology.hl7.org/CodeSystem"
_DICOM = "http://dicom.nema.org/resources/ontology/DCM"
_BUSINESS_REGISTRY = "https://fhir.ee/sid/org/est/br"
_OUR_ACTIONS = "urn:udr-integration:audit-event-action"
_OBSERVER = {"display": "udr_integration"}
# FHIR's pattern is stricter than the app's own, and a refused attempt's OID may be any text.
_FHIR_OID = re.compile(r"[0-2](\.(0|[1-9][0-9]*))+")

_PATIENT_RECORD = {"system": _DICOM, "code": "110110", "display": "Patient Record"}
_AUDIT_LOG_USED = {"system": _DICOM, "code": "110101", "display": "Audit Log Used"}
_SECURITY_ALERT = {"system": _DICOM, "code": "110113", "display": "Security Alert"}
_PERSON = {"system": f"{_HL7}/audit-entity-type", "code": "1"}
_SYSTEM_OBJECT = {"system": f"{_HL7}/audit-entity-type", "code": "2"}
_PATIENT_ROLE = {"system": f"{_HL7}/object-role", "code": "1"}
_SECURITY_RESOURCE_ROLE = {"system": f"{_HL7}/object-role", "code": "13"}
_IP_ADDRESS = "2"
_ABSENT = {
    "url": "http://hl7.org/fhir/StructureDefinition/data-absent-reason",
    "valueCode": "error",
}

_SUCCESS = "0"
_MINOR_FAILURE = "4"
_SERIOUS_FAILURE = "8"
# FHIR has no code for an unknown outcome.
_OUTCOMES = {"issued": _SUCCESS, "refused": _MINOR_FAILURE, "failed": _SERIOUS_FAILURE}
_DETAILS = ("kind", "message_id", "referral_oid", "service_code", "county", "provider_code")

_USES_OF_THE_LOG = {
    Action.SEARCHED,
    Action.VIEWED,
    Action.EXPORTED,
    Action.VERIFIED,
    Action.ARCHIVED,
    Action.EXPLAINED,
}


def write(table: Table) -> Iterator[bytes]:
    resource_of = _of_event if "action" in table.columns else _of_attempt
    site = f"udr-log-{archive_index.log_id()}"
    for row in table.rows:
        yield json_lines.line(resource_of(row, site))


def _of_attempt(row: Row, site: str) -> Element:
    return _element(
        resourceType="AuditEvent",
        id=row["message_id"],
        type=_PATIENT_RECORD,
        action="R",
        **_recorded(row),
        outcome=_OUTCOMES.get(row["outcome"]),
        outcomeDesc=f"{row['outcome']} {row['error_code']}".strip(),
        agent=_people(row) + _organization(row),
        source={"site": row["xroad_client"] or site, "observer": _OBSERVER},
        entity=[*_patient(row["patient_code"]), _request(row)],
    )


def _of_event(row: Row, site: str) -> Element:
    details = _details(row)
    is_use_of_the_log = row["action"] in _USES_OF_THE_LOG
    name = "Audit log" if is_use_of_the_log else str(details.get("name") or "Configuration")
    has_failed = details.get("result") in (Conclusion.BROKEN, Conclusion.DIFFERS)
    return _element(
        resourceType="AuditEvent",
        id=f"event-{row['seq']}",
        type=_AUDIT_LOG_USED if is_use_of_the_log else _SECURITY_ALERT,
        subtype=[_element(system=_OUR_ACTIONS, code=row["action"])],
        action="R" if is_use_of_the_log else "E",  # DICOM prescribes the action for each type.
        **_recorded(row),
        outcome=_SERIOUS_FAILURE if has_failed else _SUCCESS,
        outcomeDesc=row["text"],
        agent=[_user(row), *_organization(row)],
        source={"site": site, "observer": _OBSERVER},
        entity=[
            _element(type=_SYSTEM_OBJECT, role=_SECURITY_RESOURCE_ROLE, name=name.strip()),
            *_patient(_patient_asked_for(details)),
        ],
    )


def _recorded(row: Row) -> Element:
    if isinstance(read_time(row["time"]), UnreadableTime):
        return {"_recorded": {"extension": [_ABSENT]}}
    return {"recorded": row["time"]}


def _patient_asked_for(details: Element) -> str:
    """Return the patient's code from an event's details, or "" if the details have none."""
    if details.get("patient_code"):
        return str(details["patient_code"])
    term, field = str(details.get("term", "")), details.get("field")
    if not term or field not in (None, "patient"):
        return ""
    if field is None:  # The reader searched all fields, so the term may be a name or a number.
        try:
            search_terms.require_valid_code(term)
        except InvalidValue:
            return ""
    return search_terms.code_in(term)


def _details(row: Row) -> Element:
    try:
        return dict(json.loads(row["details"]))
    except (ValueError, TypeError):  # A damaged event is exported too.
        return {}


def _people(row: Row) -> list[Element]:
    """Return the FHIR agents for the person who made the attempt.

    There is usually one agent. If the user was signed in as another member of staff, that member of
    staff is a second agent.
    """
    staff = _element(name=row["staff_name"])
    if row["staff_code"]:
        staff["who"] = _identified(row["staff_code"], _urn(codes.code_system(row["staff_code"])))
    # For a user who is signed in as someone else, the log has a username but no key.
    has_no_key = row["username"] != "" and row["user_key"] == ""
    if row["error_code"] == "impersonated" or has_no_key:
        account = _element(altId=Impersonated.account_in(row["detail"]))
        return [_user(row), staff | account | {"requestor": False}]
    return [staff | _user(row)]


def _user(row: Row) -> Element:
    agent = _element(altId=row["username"], requestor=True)
    if row["address"]:
        agent["network"] = {"address": row["address"], "type": _IP_ADDRESS}
    return agent


def _organization(row: Row) -> list[Element]:
    if not row["organization_code"]:
        return []
    who = {"type": "Organization", **_identified(row["organization_code"], _BUSINESS_REGISTRY)}
    return [_element(who=who, name=row.get("organization_name"), requestor=False)]


def _patient(code: str) -> list[Element]:
    if not code:
        return []
    what = {"type": "Patient", **_identified(code, _urn(codes.PERSONAL_CODE_OID))}
    return [{"what": what, "type": _PERSON, "role": _PATIENT_ROLE}]


def _request(row: Row) -> Element:
    details = [{"type": name, "valueString": row[name]} for name in _DETAILS if row[name]]
    entity = _element(type=_SYSTEM_OBJECT, name="legacyLoginPais", detail=details)
    if row["referral_code"]:
        entity["what"] = _identified(row["referral_code"], _urn(row["referral_oid"]))
    return entity


def _identified(value: str, system: str) -> Element:
    return {"identifier": _element(system=system, value=value)}


def _urn(oid: str) -> str:
    """Return the OID as a URN, or an empty string if FHIR would reject it."""
    oid = codes.bare_oid(oid)
    return f"urn:oid:{oid}" if _FHIR_OID.fullmatch(oid) else ""


def _element(**values: object) -> Element:
    """Return the keyword arguments as a dict, leaving out the empty values.

    FHIR does not allow an element to have empty values.
    """
    return {name: value for name, value in values.items() if value not in (None, "", [])}
