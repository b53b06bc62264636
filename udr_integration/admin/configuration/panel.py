"""The panel of certificates and buttons above a configuration's form."""

from dataclasses import dataclass
from enum import StrEnum

from django.http import HttpRequest

from udr_integration.connection import client_certificates, client_keys, server_trust
from udr_integration.connection.certificate_summary import CertificateSummary
from udr_integration.connection.check import (
    Status,
    Step,
    check_connection,
    text_for_admin,
    worst_of,
)
from udr_integration.connection.health import Health, State, health_of
from udr_integration.limits.fingerprints import fingerprint_of
from udr_integration.models import XRoadConfiguration
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.xroad import InvalidValue, UdrError

from . import activation

_PASSED_CHECK = "udr_passed_check"  # This session key names the settings that last passed a check.


class Button(StrEnum):
    MAKE = "make"
    DOWNLOAD = "download"  # This downloads the newest client certificate.
    USE = "use"
    CHECK = "check"
    SWITCH = "switch"


@dataclass(frozen=True)
class MadeCertificate:
    row: ClientCertificate
    summary: CertificateSummary
    problem: str  # This says why the key cannot be used, and is empty if it can.


def panel(request: HttpRequest, configuration: XRoadConfiguration) -> dict[str, object]:
    """Return the context for `panel.html`."""
    client_certificates.reencrypt_keys(configuration)
    made = _made_certificates(configuration)
    return {
        "configuration": configuration,
        "uses_tls": uses_tls(configuration),
        "trusted": server_trust.trusted(configuration),
        "made": made,
        "can_switch": activation.can_switch_to(request, configuration),
        "main_button": _main_button(request, configuration, made),
    }


def uses_tls(configuration: XRoadConfiguration) -> bool:
    """Return whether the security server's address uses https, without validating any setting."""
    return configuration.security_server_url.lower().startswith("https:")


def run_check(request: HttpRequest, configuration: XRoadConfiguration) -> list[Step]:
    """Run the connection check, and return the result of each step.

    Whether the check passed is stored in the session. The panel uses that result to highlight the
    button that the user should press next.
    """
    steps = list(check_connection(configuration))
    passed = worst_of(steps) is not Status.FAIL
    request.session[_PASSED_CHECK] = _settings_key(configuration) if passed else None
    return steps


def _has_passed_check(request: HttpRequest, configuration: XRoadConfiguration) -> bool:
    passed = request.session.get(_PASSED_CHECK)
    return bool(passed) and passed == _settings_key(configuration)


def _settings_key(configuration: XRoadConfiguration) -> str:
    try:
        client = client_certificates.client_for(configuration)
    except UdrError:
        return ""
    return f"{configuration.pk} {client.subsystem} {fingerprint_of(client)}"


def _made_certificates(configuration: XRoadConfiguration) -> list[MadeCertificate]:
    """Return the client certificates that were made in the admin, for display in the panel.

    If `client_certificate_file` is set, booking uses that file and ignores the certificates in the
    database. In that case, return only the certificate that was made for a renewal, if there is
    one.
    """
    made = []
    for row in client_certificates.made_for(configuration):
        if configuration.client_certificate_file and not row.is_next:
            continue
        problem = ""
        try:
            client_keys.decrypt(row.certificate, row.encrypted_key)
        except InvalidValue as error:
            problem = text_for_admin(error)
        made.append(MadeCertificate(row, client_certificates.summary_of(row), problem))
    return made


def _main_button(
    request: HttpRequest, configuration: XRoadConfiguration, made: list[MadeCertificate]
) -> Button:
    """Return the button to highlight, which is the one that the user should press next."""
    health = health_of(configuration)
    is_proven = health.state is State.WORKING or _has_passed_check(request, configuration)
    can_switch = activation.can_switch_to(request, configuration)
    if can_switch and configuration.is_active:  # Another is active too, so nobody can book.
        return Button.SWITCH
    if uses_tls(configuration):
        button = _certificate_button(configuration, made, health, is_proven)
        if button is not None:
            return button
    return Button.SWITCH if can_switch and is_proven else Button.CHECK


def _certificate_button(
    configuration: XRoadConfiguration, made: list[MadeCertificate], health: Health, is_proven: bool
) -> Button | None:
    """Return the button for the next step in setting up a client certificate, or None."""
    if not made:
        if configuration.client_certificate_file:
            return Button.MAKE if _is_file_expiring(health) else None
        # Under HTTPS NO AUTH, the connection works without a client certificate.
        return None if is_proven else Button.MAKE
    newest = made[-1]
    if newest.problem or newest.summary.status != "pass":
        return Button.MAKE
    if is_proven and not newest.row.is_next:
        return None
    if not client_certificates.was_downloaded(newest.row):
        return Button.DOWNLOAD
    return Button.USE if newest.row.is_next else None


def _is_file_expiring(health: Health) -> bool:
    return any(
        field == "client_certificate_file" and summary.status != "pass"
        for field, summary in health.certificates
    )
