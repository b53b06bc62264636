"""Chooses the advice that an administrator sees, based on an error's code and its details."""

import re

from django.utils.translation import gettext as _

from udr_integration.db.disk_space import DATABASE_FULL
from udr_integration.xroad import faults
from udr_integration.xroad.exceptions import gateway_status

from .codes import ERRORS

# Different versions of OpenSSL give these errors when the server answers in plain HTTP.
_NOT_TLS = re.compile("wrong.version.number|record.layer.failure|packet.length.too.long", re.I)
_NO_AGREEMENT = re.compile("protocol version|unsupported protocol|handshake failure")
_HUNG_UP = re.compile(r"\bEOF\b|has been closed|reset by peer", re.I)


def remedy(code: str, detail: str = "", fault_code: str = "") -> str:
    """Return what the administrator should do, or an empty string if there is no advice."""
    if code == "gateway_error":
        return _by_status(gateway_status(detail))
    if code == "client_certificate_refused" and not fault_code:
        return _(
            "A proxy in front of the security server refused the app's client certificate, or "
            "received no certificate. Send the client certificate to whoever runs the proxy, and "
            "ask them to make the proxy accept it."
        )
    if code == "audit_unavailable" and detail == DATABASE_FULL:
        return _(
            "The audit database is full, or its disk cannot be written to. "
            "Free some space on that disk."
        )
    if code == "tls_failed":
        return _by_tls_reason(detail)
    if code == "request_rejected" and faults.is_bare_rejection(fault_code):
        return _(
            "Digiregistratuur rejected the request, perhaps because a value in it is wrong. Read "
            "the reason in the fault text, and check the data in the clinic's system. If the data "
            "is correct, contact TEHIK."
        )
    return str(ERRORS[code].remedy) if code in ERRORS else ""


def _by_tls_reason(reason: str) -> str:
    if _NOT_TLS.search(reason):
        return _(
            "The security server's address starts with https, but this port does not speak TLS. "
            "Use the server's https port, or change the address to http."
        )
    if "has expired" in reason or "not yet valid" in reason:
        return _(
            "The security server's certificate has expired or is not yet valid. First check the "
            "application server's clock. If the clock is right, install a valid certificate in the "
            "security server, and upload that new certificate to the X-Road configuration."
        )
    if _NO_AGREEMENT.search(reason):
        return _(
            "The security server and the clinic's system could not agree on TLS settings. Check "
            "that the server offers TLS 1.2 or later. Also check whether it requires a client "
            "certificate."
        )
    if _HUNG_UP.search(reason):
        return _(
            "The server hung up during the TLS handshake. Check the port and any firewall or "
            "proxy on the way. Also check whether the server requires a client certificate."
        )
    return str(ERRORS["tls_failed"].remedy)


def _by_status(status: int | None) -> str:
    if status in {502, 503, 504}:
        return _(
            "The proxy is running, but the security server behind it is down or too slow. Tell "
            "the security server's administrator."
        )
    if status in {401, 403, 407}:
        return _(
            "A proxy or a network filter is blocking requests from the clinic's system. Ask your "
            "network administrator to allow requests from the application server. Also check that "
            "you have not entered the address of the security server's admin interface."
        )
    if status in {400, 404, 405}:
        return _(
            "Check the protocol (http or https), the port and the path in the security server's "
            "address. Do not use the address of the server's admin interface, which is on port "
            "4000."
        )
    return str(ERRORS["gateway_error"].remedy)
