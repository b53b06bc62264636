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
    _add_header(root, header)
    body = etree.SubElement(root, f"{{{SOAP}}}Body")
    body.append(request)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)


def _add_header(root: etree._Element, header: Header) -> None:
    element = etree.SubElement(root, f"{{{SOAP}}}Header")
    _add_identifier(element, "client", "SUBSYSTEM", header.client)
    service = _add_identifier(element, "service", "SERVICE", header.service.provider)
    add_children(
        service, IDENTIFIERS, serviceCode=header.service.code, serviceVersion=header.service.version
    )
    add_children(element, XROAD, id=header.message_id, userId=header.user_id, protocolVersion="4.0")


def _add_identifier(
    parent: etree._Element, name: str, object_type: str, subsystem: Subsystem
) -> etree._Element:
    element = etree.SubElement(parent, f"{{{XROAD}}}{name}")
    element.set(f"{{{IDENTIFIERS}}}objectType", object_type)
    add_children(
        element,
        IDENTIFIERS,
        xRoadInstance=subsystem.instance,
        memberClass=subsystem.member_class,
        memberCode=subsystem.member_code,
        subsystemCode=subsystem.subsystem_code,
    )
    return element


def add_children(parent: etree._Element, namespace: str, **values: str) -> None:
    """One element for each value that is not empty."""
    for name, value in values.items():
        if value:
            etree.SubElement(parent, f"{{{namespace}}}{name}").text = value
