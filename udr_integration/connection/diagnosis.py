"""The connection check: five steps, each saying what to do next. It sends no patient."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from ..audit.entries import storable
from ..digiregistratuur import codes
from ..errors.codes import KINDS
from ..errors.reasons import REASONS, UNUSUAL_CHECK_DIGIT
from ..models.configuration import XRoadConfiguration, client_of, server_of
from ..xroad import InvalidValue, UdrError, connection, tls
from ..xroad.metaservices import allowed_methods

_EXPIRY_WARNING = timedelta(days=30)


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


def diagnose(configuration: XRoadConfiguration) -> Iterator[Step]:
    checks: dict[str, Callable[[XRoadConfiguration], Finding]] = {
        _("Settings"): _settings,
        _("Certificates"): _certificates,
        _("Reaching the security server"): _reachability,
        "TLS": _handshake,
        _("Right to the service (allowedMethods)"): _access,
    }
    has_failed = False
    for title, check in checks.items():
        try:
            skipped = (Status.SKIPPED, _("Mend the failed step first."))
            status, text = skipped if has_failed else check(configuration)
        except UdrError as error:
            status, text = Status.FAIL, _advice(error)
        has_failed |= status is Status.FAIL
        yield Step(title, status, text)


def _settings(configuration: XRoadConfiguration) -> Finding:
    client = client_of(configuration)
    route = f"{client.subsystem} → {client.called_service.provider}"
    if not codes.has_usual_check_digit(configuration.organization_code):
        return Status.WARNING, f"{route}. {UNUSUAL_CHECK_DIGIT}"
    return Status.PASS, route


def _certificates(configuration: XRoadConfiguration) -> Finding:
    server = server_of(configuration)
    tls.context(server)
    findings = [_validity(*each) for each in tls.certificates(server).items()]
    if not findings:
        return Status.PASS, _("None are set.")
    statuses = {status for status, _text in findings}
    worst = next(s for s in (Status.FAIL, Status.WARNING, Status.PASS) if s in statuses)
    return worst, " ".join(text for _status, text in findings)


def _validity(field: str, certificate: x509.Certificate) -> Finding:
    now = datetime.now(UTC)
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    values = {"name": _label(field), "start": f"{start:%d.%m.%Y}", "end": f"{end:%d.%m.%Y}"}
    text = _("%(name)s: valid from %(start)s to %(end)s.") % values
    if not start <= now <= end:
        return Status.FAIL, text + " " + _("It is not valid today: renew it, or check the clock.")
    if end - now < _EXPIRY_WARNING:
        return Status.WARNING, text + " " + _("Renew it soon.")
    return Status.PASS, text


def _reachability(configuration: XRoadConfiguration) -> Finding:
    server = server_of(configuration)
    connection.reach(server, connection.Deadline(server.timeout)).close()
    return Status.PASS, "{}:{}".format(*server.address)


def _handshake(configuration: XRoadConfiguration) -> Finding:
    server = server_of(configuration)
    if not server.uses_tls:
        return Status.WARNING, _("Not in use: personal data travels unencrypted. Prefer https.")
    connection.connect(server, connection.Deadline(server.timeout)).close()
    return Status.PASS, _("The server's certificate is trusted.")


def _access(configuration: XRoadConfiguration) -> Finding:
    client = client_of(configuration)
    service = client.called_service
    allowed = allowed_methods(client.server, client.subsystem, service.provider)
    if not allowed & {(service.code, service.version), (service.code, "")}:
        is_other_version = any(code == service.code for code, _version in allowed)
        raise UdrError("unknown_service" if is_other_version else "access_denied")
    text = _("%(service)s is allowed. A service that is switched off is listed too.")
    return Status.PASS, text % {"service": service.code}


def _advice(error: UdrError) -> str:
    if isinstance(error, InvalidValue):
        return f"{_label(error.field)}: {REASONS[error.reason]}"
    kind = KINDS[error.code]
    facts = ", ".join(filter(None, (error.code, error.fault_code, error.detail, error.fault_id)))
    return f"{kind.sentence} {kind.remedy} ({storable(facts[:1000])})"


def _label(name: str) -> str:
    labels = {field.name: field.verbose_name for field in XRoadConfiguration._meta.fields}
    return str(capfirst(labels[name]))
