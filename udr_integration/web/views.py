"""HTTP in, HTTP out."""

from urllib.parse import urlencode, urlsplit

from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.debug import sensitive_post_parameters, sensitive_variables
from django.views.decorators.http import require_POST

from ..audit.models import LoginRequest
from ..booking import attempt_history, sequence
from ..booking.context import BookingContext
from ..booking.launch_request import Result
from ..booking.mappings import Subject
from ..booking.transactions import non_atomic
from ..errors.catching import log_own_fault, tried
from ..xroad import UdrError
from . import template_loader
from .clicks import launch_request_of
from .references import Purpose, Reference
from .responses import error_page, to_portal, way_back


@non_atomic
@login_not_required  # Handled below, with a way back to the clinic's page.
@csrf_exempt  # Only from the middleware: `clicks` runs the same check, to record a failure.
@never_cache
@sensitive_post_parameters()
@sensitive_variables()
def launch_view(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        back = urlencode({"back": urlsplit(way_back(request)).path})
        return redirect_to_login(f"{request.path}?{back}")
    if request.method != "POST":
        return error_page(request, Result.of_error(UdrError("not_a_click")))
    result = sequence.run(request, launch_request_of(request))
    return to_portal(request, result.url) if result.ok else error_page(request, result)


@never_cache
@require_POST  # A host's key for a patient may be the personal code, so it stays out of the URL.
@csrf_protect
@sensitive_post_parameters()
@sensitive_variables()
def history_view(request: HttpRequest) -> HttpResponse:
    found = tried(lambda: _history(request))
    if isinstance(found, UdrError):
        log_own_fault("The history", found)
        return error_page(request, Result.of_error(found))
    return HttpResponse(
        template_loader.template("history_rows").render({"attempts": found}, request)
    )


def _history(request: HttpRequest) -> list[LoginRequest]:
    reference = Reference.posted(request, Purpose.HISTORY)
    reference.require_usable_by(request)
    context = BookingContext.of(request)
    return attempt_history.latest(context, Subject.read(context.adapter.find(reference.key)))
