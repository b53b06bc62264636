"""Read and validate a SOAP request, as a security server and the service's provider would."""

import re
from dataclasses import dataclass

from lxml import etree

SOAP = "{http://schemas.xmlsoap.org/soap/envelope/}"
XROAD = "{http://x-road.eu/xsd/xroad.xsd}"
IDENTIFIERS = "{http://x-road.eu/xsd/identifiers}"
DR = "{http://dr.x-road.eu}"

_SUBSYSTEM = ["xRoadInstance", "memberClass", "memberCode", "subsystemCode"]
_PROVIDER = ["GOV", "70009770", "tis-registratuuriportaal"]
_IDENTIFIER_PART = re.compile(r"[\w'()+,.=?-]{1,255}", re.ASCII)
_GROUPS = {
    "representer": [
        "code",
        "codeSystem",
        "firstName",
        "lastName",
        "organizationCode",
        "organizationName",
    ],
    "represented": ["personalCode", "firstName", "lastName"],
    "paisSession": ["dskCode", "dskOid"],
}


class Fault(Exception):
    """An error that the sandbox returns to the client as a SOAP fault."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(code, text)
        self.code = code
        self.text = text


@dataclass(frozen=True, repr=False)
class Login:
    """One accepted `legacyLoginPais` request."""

    message_id: str
    staff_code: str
    organization_name: str
    patient_code: str
    patient_name: str
    referral_code: str


@dataclass(frozen=True, repr=False)
class Message:
    header: etree._Element
    content: etree._Element
    login: Login | None  # This is None in an allowedMethods or getWsdl request.

    def fault(self, code: str, text: str) -> Fault:
        client = f"SUBSYSTEM:{self._identifier_text('client')}"
        service = f"SERVICE:{self._identifier_text('service')}"
        return Fault(code, text.format(client=client, service=service))

    def _identifier_text(self, name: str) -> str:
        (identifier,) = self.header.findall(XROAD + name)
        return "/".join(part.text or "" for part in identifier)


def read(raw: bytes, content_type: str) -> Message:
    """Return the parsed request, or raise `Fault` if it is not valid."""
    if not content_type.lower().startswith("text/xml"):
        raise Fault("Client.InvalidContentType", "Content-Type must be text/xml")
    envelope = _parse(raw)
    header, content = envelope.find(f"{SOAP}Header"), envelope.find(f"{SOAP}Body/*")
    if header is None or content is None:
        raise Fault("Client.InvalidSoap", "The envelope needs a header and a body")
    service = _service(header)
    if service == ["allowedMethods"] and content.tag == f"{XROAD}allowedMethods":
        return Message(header, content, None)
    if service == ["getWsdl"] and content.tag == f"{XROAD}getWsdl":
        code = content.findtext(f"{XROAD}serviceCode", "")
        version = content.findtext(f"{XROAD}serviceVersion", "")
        _require_login_service([code, version])
        return Message(header, content, None)
    _require_login_service(service)
    return Message(header, content, _login(header, content))


def _require_login_service(code_and_version: list[str]) -> None:
    if code_and_version != ["legacyLoginPais", "v1"]:
        text = f"Unknown service {'/'.join(code_and_version)}"
        raise Fault("Server.ServerProxy.UnknownService", text)


def _parse(raw: bytes) -> etree._Element:
    try:
        root = etree.fromstring(raw, etree.XMLParser(resolve_entities=False, remove_comments=True))
    except etree.XMLSyntaxError:
        raise Fault("Client.InvalidSoap", "Not well-formed XML") from None
    if root.tag != f"{SOAP}Envelope" or b"<!DOCTYPE" in raw:
        raise Fault("Client.InvalidSoap", "Not a SOAP 1.1 envelope without a DOCTYPE")
    return root


def _service(header: etree._Element) -> list[str]:
    """Validate the X-Road headers, and return the code and version of the requested service."""
    for name in ("client", "service", "id", "protocolVersion"):
        if len(header.findall(XROAD + name)) != 1:
            raise Fault("Client.MissingHeaderField", f"Exactly one {name} header is needed")
    if header.findtext(f"{XROAD}protocolVersion") != "4.0":
        raise Fault("Client.InvalidProtocolVersion", "protocolVersion must be 4.0")
    instance, *_ = _identifier(header, "client", "SUBSYSTEM", _SUBSYSTEM)
    service = _identifier(header, "service", "SERVICE", [*_SUBSYSTEM, "serviceCode"])
    provider, code_and_version = service[:4], service[4:]
    if provider != [instance, *_PROVIDER]:
        raise Fault("Server.ClientProxy.UnknownMember", f"Unknown member {'/'.join(provider)}")
    return code_and_version


def _identifier(header: etree._Element, name: str, kind: str, parts: list[str]) -> list[str]:
    element = header.findall(XROAD + name)[0]
    tags = [child.tag for child in element if child.tag != f"{IDENTIFIERS}serviceVersion"]
    values = [child.text or "" for child in element]
    if (
        element.get(f"{IDENTIFIERS}objectType") != kind
        or tags != [IDENTIFIERS + part for part in parts]
        or not all(_IDENTIFIER_PART.fullmatch(value) for value in values)
    ):
        raise Fault("Client.InvalidIdentifier", f"The {name} identifier is malformed")
    return values


def _login(header: etree._Element, content: etree._Element) -> Login:
    request = content.find("legacyLoginPais/request")
    if content.tag != f"{DR}legacyLoginPaisRequest" or request is None:
        raise Fault("Client.InvalidBody", "Expected legacyLoginPaisRequest/legacyLoginPais/request")
    search = ["representer", "represented"]
    referral = [*search, "paisSession"]
    if [group.tag for group in request] not in (search, referral):
        raise Fault("Client.InvalidBody", "Expected representer, represented and paisSession")
    for group in request:
        _check_group(group)
    first_name = request.findtext("represented/firstName") or ""
    last_name = request.findtext("represented/lastName") or ""
    return Login(
        message_id=header.findtext(f"{XROAD}id") or "",
        staff_code=request.findtext("representer/code") or "",
        organization_name=request.findtext("representer/organizationName") or "",
        patient_code=request.findtext("represented/personalCode") or "",
        patient_name=f"{first_name} {last_name}".strip(),
        referral_code=request.findtext("paisSession/dskCode") or "",
    )


def _check_group(group: etree._Element) -> None:
    expected = _GROUPS[group.tag]
    # The order is ignored, because the specification shows paisSession's fields in both orders.
    if sorted(str(field.tag) for field in group) != sorted(expected):
        raise Fault("Client.InvalidBody", f"{group.tag} must hold {', '.join(expected)}")
    for field in group:
        if not field.text and field.tag not in {"firstName", "lastName"}:
            raise Fault("Client.InvalidBody", f"{group.tag}/{field.tag} is empty")
