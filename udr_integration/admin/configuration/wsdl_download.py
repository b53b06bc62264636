"""The provider's WSDL as a file, for an admin to send with a report. It is not stored."""

from typing import TYPE_CHECKING

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.http import content_disposition_header
from django.views.decorators.debug import sensitive_variables

from ...booking import non_atomic
from ...connection import client_certificates
from ...connection.check.wsdl_step import why_no_wsdl
from ...models import XRoadConfiguration
from ...xroad import UdrError
from ...xroad.metaservices import get_wsdl

if TYPE_CHECKING:
    from django.contrib.admin import ModelAdmin


def wsdl_route(model_admin: "ModelAdmin[XRoadConfiguration]") -> URLPattern:
    site = model_admin.admin_site

    @sensitive_variables()
    def download(request: HttpRequest, pk: int) -> HttpResponse:
        configuration = get_object_or_404(model_admin.get_queryset(request), pk=pk)
        if not model_admin.has_change_permission(request, configuration):
            raise PermissionDenied
        if request.method == "POST":  # As in the check, only a POST connects anywhere.
            try:
                return _attachment(configuration)
            except UdrError as error:
                model_admin.message_user(request, why_no_wsdl(error), messages.ERROR)
        check_page = "admin:udr_integration_xroadconfiguration_check"
        return redirect(reverse(check_page, args=[pk], current_app=site.name))

    view = non_atomic(site.admin_view(download))
    return path("<int:pk>/wsdl/", view, name="udr_integration_xroadconfiguration_wsdl")


def _attachment(configuration: XRoadConfiguration) -> HttpResponse:
    client = client_certificates.client_for(configuration)
    service = client.called_service
    wsdl = get_wsdl(client.server, client.subsystem, service)
    name = f"{service.provider.instance}-{service.code}-{service.version}.wsdl"
    # Never as XML: a browser would run a script in it as the admin's own.
    headers = {
        "Content-Disposition": content_disposition_header(as_attachment=True, filename=name),
        "X-Content-Type-Options": "nosniff",
    }
    return HttpResponse(wsdl.content, content_type="application/octet-stream", headers=headers)
