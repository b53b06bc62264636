"""A connection fingerprint, which an attempt keeps in its `route` column.

Its 16 hex digits are 8 for the security server's host and port, 2 for the timeout in seconds, and 6
for its other settings and the called service. The clinic's own subsystem is not in it, so clinics
with the same settings share a circuit breaker.

Workers of every release must make the same one, so those two `repr`s must not change.
"""

import hashlib
from datetime import timedelta
from math import ceil

from udr_integration.digiregistratuur import Client


def fingerprint_of(client: Client) -> str:
    """Mending one of those settings changes it, which closes the circuit breaker at once."""
    server = client.server
    host, port = server.address
    place = _digest(f"{host.removesuffix('.')} {port}")[:8]
    other_settings = _digest(f"{server!r} {client.called_service!r}")[:6]
    return f"{place}{ceil(server.timeout):02x}{other_settings}"


def server_part(fingerprint: str) -> str:
    return fingerprint[:8]


def timeout_of(fingerprint: str) -> timedelta:
    return timedelta(seconds=int(fingerprint[8:10], 16))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
