"""List, add and remove the server certificates that a configuration trusts.

During a renewal, a configuration trusts both the server's current certificate and its new one.
"""

from dataclasses import replace
from enum import Enum, auto

from django.db import router, transaction

from udr_integration.audit.chain.changes import locked
from udr_integration.models.configuration import XRoadConfiguration, server_of
from udr_integration.xroad import InvalidValue, SecurityServer, UdrError, certificates, connections

from .certificate_summary import CertificateSummary

FIELD = "server_certificate"


class Usage(Enum):
    IN_USE = auto()
    UNUSED = auto()
    UNKNOWN = auto()  # The handshake fails even with all the certificates trusted.


class LastTrusted(Exception):
    """Raised on an attempt to remove the only trusted server certificate.

    The removal is refused because a configuration that has no server certificate falls back to
    trusting every public certificate authority.
    """


def trusted(configuration: XRoadConfiguration) -> list[CertificateSummary]:
    """Return the server certificates that the configuration trusts.

    Return an empty list if the `server_certificate` field cannot be parsed. Form validation and the
    connection check report that error to the user.
    """
    try:
        return CertificateSummary.of_text(configuration.server_certificate)
    except InvalidValue:
        return []


def joined(*texts: str) -> str:
    """Merge the certificates from several PEM strings into one PEM string, without duplicates."""
    found = [each for text in texts if text for each in certificates.from_text(text, FIELD)]
    return certificates.as_pem(list(dict.fromkeys(found)))


def usage_of(configuration: XRoadConfiguration, fingerprint: str) -> Usage:
    """Find out whether the security server uses the certificate with this fingerprint.

    The function connects twice: first trusting all the configured certificates, and then trusting
    all but this one. If only the second connection fails, the result is `Usage.IN_USE`. If the
    first connection fails, the result is `Usage.UNKNOWN`.
    """
    server = server_of(configuration)
    if not _is_trusted(server):
        return Usage.UNKNOWN
    others = _without(server.server_certificate, fingerprint)
    if others and _is_trusted(replace(server, server_certificate=others)):
        return Usage.UNUSED
    return Usage.IN_USE


def remove(configuration: XRoadConfiguration, fingerprint: str) -> None:
    with transaction.atomic(router.db_for_write(XRoadConfiguration)):
        # Read the row again, because another admin may have added or removed a certificate.
        stored = locked(XRoadConfiguration.objects.all()).get(pk=configuration.pk)
        stored.server_certificate = _without(stored.server_certificate, fingerprint)
        if not stored.server_certificate:
            raise LastTrusted
        stored.save(update_fields=[FIELD])


def _without(text: str, fingerprint: str) -> str:
    found = certificates.from_text(text, FIELD)
    kept = [each for each in found if CertificateSummary.of(each).fingerprint != fingerprint]
    return certificates.as_pem(kept)


def _is_trusted(server: SecurityServer) -> bool:
    try:
        connections.verified_certificate(server)
    except UdrError:
        return False
    return True
