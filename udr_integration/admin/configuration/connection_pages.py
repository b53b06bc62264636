"""The views behind the buttons above a configuration's form."""

from collections.abc import Callable

from django.contrib import messages
from django.contrib.admin import ModelAdmin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from udr_integration.admin.pages import admin_page
from udr_integration.audit.chain.changes import acting_as
from udr_integration.booking import non_atomic
from udr_integration.booking.context import BookingContext
from udr_integration.connection import client_certificates, server_trust
from udr_integration.connection.check import (
    Status,
    Step,
    check_connection,
    text_for_admin,
    worst_of,
)
from udr_integration.connection.check.wsdl_step import why_no_wsdl
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError
from udr_integration.xroad.metaservices import get_wsdl

from . import activation, panel

View = Callable[..., HttpResponse]
_ROUTE_PREFIX = "udr_integration_xroadconfiguration"


class ConnectionPages:
    def __init__(self, model_admin: "ModelAdmin[XRoadConfiguration]") -> None:
        self._admin = model_admin

    def routes(self) -> list[URLPattern]:
        return [
            self._route("check/", self._check, "check"),
            self._route("wsdl/", self._wsdl, "wsdl"),
            self._route("switch/", self._button(self._switch), "switch"),
            self._route("certificates/", self._button(self._make), "make"),
            self._route("certificates/<int:number>/", self._download, "download"),
            self._route("certificates/<int:number>/use/", self._button(self._use), "use"),
            self._route("server-certificates/remove/", self._button(self._remove), "remove"),
        ]

    def url(self, name: str, configuration: XRoadConfiguration) -> str:
        site = self._admin.admin_site.name
        return reverse(f"admin:{_ROUTE_PREFIX}_{name}", args=[configuration.pk], current_app=site)

    def _route(self, ending: str, page: View, name: str) -> URLPattern:
        """Return a URL pattern for the view function `page`.

        Before `page` is called, the configuration is loaded and the user's permission to change it
        is checked. `page` receives the configuration as an argument.
        """

        @sensitive_variables()
        def view(request: HttpRequest, pk: int, **kwargs: int) -> HttpResponse:
            try:
                configuration = self._admin.get_queryset(request).get(pk=pk)
                if not self._admin.has_change_permission(request, configuration):
                    raise PermissionDenied
                with acting_as(BookingContext.of(request).actor()):
                    return page(request, configuration, **kwargs)
            except XRoadConfiguration.DoesNotExist:
                return self._not_found(request)
            except client_certificates.ChangedSinceCheck:
                text = _(
                    "Nothing was done, because someone edited this configuration while the "
                    "connection check was running. Review the settings and press the button again."
                )
                return self._back(request, configuration, text, messages.ERROR)
            except UdrError as error:
                return self._back(request, configuration, text_for_admin(error), messages.ERROR)

        admin_view = non_atomic(self._admin.admin_site.admin_view(view))
        return path(f"<int:pk>/{ending}", admin_view, name=f"{_ROUTE_PREFIX}_{name}")

    def _button(self, action: View) -> View:
        """Return a view that runs `action` on a POST, and redirects a GET to the change form.

        A GET arrives when a user presses the button after their session has expired. Django asks
        the user to sign in, and then redirects them to the button's URL.
        """

        def page(
            request: HttpRequest, configuration: XRoadConfiguration, **kwargs: int
        ) -> HttpResponse:
            if request.method != "POST":
                return redirect(self.url("change", configuration))
            return action(request, configuration, **kwargs)

        return page

    def _check(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        steps = []
        if request.method == "POST":  # Following a link must not connect to any server.
            steps = panel.run_check(request, configuration)
        text = _("The saved settings were checked.")
        return self._check_page(request, configuration, steps, text)

    def _check_page(
        self, request: HttpRequest, configuration: XRoadConfiguration, steps: list[Step], done: str
    ) -> HttpResponse:
        return admin_page(
            self._admin,
            request,
            "check",
            _("Connection check"),
            configuration=configuration,
            notice=activation.booking_notice(request),
            steps=steps,
            worst=worst_of(steps),
            done=done,
        )

    def _wsdl(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        if request.method == "POST":  # Following a link must not connect to any server.
            try:
                return _wsdl_attachment(configuration)
            except UdrError as error:
                messages.error(request, why_no_wsdl(error))
        return redirect("../check/")

    def _switch(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        # When the adapter chooses, the other active configurations are in use and must stay so.
        if BookingContext.of(request).adapter_chooses:
            text = _(
                "To use this configuration, tick “Active” and save. Your system uses several "
                "configurations at once, so you cannot use the button “Switch booking to this "
                "configuration”, which would deactivate all the others."
            )
            return self._back(request, configuration, text, messages.ERROR)
        checked = client_certificates.client_for(configuration)
        steps = panel.run_check(request, configuration)
        if worst_of(steps) is Status.FAIL:
            text = _("This configuration was not made active. Nothing has changed.")
            return self._check_page(request, configuration, steps, text)
        try:
            activation.switch_to(self._admin, request, configuration, checked)
        except activation.OthersConfiguration:
            text = _(
                "This configuration was not made active, because you do not have permission to "
                "deactivate the one that is in use now. Ask an administrator to make the switch."
            )
            return self._back(request, configuration, text, messages.ERROR)
        text = _("“%(name)s” is now the only active configuration.") % {"name": configuration.name}
        if worst_of(steps) is Status.PASS:
            return self._back(request, configuration, text, messages.SUCCESS)
        warnings = [f"{each.title}: {each.text}" for each in steps if each.status is Status.WARNING]
        text = " ".join([text, _("The connection check gave a warning."), *warnings])
        return self._back(request, configuration, text, messages.WARNING)

    def _make(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        if not panel.uses_tls(configuration):
            return self._needs_https(request, configuration)
        try:
            client_certificates.make(
                configuration,
                only_first="first" in request.POST,
                replacing=request.POST.get("replacing", ""),
            )
        except client_certificates.AlreadyMade as obstacle:
            if not obstacle.row.is_next:
                text = _("A client certificate has already been made. It is shown below.")
                return self._back(request, configuration, text, messages.WARNING)
            return admin_page(
                self._admin,
                request,
                "replace_certificate",
                _("Replace the next client certificate?"),
                configuration=configuration,
                summary=client_certificates.summary_of(obstacle.row),
            )
        text = _(
            "Download the new certificate, and add it in the security server under “Internal "
            "servers”."
        )
        return self._back(request, configuration, text, messages.SUCCESS)

    def _download(
        self, request: HttpRequest, configuration: XRoadConfiguration, number: int
    ) -> HttpResponse:
        row = client_certificates.made_for(configuration).filter(pk=number).first()
        if row is None:
            return self._was_replaced(request, configuration)
        client_certificates.record_download(configuration, row, BookingContext.of(request).actor())
        name = f"udr-client-{client_certificates.summary_of(row).end:%Y-%m-%d}.pem"
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return HttpResponse(row.certificate, "application/x-pem-file", headers=headers)

    def _use(
        self, request: HttpRequest, configuration: XRoadConfiguration, number: int
    ) -> HttpResponse:
        row = client_certificates.made_for(configuration).filter(pk=number).first()
        if row is None:
            return self._was_replaced(request, configuration)
        if not client_certificates.client_for(configuration, row).server.identity:
            return self._needs_https(request, configuration)
        if not row.is_next:
            messages.info(request, _("That client certificate is already in use."))
            return self._check(request, configuration)
        steps = list(check_connection(configuration, trying=row))
        passed = worst_of(steps) is not Status.FAIL
        if passed and client_certificates.take_into_use(configuration, row):
            text = _(
                "The new client certificate is now in use. "
                "You can remove the old one from the security server."
            )
        else:
            text = _("The new client certificate is not in use yet. Nothing has changed.")
        return self._check_page(request, configuration, steps, text)

    def _remove(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        fingerprint = request.POST.get("fingerprint", "")
        trusted = {each.fingerprint: each for each in server_trust.trusted(configuration)}
        if fingerprint not in trusted:
            text = _("That server certificate has already been removed.")
            return self._back(request, configuration, text, messages.WARNING)
        # The last certificate cannot be removed at all, so there is nothing to confirm.
        if "confirmed" not in request.POST and len(trusted) > 1:
            usage = server_trust.usage_of(configuration, fingerprint)
            if usage is not server_trust.Usage.UNUSED:
                return admin_page(
                    self._admin,
                    request,
                    "remove_certificate",
                    _("Remove this server certificate?"),
                    configuration=configuration,
                    summary=trusted[fingerprint],
                    is_in_use=usage is server_trust.Usage.IN_USE,
                )
        try:
            server_trust.remove(configuration, fingerprint)
        except server_trust.LastTrusted:
            text = _(
                "This is the only server certificate, so it cannot be removed. Upload another "
                "server certificate first."
            )
            return self._back(request, configuration, text, messages.ERROR)
        text = _("The server certificate has been removed. Check the connection now.")
        return self._back(request, configuration, text, messages.SUCCESS)

    def _not_found(self, request: HttpRequest) -> HttpResponse:
        response = admin_page(self._admin, request, "no_configuration", _("No such configuration"))
        response.status_code = 404
        return response

    def _was_replaced(
        self, request: HttpRequest, configuration: XRoadConfiguration
    ) -> HttpResponse:
        text = _(
            "The client certificate that you chose has been replaced since you opened the page. "
            "The current certificates are shown below."
        )
        return self._back(request, configuration, text, messages.WARNING)

    def _needs_https(self, request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
        text = _(
            "A client certificate works only with an https address. "
            "Change the security server address first."
        )
        return self._back(request, configuration, text, messages.ERROR)

    def _back(
        self, request: HttpRequest, configuration: XRoadConfiguration, text: str, level: int
    ) -> HttpResponse:
        self._admin.message_user(request, text, level)
        return redirect(self.url("change", configuration))


def _wsdl_attachment(configuration: XRoadConfiguration) -> HttpResponse:
    """Fetch the provider's WSDL and return it as a download, without storing it."""
    client = client_certificates.client_for(configuration)
    service = client.called_service
    wsdl = get_wsdl(client.server, client.subsystem, service)
    name = f"{service.provider.instance}-{service.code}-{service.version}.wsdl"
    # If the file were served as XML, a browser could run a script in it with the admin's session.
    headers = {
        "Content-Disposition": content_disposition_header(as_attachment=True, filename=name),
        "X-Content-Type-Options": "nosniff",
    }
    return HttpResponse(wsdl.content, content_type="application/octet-stream", headers=headers)
