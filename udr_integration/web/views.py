"""HTTP in, HTTP out."""

from urllib.parse import urlencode, urlsplit

from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.debug import sensitive_post_parameters, sensitive_variables
from django.views.decorators.http import require_POST

from ..booking import history
from ..booking.host import Host, Subject
from ..booking.sequence import launch
from ..booking.transactions import non_atomic
from ..errors.codes import as_udr_error, log_own_fault
from ..xroad import UdrError
from .references import Purpose, Reference
from .responses import error_page, to_portal, way_back


@non_atomic
@login_not_required  # Handled below, with a way back to the clinic's page.
@csrf_exempt  # Only from the middleware: `launch` runs the same check, and records a failure.
@never_cache
@sensitive_post_parameters()
@sensitive_variables()
def launch_view(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        back = urlencode({"back": urlsplit(way_back(request)).path})
        return redirect_to_login(f"{request.path}?{back}")
    if request.method != "POST":
        return error_page(request, UdrError("not_a_click"))
    result = launch(request)
    if result.error:
        return error_page(request, result.error, result.message_id)
    return to_portal(request, result.url)


@never_cache
@require_POST  # A host's key for a patient may be the personal code, so it stays out of the URL.
@csrf_protect
@sensitive_post_parameters()
@sensitive_variables()
def history_view(request: HttpRequest) -> HttpResponse:
    try:
        reference = Reference.posted(request, Purpose.HISTORY)
        reference.require_usable_by(request)
        host = Host.of(request)
        attempts = history.latest(host, Subject.read(host.adapter.find(reference.key)))
    except Exception as caught:
        log_own_fault("The history", error := as_udr_error(caught))
        return error_page(request, error)
    context = {"attempts": attempts}
    return HttpResponse(render_to_string("udr_integration/history_rows.html", context, request))
