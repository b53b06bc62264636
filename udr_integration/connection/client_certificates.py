"""A configuration's own client certificates: the one in use, and the next."""

from dataclasses import replace

from django.conf import settings
from django.db import router, transaction
from django.db.models import QuerySet

from ..audit.chain.changes import record_change
from ..audit.models import AuditEvent
from ..db.transactions import is_in_transaction
from ..digiregistratuur import Client
from ..errors.catching import guarded, log_own_fault
from ..models import XRoadConfiguration
from ..models.client_certificate import ClientCertificate
from ..models.configuration import client_of
from ..xroad import UdrError
from . import client_keys
from .certificate_summary import CertificateSummary

Action = AuditEvent.Action


def client_for(
    configuration: XRoadConfiguration,
    trying: ClientCertificate | None = None,
    *,
    may_write: bool = False,
) -> Client:
    """With the certificate in use, or the one that we are `trying`. A file outranks the first."""
    client = client_of(configuration)
    server = client.server
    if not server.uses_tls or (server.client_certificate_file and not trying):
        return client
    row = trying or made_for(configuration).filter(is_next=False).first()
    if row is None:
        return client
    identity, needed_fallback = client_keys.decrypt(row.certificate, row.encrypted_key)
    if needed_fallback and may_write:
        reencrypt_keys(configuration)
    server = replace(server, client_certificate_file="", client_key_file="", identity=identity)
    return replace(client, server=server)


def made_for(configuration: XRoadConfiguration) -> QuerySet[ClientCertificate]:
    rows = ClientCertificate.objects.using(_alias())
    return rows.filter(configuration_id=configuration.pk).order_by("is_next")


def reencrypt_keys(configuration: XRoadConfiguration) -> None:
    """Encrypt anew each key that opens only with a fallback."""

    def encrypt() -> None:
        for row in made_for(configuration):
            try:
                with guarded():
                    _reencrypt(row, configuration)
            except UdrError as error:
                log_own_fault("Re-encrypting a client key", error)

    if not settings.SECRET_KEY_FALLBACKS:
        return
    # In a host's transaction the row would stay locked against everyone else.
    if is_in_transaction(_alias()):
        transaction.on_commit(encrypt, _alias(), robust=True)
    else:
        encrypt()


def make(configuration: XRoadConfiguration) -> ClientCertificate:
    """The first is used at once. A later one waits as the next, so that nothing stops working."""
    identity = client_keys.new_identity(configuration.subsystem_code)
    with transaction.atomic(_alias()):
        rows = _locked(configuration)
        rows.filter(is_next=True).delete()
        row = rows.create(
            configuration=configuration,
            is_next=bool(configuration.client_certificate_file) or rows.exists(),
            certificate=identity.certificate,
            encrypted_key=client_keys.encrypt(identity),
        )
        record_change(Action.CERTIFICATE_MADE, *details(configuration, row))
    return row


def take_into_use(configuration: XRoadConfiguration, row: ClientCertificate) -> bool:
    """False if another has been made in its place meanwhile."""
    with transaction.atomic(_alias()):
        rows = _locked(configuration)
        if not rows.filter(is_next=True, certificate=row.certificate).exists():
            return False
        rows.filter(is_next=False).delete()
        rows.update(is_next=False)
        same = XRoadConfiguration.objects.filter(pk=configuration.pk)
        same.update(client_certificate_file="", client_key_file="")
        record_change(Action.CERTIFICATE_TAKEN_INTO_USE, *details(configuration, row))
    return True


def details(
    configuration: XRoadConfiguration, row: ClientCertificate
) -> tuple[str, dict[str, object]]:
    """An event's organisation, and what it says of the certificate."""
    fingerprint = CertificateSummary.of_text(row.certificate)[0].fingerprint
    said = {
        "configuration": configuration.pk,
        "name": configuration.name,
        "fingerprint": fingerprint,
    }
    return configuration.organization_code, said


def _reencrypt(row: ClientCertificate, of: XRoadConfiguration) -> None:
    identity, needed_fallback = client_keys.decrypt(row.certificate, row.encrypted_key)
    if not needed_fallback:
        return
    with transaction.atomic(_alias()):
        unchanged = made_for(of).filter(pk=row.pk, encrypted_key=row.encrypted_key)
        if unchanged.update(encrypted_key=client_keys.encrypt(identity)):
            record_change(Action.KEY_ENCRYPTED_ANEW, *details(of, row))


def _locked(configuration: XRoadConfiguration) -> QuerySet[ClientCertificate]:
    """One admin at a time."""
    list(XRoadConfiguration.objects.select_for_update().filter(pk=configuration.pk))
    return made_for(configuration)


def _alias() -> str:
    return router.db_for_write(ClientCertificate)
