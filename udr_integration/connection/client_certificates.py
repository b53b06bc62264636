"""Create, renew and load the client certificates that are made in Django admin.

A configuration normally has one such certificate, called the current certificate. During a renewal
it also has a "next" certificate, which will replace the current certificate.
"""

from dataclasses import replace

from django.conf import settings
from django.db import router, transaction
from django.db.models import QuerySet

from udr_integration.audit.chain import recording, store
from udr_integration.audit.chain.actors import Actor
from udr_integration.audit.chain.changes import locked, record_change
from udr_integration.audit.models import AuditEvent
from udr_integration.db.transactions import is_in_transaction
from udr_integration.digiregistratuur import Client
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.models import XRoadConfiguration
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.models.configuration import client_of
from udr_integration.xroad import UdrError

from . import client_keys
from .certificate_summary import CertificateSummary

Action = AuditEvent.Action


class AlreadyMade(Exception):
    """Raised instead of making a client certificate when one already exists.

    The existing certificate is kept because it may already have been added to the security server.
    """

    def __init__(self, row: ClientCertificate) -> None:
        self.row = row


class ChangedSinceCheck(Exception):
    """Raised when someone has changed the settings since the connection check read them."""


def client_for(
    configuration: XRoadConfiguration,
    trying: ClientCertificate | None = None,
    *,
    may_write: bool = False,
) -> Client:
    """Return a `Client` for the configuration, with its client certificate loaded.

    The client uses the first of these that exists: the certificate passed as `trying`, the file in
    `client_certificate_file`, or the current certificate in the database.
    """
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
    """Re-encrypt the configuration's private keys after `SECRET_KEY` has been rotated.

    A private key that is still encrypted with an old secret from `SECRET_KEY_FALLBACKS` is
    encrypted again with the current `SECRET_KEY`.
    """

    def encrypt() -> None:
        for row in made_for(configuration):
            try:
                with guarded():
                    _reencrypt(row, configuration)
            except UdrError as error:
                log_own_fault("Re-encrypting a client key", error)

    if not settings.SECRET_KEY_FALLBACKS:
        return
    # Wait for the commit, or the row would stay locked until the host's transaction ends.
    if is_in_transaction(_alias()):
        transaction.on_commit(encrypt, _alias(), robust=True)
    else:
        encrypt()


def make(
    configuration: XRoadConfiguration, *, only_first: bool = False, replacing: str = ""
) -> ClientCertificate:
    """Create a client certificate for the configuration.

    If the configuration has no client certificate yet, booking uses the new certificate at once.
    During a renewal, the new certificate is stored as the "next" certificate, and is not used until
    `take_into_use` is called.

    Raise `AlreadyMade` if a next certificate already exists, unless `replacing` is its fingerprint.
    If the fingerprint matches, the existing next certificate is deleted.

    Pass `only_first=True` to prevent an accidental renewal, for example after a double click.
    `AlreadyMade` is then raised if the database already holds a current certificate.
    """
    identity = client_keys.new_identity(configuration.subsystem_code)
    rows = made_for(configuration)
    with transaction.atomic(_alias()):
        _lock(configuration)
        in_use = rows.filter(is_next=False).first()
        if in_use and only_first:
            raise AlreadyMade(in_use)
        if waiting := rows.filter(is_next=True).first():
            if summary_of(waiting).fingerprint != replacing:
                raise AlreadyMade(waiting)
            waiting.delete()
        row = rows.create(
            configuration=configuration,
            is_next=bool(in_use or configuration.client_certificate_file),
            certificate=identity.certificate,
            encrypted_key=client_keys.encrypt(identity),
        )
        _record(Action.CERTIFICATE_MADE, configuration, row)
    return row


def take_into_use(configuration: XRoadConfiguration, row: ClientCertificate) -> bool:
    """Finish a renewal: start using the certificate `row`, and delete the old certificate.

    `row` must be the configuration's "next" certificate. If it is not, for example because another
    admin has replaced it, change nothing and return False.
    """
    rows = made_for(configuration)
    with transaction.atomic(_alias()):
        stored = _lock(configuration)
        if not rows.filter(is_next=True, certificate=row.certificate).exists():
            return False
        if client_of(stored) != client_of(configuration):
            raise ChangedSinceCheck
        rows.filter(is_next=False).delete()
        rows.update(is_next=False)
        same = XRoadConfiguration.objects.filter(pk=configuration.pk)
        same.update(client_certificate_file="", client_key_file="")
        _record(Action.CERTIFICATE_TAKEN_INTO_USE, configuration, row)
    return True


def summary_of(row: ClientCertificate) -> CertificateSummary:
    (summary,) = CertificateSummary.of_text(row.certificate)
    return summary


def record_download(
    configuration: XRoadConfiguration, row: ClientCertificate, actor: Actor
) -> None:
    organization, details = configuration.organization_code, _details(configuration, row)
    event = recording.event_draft(actor, Action.CERTIFICATE_DOWNLOADED, organization, details)
    recording.record_event(event)


def was_downloaded(row: ClientCertificate) -> bool:
    """Return whether the audit log shows that this certificate has been downloaded.

    Archived records are not searched.
    """
    downloads = store.rows(AuditEvent).filter(action=Action.CERTIFICATE_DOWNLOADED)
    try:
        with guarded(), store.short_lock_waits():
            return downloads.filter(details__contains=summary_of(row).fingerprint).exists()
    except UdrError:
        return False


def _record(action: Action, configuration: XRoadConfiguration, row: ClientCertificate) -> None:
    record_change(action, configuration.organization_code, _details(configuration, row))


def _details(configuration: XRoadConfiguration, row: ClientCertificate) -> dict[str, object]:
    return {
        "configuration": configuration.pk,
        "name": configuration.name,
        "fingerprint": summary_of(row).fingerprint,
    }


def _reencrypt(row: ClientCertificate, configuration: XRoadConfiguration) -> None:
    identity, needed_fallback = client_keys.decrypt(row.certificate, row.encrypted_key)
    if not needed_fallback:
        return
    with transaction.atomic(_alias()):
        unchanged = made_for(configuration).filter(pk=row.pk, encrypted_key=row.encrypted_key)
        if unchanged.update(encrypted_key=client_keys.encrypt(identity)):
            _record(Action.KEY_ENCRYPTED_ANEW, configuration, row)


def _lock(configuration: XRoadConfiguration) -> XRoadConfiguration:
    """Lock the configuration's row and return it. Raise `DoesNotExist` if it was deleted."""
    return locked(XRoadConfiguration.objects.all()).get(pk=configuration.pk)


def _alias() -> str:
    return router.db_for_write(ClientCertificate)
