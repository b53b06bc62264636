"""Turn the POST from a button into a `LaunchRequest`."""

from dataclasses import replace

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import CsrfViewMiddleware

from udr_integration.booking.launch_request import REFERRAL, SEARCH, LaunchRequest
from udr_integration.conf import CSRF_MIDDLEWARE, host_middleware
from udr_integration.digiregistratuur import Filters
from udr_integration.errors.catching import guarded
from udr_integration.xroad import UdrError

from .references import Purpose, Reference

_BUTTON_PURPOSES = (Purpose.REFERRAL, Purpose.SEARCH, Purpose.SEARCH_FORM)
_SCRIPT_HEADERS = ("HX-Request", "X-Turbo-Request-Id", "Turbo-Frame", "X-Up-Version", "X-Up-Target")


def launch_request_of(request: HttpRequest) -> LaunchRequest:
    """Return a `LaunchRequest` that describes what the pressed button should open.

    If the click must be refused, the error is not raised but stored in the result's `refusal`
    field. The booking sequence then writes the refusal to the audit log.
    """
    try:
        with guarded():
            require_csrf(request)
            reference = Reference.posted(request, *_BUTTON_PURPOSES)
    except UdrError as refusal:
        return LaunchRequest(refusal=refusal)

    filters = reference.filters
    if reference.purpose is Purpose.SEARCH_FORM:
        filters = {name: request.POST.get(name, "") for name in Filters().by_name()}
    kind = REFERRAL if reference.purpose is Purpose.REFERRAL else SEARCH
    launch = LaunchRequest(kind, key=reference.key, digest=reference.digest, filters=filters)
    try:
        with guarded():
            reference.require_usable_by(request)
            # A script cannot follow the redirect to the portal, which is on another site.
            if _is_sent_by_script(request):
                raise UdrError("not_a_navigation")
    except UdrError as refusal:
        return replace(launch, refusal=refusal)
    return launch


def _is_sent_by_script(request: HttpRequest) -> bool:
    headers = request.headers
    # Browsers send Sec-Fetch-Mode only over HTTPS or on loopback, so the libraries' own headers
    # are checked too.
    return (
        headers.get("Sec-Fetch-Mode") == "cors"
        or headers.get("X-Requested-With") == "XMLHttpRequest"
        or "turbo-stream" in headers.get("Accept", "")
        or any(name in headers for name in _SCRIPT_HEADERS)
    )


def require_csrf(request: HttpRequest) -> None:
    """Raise the error `stale_page` if the request fails the CSRF check.

    The app runs this check itself, because Django's CSRF middleware would show a plain 403 page and
    write no audit record. Ordinary users often fail the check, because signing in again in another
    tab changes the CSRF token.
    """
    if csrf_rejection(request) is not None:
        raise UdrError("stale_page")


def csrf_rejection(request: HttpRequest) -> HttpResponse | None:
    """Run the CSRF check, and return the error response, or None if the request passes.

    If the host uses its own subclass of `CsrfViewMiddleware`, that subclass does the check.
    """
    for middleware in host_middleware(CSRF_MIDDLEWARE) or [CsrfViewMiddleware]:
        rejection: HttpResponse | None = middleware(_view).process_view(request, _view, (), {})
        if rejection is not None:
            return rejection
    return None


def _view(_request: HttpRequest) -> HttpResponse:
    """Act as the view that `csrf_rejection` passes to the CSRF middleware.

    The middleware only checks that this view is not marked `csrf_exempt`, and never calls it.
    """
    raise NotImplementedError
