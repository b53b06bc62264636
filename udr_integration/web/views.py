"""The two views: a button's click, and the history's refresh."""

from urllib.parse import urlencode, urlsplit

from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from ..booking import attempt_history, sequence
from ..booking.context import BookingContext
from ..booking.mappings import Subject
from ..booking.result import Result
from ..booking.transactions import non_atomic
from ..errors.catching import guarded, log_own_fault
from ..xroad import UdrError
from ..xroad.tracebacks import hides_variables
from .clicks import launch_request_of
from .references import Purpose, Reference
from .responses import error_page, to_portal, way_back
from .template_loader import get_template


@hides_variables
@non_atomic
@login_not_required  # Handled below, with a way back to the clinic's page.
@csrf_exempt  # Only from the middleware: `clicks` runs the same check, to record a failure.
@never_cache
@sensitive_post_parameters()
def launch_view(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        back = urlencode({"back": urlsplit(way_back(request)).path})
        return redirect_to_login(f"{request.path}?{back}")
    if request.method != "POST":
        return error_page(request, Result.of_error(UdrError("not_a_click")))
    result = sequence.run(request, launch_request_of(request))
    if not result.ok:
        return error_page(request, result)
    return to_portal(request, result.url)


@hides_variables
@never_cache
@require_POST  # A host's key for a patient may be the personal code, so it stays out of the URL.
@csrf_protect
@sensitive_post_parameters()
def history_view(request: HttpRequest) -> HttpResponse:
    try:
        with guarded():
            reference = Reference.posted(request, Purpose.HISTORY)
            reference.require_usable_by(request)
            context = BookingContext.of(request)
            subject = Subject.read(context.adapter.find(reference.key))
            attempts = attempt_history.latest(context, subject)
    except UdrError as error:
        log_own_fault("The history", error)
        return error_page(request, Result.of_error(error))
    return HttpResponse(get_template("history_rows").render({"attempts": attempts}, request))
