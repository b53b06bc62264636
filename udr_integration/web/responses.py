"""The two ends of a click: on to the portal, or a page that explains."""

from urllib.parse import urlsplit

from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import get_script_prefix
from django.utils.http import url_has_allowed_host_and_scheme

from ..booking.launch_request import Result
from ..conf import conf
from ..errors.codes import ERRORS
from . import template_loader


class _PortalRedirect(HttpResponseRedirect):
    status_code = 303  # After a 307 the browser would post our CSRF token to the portal.

    def __repr__(self) -> str:
        return "<redirect to the portal>"  # The inherited one shows the URL.


def to_portal(request: HttpRequest, url: str) -> HttpResponse:
    response: HttpResponse
    if conf.handoff_page:
        response = HttpResponse(_page("handoff", request, url=url))
    else:
        response = _PortalRedirect("")
        response["Location"] = url  # Set apart, because the constructor would re-encode it.
    response["Referrer-Policy"] = "no-referrer"
    return response


def error_page(request: HttpRequest, result: Result) -> HttpResponse:
    code, who = result.error_code, ERRORS[result.error_code].who
    context = {"code": code, "sentence": result.message, "who": who, "reference": result.message_id}
    response = HttpResponse(_page("error", request, **context), status=result.status)
    if result.retry_after:
        response["Retry-After"] = result.retry_after
    if result.status == 405:
        response["Allow"] = "POST"
    # Django would log a second line, and for a 5xx mail the admins a report naming the user.
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response


def way_back(request: HttpRequest) -> str:
    """The clinic's page. The referrer comes first: a button may have arrived in a fragment."""
    referrer = request.headers.get("Referer", "") if request.method == "POST" else ""
    for url in (referrer, request.POST.get("back", ""), request.GET.get("back", "")):
        is_ours = url_has_allowed_host_and_scheme(url, request.get_host())
        # A strict referrer policy leaves only the origin.
        if is_ours and (to := urlsplit(url)).path != request.path and (to.path[1:] or to.query):
            return url
    return get_script_prefix()


def _page(name: str, request: HttpRequest, **context: object) -> str:
    context["back"] = way_back(request)
    return str(template_loader.template(name).render(context, request))
