"""Questions that a security server answers by itself. They carry no personal data."""

from uuid import uuid4

from lxml import etree

from .exceptions import UdrError
from .identifiers import ServiceId, Subsystem
from .messages import Header, exchange
from .namespaces import IDENTIFIERS, XROAD
from .parsing import text_at
from .server import SecurityServer


def allowed_methods(
    server: SecurityServer, client: Subsystem, provider: Subsystem
) -> set[tuple[str, str]]:
    """The provider's services that the client may call, as (code, version)."""
    header = Header(client, ServiceId(provider, "allowedMethods"), str(uuid4()))
    body = exchange(server, header, etree.Element(f"{{{XROAD}}}allowedMethods"))
    listing = body.find(f"{{{XROAD}}}allowedMethodsResponse")
    if listing is None:
        raise UdrError("bad_reply", "no allowedMethodsResponse")
    code, version = f"{{{IDENTIFIERS}}}serviceCode", f"{{{IDENTIFIERS}}}serviceVersion"
    return {(text_at(service, code), text_at(service, version)) for service in listing}
