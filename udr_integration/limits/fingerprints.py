"""An attempt's `route`: its security server, its timeout, and its other connection settings."""

import hashlib
from datetime import timedelta
from math import ceil

from ..digiregistratuur import Client

SERVER_DIGITS = 8


def fingerprint_of(client: Client) -> str:
    """Changes with any connection setting, so mending one ends a pause at once."""
    server = client.server
    host, port = server.address
    place = _digest(f"{host.removesuffix('.')} {port}")[:SERVER_DIGITS]
    rest = _digest(f"{server!r} {client.called_service!r}")[:6]
    return f"{place}{ceil(server.timeout):02x}{rest}"


def timeout_of(route: str) -> timedelta:
    return timedelta(seconds=int(route[SERVER_DIGITS : SERVER_DIGITS + 2], 16))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
