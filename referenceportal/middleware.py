"""The portal's middleware."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.core.exceptions import MiddlewareNotUsed
from django.db import DatabaseError, connection
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext as _
from django.views.defaults import page_not_found

Handler = Callable[[HttpRequest], HttpResponse]


def health(get_response: Handler) -> Handler:
    """Answer `/health/` with status 200 if the database works, and with 503 if it does not.

    This middleware must come first in `MIDDLEWARE`. A load balancer requests the URL over plain
    HTTP and by IP address, so Django would otherwise redirect the request to HTTPS, or reject it
    because the address is not in `ALLOWED_HOSTS`.

    X-Road is not checked, so that an X-Road outage does not take the portal out of service.
    """

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path_info != "/health/":
            return get_response(request)
        try:
            with connection.cursor() as cursor:
                cursor.execute("SELECT 1")
        except DatabaseError:
            return HttpResponse("database unavailable\n", "text/plain", status=503)
        return HttpResponse("ok\n", "text/plain")

    return middleware


def no_store(get_response: Handler) -> Handler:
    """Tell browsers not to cache any view's response.

    On a shared computer, the Back button could show a cached page with the previous user's
    patients. Static files are still cached, because they are served before the request reaches this
    middleware.
    """

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        add_never_cache_headers(response)
        return response

    return middleware


class SignInRequired(LoginRequiredMiddleware):
    """Middleware that redirects anonymous users to the sign-in page.

    If the user was posting a form, it also warns them that the form was not saved.
    """

    _VIEWS_THAT_SAVE_NOTHING = ("patients", "quick", "book")

    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> HttpResponseRedirect:
        view_name = request.resolver_match and request.resolver_match.view_name
        if request.method == "POST" and view_name not in self._VIEWS_THAT_SAVE_NOTHING:
            text = _(
                "Your session had ended, so your last action was not saved. "
                "Repeat the action after you have signed in."
            )
            messages.warning(request, text)
        return super().handle_no_permission(request, view_func)


class OwnNotFoundPage:
    """Middleware that shows the portal's own 404 page in the demo.

    The demo runs with `DEBUG` on, so Django would otherwise show its technical 404 page.
    """

    def __init__(self, get_response: Handler) -> None:
        if not settings.DEBUG:
            raise MiddlewareNotUsed
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self._get_response(request)
        if response.status_code == 404 and request.resolver_match is None:  # No route matched.
            return page_not_found(request, Http404())
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return page_not_found(request, error) if isinstance(error, Http404) else None
