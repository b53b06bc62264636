"""How a configuration is doing, from the audit log and its certificates. Calls nobody."""

from dataclasses import dataclass
from datetime import UTC, datetime

from ..audit.chain import store
from ..audit.models import LoginRequest, Outcome
from ..db.routing import on_primary
from ..digiregistratuur import Client
from ..limits import circuit_breaker
from ..limits.fingerprints import fingerprint_of, server_part
from ..models.configuration import XRoadConfiguration, xroad_client_of
from ..xroad import tls
from .certificate_summary import CertificateSummary


@dataclass(frozen=True, repr=False)
class Calls:
    last_success: LoginRequest | None
    last_failure: LoginRequest | None
    is_paused: bool


def calls_of(configuration: XRoadConfiguration, client: Client | None) -> Calls:
    """`client` is None if the settings cannot be used."""
    now, fingerprint = datetime.now(UTC), fingerprint_of(client) if client else ""
    own = LoginRequest.objects.using(store.alias()).filter(
        organization_code=configuration.organization_code,
        xroad_client=xroad_client_of(configuration),
    )
    if _has_twin(configuration):  # The log tells them apart only by their security servers.
        own = own.filter(route__startswith=server_part(fingerprint))
    with store.short_lock_waits():
        resume = fingerprint and circuit_breaker.open_until(fingerprint, now)
        return Calls(
            own.filter(result__outcome=Outcome.ISSUED).first(),
            own.filter(result__outcome=Outcome.FAILED).first(),
            bool(resume and now < resume),
        )


def certificates_of(client: Client) -> dict[str, CertificateSummary]:
    return {
        field: CertificateSummary.of(each) for field, each in tls.configured(client.server).items()
    }


def _has_twin(of: XRoadConfiguration) -> bool:
    others = on_primary(XRoadConfiguration).exclude(pk=of.pk)
    twins = others.filter(organization_code=of.organization_code)
    return xroad_client_of(of) in map(xroad_client_of, twins)
