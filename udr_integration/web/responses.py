"""The two ends of a click: on to the portal, or a page that explains."""

from urllib.parse import urlsplit

from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import get_script_prefix
from django.utils.http import url_has_allowed_host_and_scheme

from .. import compat
from ..booking.result import Result
from ..conf import conf
from ..errors.catching import type_and_place
from ..errors.codes import ERRORS
from .template_loader import get_template


class _PortalRedirect(HttpResponseRedirect):
    status_code = 303  # After a 307 the browser would post our CSRF token to the portal.

    def __repr__(self) -> str:
        return "<redirect to the portal>"  # The inherited one shows the URL.


def to_portal(request: HttpRequest, url: str) -> HttpResponse:
    if conf.handoff_page:
        response = _handoff_page(request, url)
    else:
        response = _PortalRedirect("")
        response["Location"] = url  # Set apart, because the constructor would re-encode it.
    response["Referrer-Policy"] = "no-referrer"
    return response


def error_page(request: HttpRequest, result: Result) -> HttpResponse:
    values = {
        "code": result.error_code,
        "sentence": result.message,
        "who": ERRORS[result.error_code].advice,
        "reference": result.message_id,
        "back": way_back(request),
    }
    response = HttpResponse(get_template("error").render(values, request), status=result.status)
    if result.retry_after:
        response["Retry-After"] = result.retry_after
    if result.status == 405:
        response["Allow"] = "POST"
    compat.mark_as_logged(response)
    return response


def way_back(request: HttpRequest) -> str:
    """The clinic's page. The referrer comes first: a button may have arrived in a fragment."""
    referrer = request.headers.get("Referer", "") if request.method == "POST" else ""
    for url in (referrer, request.POST.get("back", ""), request.GET.get("back", "")):
        if _is_a_page_of_the_host(url, request):
            return url
    return get_script_prefix()


def _is_a_page_of_the_host(url: str, request: HttpRequest) -> bool:
    if not url_has_allowed_host_and_scheme(url, request.get_host()):
        return False
    parts = urlsplit(url)
    is_only_the_origin = parts.path in {"", "/"} and not parts.query  # By a strict referrer policy.
    return parts.path != request.path and not is_only_the_origin


def _handoff_page(request: HttpRequest, url: str) -> HttpResponse:
    template = get_template("handoff")
    try:
        return HttpResponse(template.render({"url": url, "back": way_back(request)}, request))
    except Exception as error:  # Its text may quote the URL, so not even DEBUG shows it.
        raise RuntimeError(f"handoff.html failed: {type_and_place(error)}") from None
