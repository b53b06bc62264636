"""The connection check: five steps, each saying what to do next. It sends no patient."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from django.db import models
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ..digiregistratuur import Client, codes
from ..errors import advice
from ..errors.codes import ERRORS
from ..errors.reasons import REASONS, UNUSUAL_CHECK_DIGIT
from ..models.client_certificate import ClientCertificate
from ..models.configuration import XRoadConfiguration, client_of, label_of
from ..xroad import InvalidValue, UdrError, certificates, connections, sockets, tls
from ..xroad.metaservices import allowed_methods
from ..xroad.values import printable
from . import client_certificates, health
from .certificate_summary import CertificateSummary


class Status(models.TextChoices):
    PASS = "pass", gettext_lazy("Pass")
    WARNING = "warning", gettext_lazy("Warning")
    FAIL = "fail", gettext_lazy("Fail")
    SKIPPED = "skipped", gettext_lazy("Skipped")


Finding = tuple[Status, str]


@dataclass(frozen=True)
class Step:
    title: str
    status: Status
    text: str


def check_connection(
    configuration: XRoadConfiguration, trying: ClientCertificate | None = None
) -> Iterator[Step]:
    def client() -> Client:
        return client_certificates.client_for(configuration, trying)

    checks: dict[str, Callable[[], Finding]] = {
        _("Settings"): lambda: _settings(client_of(configuration)),
        _("Certificates"): lambda: _certificates(client()),
        _("Reaching the security server"): lambda: _reachability(client()),
        "TLS": lambda: _handshake(client()),
        _("Right to the service (allowedMethods)"): lambda: _access(client()),
    }
    client_certificates.reencrypt_keys(configuration)
    has_failed = False
    for title, check in checks.items():
        try:
            skipped = (Status.SKIPPED, _("Mend the failed step first."))
            status, text = skipped if has_failed else check()
        except UdrError as error:
            status, text = Status.FAIL, explained(error)
        has_failed |= status is Status.FAIL
        yield Step(title, status, text)


def explained(error: UdrError) -> str:
    if isinstance(error, InvalidValue):
        return f"{label_of(error.field)}: {REASONS[error.reason]}"
    remedy = advice.remedy(error.code, error.detail, error.fault_code)
    facts = ", ".join(filter(None, (error.code, error.fault_code, error.detail, error.fault_id)))
    return f"{ERRORS[error.code].sentence} {remedy} ({printable(facts[:1000])})"


def _settings(client: Client) -> Finding:
    route = f"{client.subsystem} → {client.called_service.provider}"
    if not codes.has_usual_check_digit(client.organization.code):
        return Status.WARNING, f"{route}. {UNUSUAL_CHECK_DIGIT}"
    return Status.PASS, route


def _certificates(client: Client) -> Finding:
    tls.context(client.server)
    findings = [_validity(*each) for each in health.certificates_of(client).items()]
    if not findings:
        return Status.PASS, _("None are set.")
    statuses = {status for status, _text in findings}
    worst = next(s for s in (Status.FAIL, Status.WARNING, Status.PASS) if s in statuses)
    return worst, " ".join(text for _status, text in findings)


def _validity(field: str, summary: CertificateSummary) -> Finding:
    days = {"start": f"{summary.start:%d.%m.%Y}", "end": f"{summary.end:%d.%m.%Y}"}
    text = _("%(name)s: valid from %(start)s to %(end)s.") % {"name": label_of(field), **days}
    if summary.status == Status.FAIL:
        text += " " + _("It is not valid today: renew it, or check the clock.")
    elif summary.status == Status.WARNING:
        text += " " + _("Renew it soon.")
    return Status(summary.status), text


def _reachability(client: Client) -> Finding:
    server = client.server
    sockets.reach(server, sockets.Deadline(server.timeout)).close()
    return Status.PASS, "{}:{}".format(*server.address)


def _handshake(client: Client) -> Finding:
    server = client.server
    if not server.uses_tls:
        return Status.WARNING, _("Not in use: personal data travels unencrypted. Prefer https.")
    try:
        connections.verified_certificate(server)
    except UdrError as error:
        if error.code != "tls_failed" or "is not valid for" not in error.detail:
            raise
        text = _(
            "The server's certificate is not for %(name)s. It holds these names: %(names)s. "
            "Put one of them into the address, or into the server name."
        )
        names = ", ".join(certificates.names(connections.unverified_certificate(server)))
        wanted = server.server_name or server.address[0]
        return Status.FAIL, text % {"name": wanted, "names": printable(names[:1000]) or "–"}
    return Status.PASS, _("The server's certificate is trusted.")


def _access(client: Client) -> Finding:
    service = client.called_service
    allowed = allowed_methods(client.server, client.subsystem, service.provider)
    if (service.code, service.version) not in allowed:
        others = sorted(version or "–" for code, version in allowed if code == service.code)
        if not others:
            raise UdrError("access_denied")
        raise UdrError("unknown_service", _("allowed versions: %s") % ", ".join(others))
    text = _("%(service)s is allowed. A service that is switched off is listed too.")
    return Status.PASS, text % {"service": service.code}
