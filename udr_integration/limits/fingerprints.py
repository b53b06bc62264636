"""Computes a fingerprint of a connection's settings. Each attempt stores it in the `route` column.

A fingerprint has 16 hex digits. The first 8 identify the security server's host and port, and the
next 2 hold the timeout in seconds. The last 6 are a hash of the server's other settings, the client
certificate and the called service.

Clinics that have the same fingerprint share a circuit breaker. The clinic's subsystem and portal
origins are not part of the fingerprint.

Do not change the text that is hashed. During an upgrade, old and new workers run side by side. If
their fingerprints differed, the limits would not count the calls that the other release recorded.
"""

import hashlib
from datetime import timedelta
from math import ceil

from udr_integration.digiregistratuur import Client
from udr_integration.xroad import SecurityServer
from udr_integration.xroad.identifiers import ServiceId


def fingerprint_of(client: Client) -> str:
    """Return the fingerprint of the client's connection settings.

    The circuit breaker counts failures for each fingerprint separately. When an admin corrects a
    setting, the fingerprint changes, so the earlier failures stop blocking clicks at once.
    """
    server = client.server
    host, port = server.address
    place = _digest(f"{host.removesuffix('.')} {port}")[:8]
    other_settings = _digest(f"{_server_text(server)} {_service_text(client.called_service)}")[:6]
    return f"{place}{ceil(server.timeout):02x}{other_settings}"


def server_part(fingerprint: str) -> str:
    """Return the part of the fingerprint that identifies the security server's host and port."""
    return fingerprint[:8]


def timeout_of(fingerprint: str) -> timedelta:
    return timedelta(seconds=int(fingerprint[8:10], 16))


def _server_text(server: SecurityServer) -> str:
    identity = f"Identity(certificate={server.identity.certificate!r})" if server.identity else None
    return (
        f"SecurityServer(url={server.url!r}, timeout={server.timeout!r}, "
        f"server_certificate={server.server_certificate!r}, server_name={server.server_name!r}, "
        f"client_certificate_file={server.client_certificate_file!r}, "
        f"client_key_file={server.client_key_file!r}, identity={identity})"
    )


def _service_text(service: ServiceId) -> str:
    provider = service.provider
    return (
        f"ServiceId(provider=Subsystem(instance={provider.instance!r}, "
        f"member_class={provider.member_class!r}, member_code={provider.member_code!r}, "
        f"subsystem_code={provider.subsystem_code!r}), "
        f"code={service.code!r}, version={service.version!r})"
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
