"""The provider's WSDL as a file, for an admin to send with a report. It is not stored."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import content_disposition_header

from udr_integration.connection import client_certificates
from udr_integration.connection.check.wsdl_step import why_no_wsdl
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError
from udr_integration.xroad.metaservices import get_wsdl


def download(request: HttpRequest, configuration: XRoadConfiguration) -> HttpResponse:
    """`ConnectionPages` routes it, and checks the user's right to the configuration."""
    if request.method == "POST":  # As in the check, only a POST connects anywhere.
        try:
            return _attachment(configuration)
        except UdrError as error:
            messages.error(request, why_no_wsdl(error))
    return redirect("../check/")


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
