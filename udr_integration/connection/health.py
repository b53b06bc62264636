"""How a configuration is doing, from the audit log and its certificates. Calls nobody."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from django.db import models
from django.utils.translation import gettext_lazy as _

from udr_integration.audit.chain import store
from udr_integration.audit.models import LoginRequest, Outcome
from udr_integration.db.routing import on_primary
from udr_integration.digiregistratuur import Client
from udr_integration.errors.catching import guarded
from udr_integration.limits import circuit_breaker
from udr_integration.limits.fingerprints import fingerprint_of, server_part
from udr_integration.models.configuration import XRoadConfiguration, xroad_client_of
from udr_integration.xroad import UdrError, tls

from . import client_certificates, server_trust
from .certificate_summary import CertificateSummary


class State(models.TextChoices):
    WORKING = "working", _("Working")
    FAILING = "failing", _("Failing")
    UNUSED = "unused", _("Not yet used")
    UNKNOWN = "unknown", _("Unknown")
    INACTIVE = "inactive", _("Not in use")


@dataclass(frozen=True, repr=False)
class Calls:
    last_success: LoginRequest | None
    last_failure: LoginRequest | None
    is_paused: bool  # The circuit breaker is open.
    settings_have_changed: bool  # Since the latest call, which then says nothing of them.


@dataclass(frozen=True, repr=False)
class Health:
    problem: UdrError | None  # Why the settings cannot be used.
    certificates: list[tuple[str, CertificateSummary]]  # Each with its field's name.
    calls: Calls | None  # None if the log cannot be read.

    @property
    def state(self) -> State:
        """The latest call decides, unless we know that the next one will fail."""
        if self.problem or self._trusts_no_valid_certificate():
            return State.FAILING
        if self.calls is None:
            return State.UNKNOWN
        if self.calls.is_paused:
            return State.FAILING
        latest = _latest(self.calls.last_success, self.calls.last_failure)
        if latest is None or self.calls.settings_have_changed:
            return State.UNUSED
        return State.WORKING if latest.outcome == Outcome.ISSUED else State.FAILING

    def _trusts_no_valid_certificate(self) -> bool:
        trusted = [summary for field, summary in self.certificates if field == server_trust.FIELD]
        return bool(trusted) and all(summary.status == "fail" for summary in trusted)


def health_of(configuration: XRoadConfiguration, *, read_log: bool = True) -> Health:
    client = None
    problem = None
    certificates = []
    try:
        with guarded():
            client = client_certificates.client_for(configuration)
            certificates = _every_certificate(configuration, client)
    except UdrError as error:
        problem = error
    calls = None
    if read_log:
        with suppress(UdrError), guarded(), store.short_lock_waits():
            calls = _calls_of(configuration, client)
    return Health(problem, certificates, calls)


def _every_certificate(
    configuration: XRoadConfiguration, client: Client
) -> list[tuple[str, CertificateSummary]]:
    """All the trusted ones: the server may still be using the one that expires first."""
    found = [(server_trust.FIELD, summary) for summary in server_trust.trusted(configuration)]
    for field, certificate in tls.configured(client.server).items():
        if field != server_trust.FIELD:
            found.append((field, CertificateSummary.of(certificate)))
    return found


def _calls_of(configuration: XRoadConfiguration, client: Client | None) -> Calls:
    """`client` is None if the settings cannot be used."""
    fingerprint = fingerprint_of(client) if client else ""
    own = LoginRequest.objects.using(store.alias()).filter(
        organization_code=configuration.organization_code,
        xroad_client=xroad_client_of(configuration),
    )
    if _has_twin(configuration):  # The log tells them apart only by their security servers.
        own = own.filter(route__startswith=server_part(fingerprint))
    last_success = own.filter(result__outcome=Outcome.ISSUED).first()
    last_failure = own.filter(result__outcome=Outcome.FAILED).select_related("result").first()
    if not fingerprint:
        return Calls(last_success, last_failure, is_paused=False, settings_have_changed=False)

    now = datetime.now(UTC)
    open_until = circuit_breaker.open_until(fingerprint, now)
    latest = _latest(last_success, last_failure)
    return Calls(
        last_success,
        last_failure,
        is_paused=open_until is not None and now < open_until,
        # A record from release 1.0.0 has no fingerprint.
        settings_have_changed=latest is not None and latest.route not in (fingerprint, ""),
    )


def _latest(*attempts: LoginRequest | None) -> LoginRequest | None:
    made = [attempt for attempt in attempts if attempt is not None]
    return max(made, key=lambda attempt: attempt.seq, default=None)


def _has_twin(configuration: XRoadConfiguration) -> bool:
    """Another one has the same organisation and subsystem."""
    others = on_primary(XRoadConfiguration).exclude(pk=configuration.pk)
    same_organization = others.filter(organization_code=configuration.organization_code)
    own_client = xroad_client_of(configuration)
    return any(xroad_client_of(other) == own_client for other in same_organization)
