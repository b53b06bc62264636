"""From a posted button to a launch request. The sequence records even a click refused here."""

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
            if _is_sent_by_script(request):  # It could not follow our redirect to another site.
                raise UdrError("not_a_navigation")
    except UdrError as refusal:
        return replace(launch, refusal=refusal)
    return launch


def _is_sent_by_script(request: HttpRequest) -> bool:
    headers = request.headers
    return (
        headers.get("Sec-Fetch-Mode") == "cors"  # Any script, but only over HTTPS or on loopback.
        or headers.get("X-Requested-With") == "XMLHttpRequest"
        or "turbo-stream" in headers.get("Accept", "")
        or any(name in headers for name in _SCRIPT_HEADERS)
    )


def require_csrf(request: HttpRequest) -> None:
    """Left to the middleware, a failure would be the host's bare 403 page and leave no record.

    It is an everyday event: signing in again in another tab changes the token.
    """
    if csrf_rejection(request) is not None:
        raise UdrError("stale_page")


def csrf_rejection(request: HttpRequest) -> HttpResponse | None:
    """What the host's CSRF middleware, which may be a subclass, says of a view not exempt."""
    for middleware in host_middleware(CSRF_MIDDLEWARE) or [CsrfViewMiddleware]:
        rejection: HttpResponse | None = middleware(_view).process_view(request, _view, (), {})
        if rejection is not None:
            return rejection
    return None


def _view(_request: HttpRequest) -> HttpResponse:
    """The middleware only looks at it."""
    raise NotImplementedError
