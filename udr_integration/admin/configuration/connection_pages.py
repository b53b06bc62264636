"""A configuration's connection check and client certificates."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables
from django.views.decorators.http import require_POST

from ...audit.chain import recording
from ...audit.chain.changes import acting_as
from ...audit.models import AuditEvent
from ...booking import non_atomic
from ...booking.context import BookingContext
from ...connection import client_certificates, client_keys
from ...connection.certificate_summary import CertificateSummary
from ...connection.check import Status, check_connection, explained
from ...models import XRoadConfiguration
from ...models.client_certificate import ClientCertificate
from ...xroad import InvalidValue, UdrError
from ..pages import admin_page, ambiguity

ConnectionView = Callable[..., HttpResponse]
_NAME = "udr_integration_xroadconfiguration"


def panel(configuration: XRoadConfiguration) -> dict[str, object]:
    """What stands above the configuration's form."""
    client_certificates.reencrypt_keys(configuration)
    has_file = bool(configuration.client_certificate_file)
    made = [
        row for row in client_certificates.made_for(configuration) if row.is_next or not has_file
    ]
    return {
        "configuration": configuration,
        "uses_tls": _uses_tls(configuration),
        "trusted": _trusted(configuration),
        "made": [(row, *_summary_and_problem(row)) for row in made],
    }


def _uses_tls(configuration: XRoadConfiguration) -> bool:
    return configuration.security_server_url.lower().startswith("https:")


def _trusted(configuration: XRoadConfiguration) -> list[CertificateSummary]:
    with suppress(InvalidValue):
        return CertificateSummary.of_text(configuration.server_certificate)
    return []


def _summary_and_problem(row: ClientCertificate) -> tuple[CertificateSummary, str]:
    summary = CertificateSummary.of_text(row.certificate)[0]
    try:
        client_keys.decrypt(row.certificate, row.encrypted_key)
    except InvalidValue as error:
        return summary, explained(error)
    return summary, ""


class ConnectionPages:
    def __init__(self, model_admin: Any) -> None:
        self._admin = model_admin

    def routes(self) -> list[URLPattern]:
        pages: list[tuple[str, ConnectionView, str]] = [
            ("check/", self._check, "check"),
            ("certificates/", require_POST(self._make), "make"),
            ("certificates/<int:number>/", self._download, "download"),
            ("certificates/<int:number>/use/", require_POST(self._use), "use"),
        ]
        return [path(f"<int:pk>/{at}", self._guarded(p), name=f"{_NAME}_{n}") for at, p, n in pages]

    def _guarded(self, page: ConnectionView) -> ConnectionView:
        @sensitive_variables()
        def view(request: HttpRequest, pk: int, **kwargs: int) -> HttpResponse:
            configuration = get_object_or_404(self._admin.get_queryset(request), pk=pk)
            if not self._admin.has_change_permission(request, configuration):
                raise PermissionDenied
            try:
                with acting_as(BookingContext.of(request).actor()):
                    return page(request, configuration, **kwargs)
            except UdrError as error:
                return self._back(request, configuration, explained(error), messages.ERROR)

        guarded: ConnectionView = non_atomic(self._admin.admin_site.admin_view(view))
        return guarded

    def _check(
        self,
        request: HttpRequest,
        configuration: XRoadConfiguration,
        trying: ClientCertificate | None = None,
    ) -> HttpResponse:
        """Only a POST connects anywhere."""
        steps = list(check_connection(configuration, trying)) if request.method == "POST" else []
        failed = any(step.status is Status.FAIL for step in steps)
        is_taken = bool(
            trying and not failed and client_certificates.take_into_use(configuration, trying)
        )
        values = {"steps": steps, "failed": failed, "trying": trying, "is_taken": is_taken}
        values["notice"] = ambiguity(request)
        title = _("Connection check")
        return admin_page(
            self._admin, request, "check", title, configuration=configuration, **values
        )

    def _use(
        self, request: HttpRequest, configuration: XRoadConfiguration, number: int
    ) -> HttpResponse:
        row = get_object_or_404(client_certificates.made_for(configuration), pk=number)
        if not client_certificates.client_for(configuration, row).server.identity:
            return self._needs_https(request, configuration)
        return self._check(request, configuration, row if row.is_next else None)

    def _make(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        if not _uses_tls(configuration):
            return self._needs_https(request, configuration)
        client_certificates.make(configuration)
        text = _("Download the new certificate, and add it in the security server.")
        return self._back(request, configuration, text, messages.SUCCESS)

    def _download(
        self, request: HttpRequest, configuration: XRoadConfiguration, number: int
    ) -> HttpResponse:
        row = get_object_or_404(client_certificates.made_for(configuration), pk=number)
        actor, action = BookingContext.of(request).actor(), AuditEvent.Action.CERTIFICATE_DOWNLOADED
        recording.record_event(
            recording.event(actor, action, *client_certificates.details(configuration, row))
        )
        name = f"udr-client-{CertificateSummary.of_text(row.certificate)[0].end:%Y-%m-%d}.pem"
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return HttpResponse(row.certificate, "application/x-pem-file", headers=headers)

    def _needs_https(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        text = _("A client certificate needs an https address.")
        return self._back(request, configuration, text, messages.ERROR)

    def _back(
        self, request: HttpRequest, to: XRoadConfiguration, text: str, level: int
    ) -> HttpResponse:
        self._admin.message_user(request, text, level)
        site = self._admin.admin_site.name
        return redirect(reverse(f"admin:{_NAME}_change", args=[to.pk], current_app=site))
