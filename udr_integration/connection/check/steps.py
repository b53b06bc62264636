"""The steps of the connection check.

The WSDL step is in `wsdl_step.py`. `STEPS` in `__init__.py` sets the order in which the steps run.
"""

from dataclasses import dataclass
from functools import cached_property

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from udr_integration.connection import client_certificates
from udr_integration.connection.certificate_summary import CertificateSummary
from udr_integration.digiregistratuur import Client, codes, portal
from udr_integration.models.client_certificate import ClientCertificate
from udr_integration.models.configuration import XRoadConfiguration, client_of, label_of
from udr_integration.xroad import SecurityServer, UdrError, certificates, connections, tls
from udr_integration.xroad.metaservices import allowed_methods
from udr_integration.xroad.timeout import Deadline

from .results import Status, StepResult, facts_of, quoted

_DATE = "%d.%m.%Y"


@dataclass(frozen=True)
class CheckedConnection:
    configuration: XRoadConfiguration
    trying: ClientCertificate | None  # If set, this is used instead of the current certificate.

    @cached_property
    def client(self) -> Client:
        """Return the client to check.

        Raise `InvalidValue` if a setting is invalid or the private key cannot be decrypted.
        """
        return client_certificates.client_for(self.configuration, self.trying)


def check_settings(checked: CheckedConnection) -> StepResult:
    client = client_of(checked.configuration)  # The next step checks the client key.
    caller_and_provider = f"{client.subsystem} → {client.called_service.provider}."
    origins = _(
        "The app sends staff only to the addresses in the “Portal origins” field: %(origins)s. "
        "The connection check cannot tell whether these addresses are right. To test them, press "
        "a booking button in the clinic's system."
    ) % {"origins": quoted(", ".join(client.portal_origins))}
    warnings = warnings_about(client)
    status = Status.WARNING if warnings else Status.PASS
    return StepResult(status, " ".join([caller_and_provider, *warnings, origins]))


def warnings_about(client: Client) -> list[str]:
    """Return a warning for each setting that is valid but probably wrong."""
    warnings = []
    if not codes.has_usual_check_digit(client.organization.code):
        text = _(
            "The organisation's registry code has an unusual check digit, so it may be mistyped. "
            "Check the code in the business register."
        )
        warnings.append(text)
    test_portals = [origin for origin in client.portal_origins if origin in portal.TEST_PORTALS]
    if test_portals and client.subsystem.instance.upper() == "EE":
        text = _(
            "This configuration uses the production instance EE, but the “Portal origins” field "
            "lists a test portal: %(origins)s. Ask TEHIK for the production portal's address, and "
            "enter it in that field."
        )
        warnings.append(text % {"origins": ", ".join(test_portals)})
    return warnings


def check_certificates(checked: CheckedConnection) -> StepResult:
    server = checked.client.server
    tls.context(server)  # This raises if a certificate or a key cannot be loaded.
    summaries = {
        field: CertificateSummary.of(each) for field, each in tls.configured(server).items()
    }
    if not summaries:
        return StepResult(Status.PASS, _("This configuration has no certificates."))

    sentences = [_validity(field, summary) for field, summary in summaries.items()]
    trusted = [CertificateSummary.of(each) for each in tls.trusted(server)]
    if len(trusted) > 1:
        valid = [summary for summary in trusted if summary.status != Status.FAIL]
        counts = ngettext(
            "%(valid)s of the %(trusted)s trusted server certificates is valid today.",
            "%(valid)s of the %(trusted)s trusted server certificates are valid today.",
            len(valid),
        )
        sentences.append(counts % {"trusted": len(trusted), "valid": len(valid)})

    text = " ".join(sentences)
    statuses = {summary.status for summary in summaries.values()}
    if Status.FAIL in statuses:
        # By default X-Road lets an expired client certificate through, so the later steps may pass.
        return StepResult(Status.FAIL, text, later_steps_can_run=True)
    if Status.WARNING in statuses:
        return StepResult(Status.WARNING, text)
    return StepResult(Status.PASS, text)


def _validity(field: str, summary: CertificateSummary) -> str:
    dates = _("%(name)s: valid from %(start)s to %(end)s.") % {
        "name": label_of(field),
        "start": summary.start.strftime(_DATE),
        "end": summary.end.strftime(_DATE),
    }
    if summary.status == Status.FAIL:
        advice = _(
            "This certificate is not valid today. "
            "Renew it, or check that the application server's clock is correct."
        )
        return dates + " " + advice
    if summary.status == Status.WARNING:
        return dates + " " + _("Renew it soon.")
    return dates


def check_reachability(checked: CheckedConnection) -> StepResult:
    server = checked.client.server
    connections.reach(server, Deadline(server.timeout)).close()
    host, port = server.address
    return StepResult(Status.PASS, f"{host}:{port}")


def check_handshake(checked: CheckedConnection) -> StepResult:
    server = checked.client.server
    if not server.uses_tls:
        text = _("The address uses http, so personal data is sent unencrypted. Use https instead.")
        return StepResult(Status.WARNING, text)
    # A resumed session would hide whether the server still accepts the client certificate.
    tls.client_for(server).sessions.clear()
    try:
        in_use = connections.verified_certificate(server)
    except UdrError as error:
        if error.code == "tls_failed" and "is not valid for" in error.detail:
            return _wrong_name(server)
        raise

    # `check_certificates` looked at the longest-lasting certificate. The server may use another.
    summary = CertificateSummary.of(in_use)
    is_older = (
        in_use in tls.trusted(server) and in_use != tls.configured(server)["server_certificate"]
    )
    if is_older and summary.status == Status.WARNING:
        text = _(
            "The server's current certificate is trusted, but it expires on %(end)s. A newer "
            "certificate is already uploaded here. Switch the security server to the newer "
            "certificate before that date."
        )
        return StepResult(Status.WARNING, text % {"end": summary.end.strftime(_DATE)})
    return StepResult(Status.PASS, _("The server's certificate is trusted."))


def _wrong_name(server: SecurityServer) -> StepResult:
    names = ", ".join(certificates.names(connections.unverified_certificate(server)))
    text = _(
        "The server's certificate was not issued for the host name %(name)s. It was issued for: "
        "%(names)s. Use one of the certificate's host names in the “Security server address” field "
        "or in the “Server name” field."
    )
    return StepResult(Status.FAIL, text % {"name": server.tls_name, "names": quoted(names) or "–"})


def check_access(checked: CheckedConnection) -> StepResult:
    client = checked.client
    service = client.called_service
    try:
        allowed = allowed_methods(client.server, client.subsystem, service.provider)
    except UdrError as error:
        # If metaservices are switched off, the server says that allowedMethods itself is unknown.
        if error.code != "unknown_service" or "allowedMethods" not in error.detail:
            raise
        text = _(
            "The check could not find out whether your subsystem may call TEHIK's service. The "
            "security server cannot list the allowed services, because its metaservices are "
            "switched off (%(cause)s). To test your access, try a real booking."
        )
        return StepResult(Status.WARNING, text % {"cause": facts_of(error)})
    if (service.code, service.version) in allowed:
        text = _(
            "Your subsystem may call %(service)s. The check cannot tell whether TEHIK's service is "
            "currently switched on."
        )
        return StepResult(Status.PASS, text % {"service": service.code})

    versions = sorted(version or "–" for code, version in allowed if code == service.code)
    if not versions:  # The list cannot tell a misspelt service from a denied one.
        text = _(
            "%(service)s is not among the services that your subsystem may call. Check the "
            "spelling of the service code. If the spelling is right, ask TEHIK to give your "
            "subsystem access to the service. (access_denied)"
        )
        return StepResult(Status.FAIL, text % {"service": service.code})
    detail = _("allowed versions: %(versions)s") % {"versions": ", ".join(versions)}
    raise UdrError("unknown_service", detail)
