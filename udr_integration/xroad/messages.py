"""One exchange: X-Road headers around a service's request, sent, and its reply checked."""

from dataclasses import dataclass

from lxml import etree

from . import replies, transport
from .identifiers import ServiceId, Subsystem
from .namespaces import IDENTIFIERS, SOAP, XROAD
from .server import SecurityServer


@dataclass(frozen=True, repr=False)
class Header:
    client: Subsystem
    service: ServiceId
    message_id: str
    user_id: str = ""


def exchange(server: SecurityServer, header: Header, request: etree._Element) -> etree._Element:
    """Send `request` once and return the SOAP body of the reply that belongs to it."""
    message = envelope(header, request)
    return replies.read(transport.post(server, message), header.message_id, message)


def envelope(header: Header, request: etree._Element) -> bytes:
    prefixes = {"soapenv": SOAP, "xro": XROAD, "iden": IDENTIFIERS}
    root = etree.Element(f"{{{SOAP}}}Envelope", nsmap=prefixes)
    parent = etree.SubElement(root, f"{{{SOAP}}}Header")
    service = header.service
    _identifier(parent, "client", "SUBSYSTEM", header.client)
    named = _identifier(parent, "service", "SERVICE", service.provider)
    _children(named, IDENTIFIERS, serviceCode=service.code, serviceVersion=service.version)
    _children(parent, XROAD, id=header.message_id, userId=header.user_id, protocolVersion="4.0")
    etree.SubElement(root, f"{{{SOAP}}}Body").append(request)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)


def _identifier(parent: etree._Element, name: str, kind: str, who: Subsystem) -> etree._Element:
    element = etree.SubElement(parent, f"{{{XROAD}}}{name}", {f"{{{IDENTIFIERS}}}objectType": kind})
    _children(
        element,
        IDENTIFIERS,
        xRoadInstance=who.instance,
        memberClass=who.member_class,
        memberCode=who.member_code,
        subsystemCode=who.subsystem_code,
    )
    return element


def _children(parent: etree._Element, namespace: str, **values: str) -> None:
    for name, value in values.items():
        if value:
            etree.SubElement(parent, f"{{{namespace}}}{name}").text = value
