"""The health URL, and keeping patients out of the browser's cache."""

from collections.abc import Callable

from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse
from django.utils.cache import add_never_cache_headers

Handler = Callable[[HttpRequest], HttpResponse]


def health(get_response: Handler) -> Handler:
    """Answers first, because a load balancer asks over plain HTTP and by IP address.

    It does not ask X-Road: an outage there must not take the clinic's own pages out of service.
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
    """At a shared desk, Back must not show the last user's patients.

    For every view, so that a new one cannot forget. Static files are answered before this.
    """

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        add_never_cache_headers(response)
        return response

    return middleware
