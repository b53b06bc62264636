"""Builds a request's SOAP envelope with X-Road's headers, and parses a reply's envelope."""

from dataclasses import dataclass

from lxml import etree

from . import mime, safe_xml
from .exceptions import ReplyTooLarge, UdrError, gateway_error
from .identifiers import ServiceId, Subsystem
from .transport import MAX_REPLY_BYTES, Response

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
XROAD = "http://x-road.eu/xsd/xroad.xsd"
IDENTIFIERS = "http://x-road.eu/xsd/identifiers"


@dataclass(frozen=True, repr=False)
class Header:
    client: Subsystem
    service: ServiceId
    message_id: str
    user_id: str = ""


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
    """Add a child element to `parent` for each keyword argument that has a value.

    The argument's name becomes the element's name, and its value becomes the element's text.
    """
    for name, value in values.items():
        if value:
            etree.SubElement(parent, f"{{{namespace}}}{name}").text = value


def parse_envelope(response: Response) -> etree._Element:
    part = mime.soap_part(response)
    if len(part.content) > MAX_REPLY_BYTES:  # Only an attachment may be larger.
        raise ReplyTooLarge(MAX_REPLY_BYTES)
    root = safe_xml.parse(part.content, part.charset)
    if root is None or root.tag != f"{{{SOAP}}}Envelope":
        raise _not_soap(response)
    if safe_xml.has_doctype(root):
        raise UdrError("bad_reply", "has a DOCTYPE")
    return root


def text_at(parent: etree._Element, path: str) -> str:
    """Return the trimmed text of the first element at `path`, or an empty string."""
    return (parent.findtext(path) or "").strip()


def texts_at(parent: etree._Element, path: str) -> set[str]:
    """Return the set of non-empty texts of all the elements at `path`.

    Unlike `text_at`, this lets the caller detect an element that is repeated with different values.
    """
    return {(element.text or "").strip() for element in parent.iterfind(path)} - {""}


def _not_soap(response: Response) -> UdrError:
    """Return the error to raise for a reply that is not SOAP.

    A security server answers in SOAP even when a request fails. If the reply is an HTTP error page,
    the app therefore assumes that a proxy in front of the security server sent it.
    """
    status = response.status
    if status < 400:
        return UdrError("bad_reply", f"not SOAP (HTTP {status})")
    # nginx refuses a certificate with a page that mentions it, or with its own status 495 or 496.
    mentions_certificate = status in {400, 401, 403} and b"certificate" in response.body.lower()
    if mentions_certificate or status in {495, 496}:
        return UdrError("client_certificate_refused", f"by a proxy (HTTP {status})")
    return gateway_error(status)
