"""Advice for the administrator, chosen by an error's detail as well as by its code."""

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
            "A proxy in front of the security server refused the client certificate, or did not "
            "receive one. Give the certificate to whoever runs that proxy."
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
            "The service rejected the request, perhaps for one of its values. The fault text says "
            "why. Check the data in the clinic's system, then ask TEHIK."
        )
    return str(ERRORS[code].remedy) if code in ERRORS else ""


def _by_tls_reason(reason: str) -> str:
    if _NOT_TLS.search(reason):
        return _("This port does not speak TLS. Check that http or https matches the port.")
    if "has expired" in reason or "not yet valid" in reason:
        return _(
            "The server uses a certificate that is not valid today. Check the application "
            "server's clock. If the clock is right, install a valid certificate in the security "
            "server and upload it here."
        )
    if _NO_AGREEMENT.search(reason):
        return _(
            "The server and this system could not agree on TLS settings. Check that the server "
            "offers TLS 1.2 or later, and whether it requires a client certificate."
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
            "The proxy or a filter does not let the clinic's system through. Ask whoever runs it "
            "to allow this machine, and check that the address is not the admin interface."
        )
    if status in {400, 404, 405}:
        return _(
            "Check the address: http or https, the port and the path. "
            "It must not be the admin interface on port 4000."
        )
    return str(ERRORS["gateway_error"].remedy)
