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

    If the click is invalid, for example because the button has expired, no error is raised. The
    error is stored in the `refusal` field of the `LaunchRequest`, so that it can be written to the
    audit log later.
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
    write no audit record. A failed check is common and usually innocent: when a user signs in again
    in another tab, the CSRF token in their open pages becomes invalid.
    """
    if csrf_rejection(request) is not None:
        raise UdrError("stale_page")


def csrf_rejection(request: HttpRequest) -> HttpResponse | None:
    """Run the CSRF check. Return None if the request passes, or the error response if it fails.

    If the host has its own subclass of `CsrfViewMiddleware`, the check uses that subclass.
    """
    for middleware in host_middleware(CSRF_MIDDLEWARE) or [CsrfViewMiddleware]:
        rejection: HttpResponse | None = middleware(_view).process_view(request, _view, (), {})
        if rejection is not None:
            return rejection
    return None


def _view(_request: HttpRequest) -> HttpResponse:
    """Serve as a dummy view, because Django's CSRF middleware requires a view as an argument.

    The middleware never calls this view. It only checks that the view is not marked `csrf_exempt`.
    """
    raise NotImplementedError
