"""The views that handle a button click and refresh a patient's history of attempts."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from udr_integration.booking import attempt_history, sequence
from udr_integration.booking.context import BookingContext
from udr_integration.booking.launch_request import SEARCH, LaunchRequest, Target
from udr_integration.booking.result import Result
from udr_integration.booking.transactions import non_atomic
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.xroad import UdrError
from udr_integration.xroad.tracebacks import hides_variables

from .clicks import launch_request_of, require_csrf
from .references import Purpose, Reference
from .responses import error_page, to_portal
from .template_loader import get_template
from .way_back import clinics_page, sign_in_and_go_back


@hides_variables
@non_atomic
@login_not_required  # The view does its own sign-in redirect, with the clinic's page as `next`.
@csrf_exempt  # `launch_request_of` runs the CSRF check, so that a failure is recorded.
@never_cache
@sensitive_post_parameters()
def launch_view(request: HttpRequest, /, **_prefix_parameters: object) -> HttpResponse:
    """Handle a button click by redirecting to the portal or showing an error page."""
    if not request.user.is_authenticated:
        return sign_in_and_go_back(request)
    if request.method != "POST":
        # During an upgrade, an earlier release may send the user here after sign-in, with `?back=`.
        page = clinics_page(request)
        if page:
            return HttpResponseRedirect(page)
        return error_page(request, Result.of_error(UdrError("not_a_click")))
    result = sequence.run(request, launch_request_of(request))
    if not result.ok:
        return error_page(request, result)
    return to_portal(request, result.url)


@hides_variables
@never_cache
@require_POST  # A patient's key may be a personal code, which must not appear in a URL.
@sensitive_post_parameters()
def history_view(request: HttpRequest, /, **_prefix_parameters: object) -> HttpResponse:
    """Return the HTML table of a patient's latest attempts, so that udr.js can refresh the page."""
    try:
        with guarded():
            require_csrf(request)
            reference = Reference.posted(request, Purpose.HISTORY)
            reference.require_usable_by(request)
            context = BookingContext.of(request)
            shown = LaunchRequest(SEARCH, key=reference.key, digest=reference.digest)
            attempts = attempt_history.latest(context, Target(context, shown).subject)
    except UdrError as error:
        log_own_fault("The history", error)
        return error_page(request, Result.of_error(error))
    return HttpResponse(get_template("history_rows").render({"attempts": attempts}, request))
