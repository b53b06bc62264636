"""The responses to a click: a redirect to the portal, or an error page."""

from django.http import HttpRequest, HttpResponse, HttpResponseRedirect

from udr_integration import compat
from udr_integration.booking.result import Result
from udr_integration.conf import conf
from udr_integration.errors.catching import type_and_place
from udr_integration.errors.codes import NEED_RELOAD

from .template_loader import get_template
from .way_back import way_back


class _PortalRedirect(HttpResponseRedirect):
    status_code = 303  # After a 307 the browser would post the CSRF token to the portal.

    def __repr__(self) -> str:
        return "<redirect to the portal>"  # The inherited method would show the login URL.


def to_portal(request: HttpRequest, url: str) -> HttpResponse:
    """Return a response that sends the browser to the portal's login URL.

    The response also tells the browser not to send a `Referer` header to the portal.
    """
    if conf.handoff_page:
        response = _handoff_page(request, url)
    else:
        response = _PortalRedirect("")
        response["Location"] = url  # The constructor would re-encode the URL.
    response["Referrer-Policy"] = "no-referrer"
    return response


def error_page(request: HttpRequest, result: Result) -> HttpResponse:
    values = {  # These names must not change, because hosts override the template.
        "code": result.error_code,
        "sentence": result.message,
        "who": result.advice,
        "reference": result.message_id,
        "back": way_back(request),
        "needs_reload": result.error_code in NEED_RELOAD,
    }
    response = HttpResponse(get_template("error").render(values, request), status=result.status)
    if result.retry_after:
        response["Retry-After"] = result.retry_after
    if result.status == 405:
        response["Allow"] = "POST"
    compat.mark_as_logged(response)
    return response


def _handoff_page(request: HttpRequest, url: str) -> HttpResponse:
    template = get_template("handoff")
    try:
        return HttpResponse(template.render({"url": url, "back": way_back(request)}, request))
    except Exception as error:
        # The exception's text may contain the login URL, so it is hidden even under DEBUG.
        raise RuntimeError(f"handoff.html failed: {type_and_place(error)}") from None
