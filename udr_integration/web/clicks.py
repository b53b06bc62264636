"""From a posted button to a launch request. A click refused here is still recorded by the sequence."""

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import CsrfViewMiddleware

from ..booking.launch_request import REFERRAL, SEARCH, LaunchRequest
from ..digiregistratuur import Filters
from ..errors.catching import tried
from ..xroad import UdrError
from .references import Purpose, Reference

_SCRIPT_MARKS = ("HX-Request", "X-Turbo-Request-Id", "Turbo-Frame", "X-Up-Version", "X-Up-Target")


def launch_request_of(request: HttpRequest) -> LaunchRequest:
    reference = tried(lambda: _reference(request))
    if isinstance(reference, UdrError):
        return LaunchRequest(refusal=reference)
    filters = reference.filters
    if reference.purpose is Purpose.SEARCH_FORM:
        filters = {name: request.POST.get(name, "") for name in Filters().by_name()}
    kind = REFERRAL if reference.purpose is Purpose.REFERRAL else SEARCH
    refusal = tried(lambda: _require_usable(request, reference))
    return LaunchRequest(kind, key=reference.key, filters=filters, refusal=refusal)


def _reference(request: HttpRequest) -> Reference:
    _require_csrf(request)
    return Reference.posted(request, Purpose.REFERRAL, Purpose.SEARCH, Purpose.SEARCH_FORM)


def _require_usable(request: HttpRequest, reference: Reference) -> None:
    reference.require_usable_by(request)
    if _is_sent_by_script(request):  # It could not follow our redirect to another site.
        raise UdrError("not_a_navigation")


def _is_sent_by_script(request: HttpRequest) -> bool:
    headers = request.headers
    return (
        headers.get("Sec-Fetch-Mode") == "cors"  # Any script, but only over HTTPS or on loopback.
        or headers.get("X-Requested-With") == "XMLHttpRequest"
        or "turbo-stream" in headers.get("Accept", "")
        or any(name in headers for name in _SCRIPT_MARKS)
    )


def _require_csrf(request: HttpRequest) -> None:
    """Left to the middleware, a failure would be the host's bare 403 page and leave no record.

    It is an everyday event: signing in again in another tab changes the token.
    """
    if CsrfViewMiddleware(_protected).process_view(request, _protected, (), {}) is not None:
        raise UdrError("stale_page")


def _protected(_request: HttpRequest) -> HttpResponse:
    """Stands for a view that is not exempt. The middleware only looks at it."""
    raise NotImplementedError
