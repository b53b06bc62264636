"""Calls X-Road's metaservices, which describe a provider's services and carry no personal data."""

from uuid import uuid4

from lxml import etree

from . import mime, replies, transport
from .exceptions import ReplyTooLarge, UdrError
from .identifiers import ServiceId, Subsystem
from .server import SecurityServer
from .soap import IDENTIFIERS, XROAD, Header, add_children, envelope, text_at

MAX_WSDL_BYTES = 8 * 2**20


def allowed_methods(
    server: SecurityServer, client: Subsystem, provider: Subsystem
) -> set[tuple[str, str]]:
    """Return the code and version of each of the provider's services that the client may call."""
    header = Header(client, ServiceId(provider, "allowedMethods"), str(uuid4()))
    sent = envelope(header, etree.Element(f"{{{XROAD}}}allowedMethods"))
    body = replies.read(transport.post(server, sent), header.message_id, sent)
    listing = body.find(f"{{{XROAD}}}allowedMethodsResponse")
    if listing is None:
        raise UdrError("bad_reply", "no allowedMethodsResponse")
    return {_code_and_version(service) for service in listing}


def get_wsdl(server: SecurityServer, client: Subsystem, service: ServiceId) -> mime.Part:
    """Return the service's WSDL, unparsed.

    The provider's security server fetches the WSDL from the system that runs the service.
    """
    header = Header(client, ServiceId(service.provider, "getWsdl"), str(uuid4()))
    request = etree.Element(f"{{{XROAD}}}getWsdl")
    add_children(request, XROAD, serviceCode=service.code, serviceVersion=service.version)
    sent = envelope(header, request)
    response = transport.post(server, sent, MAX_WSDL_BYTES + transport.MAX_REPLY_BYTES)
    return wsdl_in(response, header.message_id, sent)


def wsdl_in(response: transport.Response, message_id: str, sent: bytes) -> mime.Part:
    replies.read(response, message_id, sent)  # This raises on a fault or a mismatched reply.
    wsdl = mime.first_attachment(response)
    if wsdl is None or not wsdl.content.strip():
        raise UdrError("bad_reply", "no attachment")
    if len(wsdl.content) > MAX_WSDL_BYTES:
        raise ReplyTooLarge(MAX_WSDL_BYTES)
    return wsdl


def _code_and_version(service: etree._Element) -> tuple[str, str]:
    code = text_at(service, f"{{{IDENTIFIERS}}}serviceCode")
    version = text_at(service, f"{{{IDENTIFIERS}}}serviceVersion")
    return code, version
