"""Works out a configuration's state from its certificates and the audit log. It calls no server."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from django.db import models
from django.utils.translation import gettext_lazy as _

from udr_integration.audit.chain import store
from udr_integration.audit.models import Outcome
from udr_integration.db.routing import on_primary
from udr_integration.digiregistratuur import Client
from udr_integration.errors.catching import guarded
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.models.configuration import XRoadConfiguration, client_of
from udr_integration.xroad import UdrError, tls

from . import client_certificates, latest_calls, server_trust
from .certificate_summary import CertificateSummary
from .latest_calls import Calls, Source


class State(models.TextChoices):
    WORKING = "working", _("Working")
    FAILING = "failing", _("Failing")
    UNUSED = "unused", _("Not yet used")
    UNKNOWN = "unknown", _("Unknown")
    INACTIVE = "inactive", _("Not in use")


@dataclass(frozen=True, repr=False)
class Health:
    source: Source
    problem: UdrError | None  # This is the reason why the settings cannot be used, if any.
    certificates: list[tuple[str, CertificateSummary]]  # Each comes with the name of its field.
    calls: Calls | None  # This is None if the audit log cannot be read.

    @property
    def state(self) -> State:
        if self.error_code:
            return State.FAILING
        if self.calls is None:
            return State.UNKNOWN
        if self.calls.latest is None or self.calls.settings_have_changed:
            return State.UNUSED
        return State.WORKING

    @property
    def error_code(self) -> str | None:
        """Return the code of the error that makes the configuration fail, or None.

        A configuration is failing if its latest call failed, or if its next call is sure to fail.
        """
        if self.problem:
            return self.problem.code
        if self._trusts_no_valid_certificate():
            return "tls_failed"
        if self.calls is None:
            return None
        latest = self.calls.latest
        if latest and latest.outcome == Outcome.FAILED and not self.calls.settings_have_changed:
            return latest.error_code
        return "paused" if self.calls.is_paused else None

    @property
    def certificates_expire(self) -> datetime | None:
        """Return the time at which booking will stop because a certificate has expired.

        Booking stops when the client certificate expires, or when all the trusted server
        certificates have expired. Return None if the configuration has no certificates.
        """
        ends: dict[str, datetime] = {}
        for field, summary in self.certificates:
            ends[field] = max(summary.end, ends.get(field, summary.end))
        return min(ends.values(), default=None)

    def _trusts_no_valid_certificate(self) -> bool:
        trusted = [summary for field, summary in self.certificates if field == server_trust.FIELD]
        return bool(trusted) and all(summary.status == "fail" for summary in trusted)


@dataclass(frozen=True, repr=False)
class _Settings:
    """Holds a configuration's client and certificates, or the error raised while loading them."""

    client: Client | None
    problem: UdrError | None
    certificates: list[tuple[str, CertificateSummary]]


def health_of(configuration: XRoadConfiguration) -> Health:
    (health,) = health_of_all([configuration])
    return health


def health_of_all(configurations: Sequence[XRoadConfiguration]) -> list[Health]:
    """Return the health of each configuration, using as few queries as possible."""
    in_use = on_primary(ClientCertificate).filter(is_next=False, configuration__in=configurations)
    stored = {row.configuration_id: row for row in in_use}
    settings = {each: _read_settings(each, stored.get(each.pk)) for each in configurations}
    sources = latest_calls.sources_of([(each, own.client) for each, own in settings.items()])
    calls: Sequence[Calls | None] = [None] * len(sources)
    with suppress(UdrError), guarded(), store.short_lock_waits():
        calls = latest_calls.read(sources)
    return [
        Health(source, own.problem, own.certificates, own_calls)
        for source, own, own_calls in zip(sources, settings.values(), calls, strict=True)
    ]


def _read_settings(
    configuration: XRoadConfiguration, in_use: ClientCertificate | None
) -> _Settings:
    """Build a configuration's client and read its certificates, without running a query.

    `in_use` is the configuration's current client certificate, if one was made in the admin.
    """
    client = None
    try:
        with guarded():
            if in_use and not configuration.client_certificate_file:
                client = client_certificates.client_for(configuration, in_use)
            else:
                client = client_of(configuration)
            return _Settings(client, None, _every_certificate(configuration, client))
    except UdrError as problem:
        return _Settings(client, problem, [])


def _every_certificate(
    configuration: XRoadConfiguration, client: Client
) -> list[tuple[str, CertificateSummary]]:
    """Return the client certificate and all the trusted server certificates.

    Every trusted certificate is included, because the app cannot know which of them the server is
    using.
    """
    found = [(server_trust.FIELD, summary) for summary in server_trust.trusted(configuration)]
    for field, certificate in tls.configured(client.server).items():
        if field != server_trust.FIELD:
            found.append((field, CertificateSummary.of(certificate)))
    return found
