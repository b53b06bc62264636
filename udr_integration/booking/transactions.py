"""Keeping a view out of `ATOMIC_REQUESTS`."""

from typing import Any, TypeVar

from django.conf import settings
from django.db import transaction
from django.urls import URLPattern, URLResolver

T = TypeVar("T")


def non_atomic(target: T) -> T:
    """Takes a view, or URL patterns in any form that `path` or `include` takes or gives.

    Records must be committed at once, and no database may stay locked during a call.
    """
    routes: Any = target
    if isinstance(routes, type):
        raise TypeError("non_atomic takes a view, not its class: pass as_view().")
    if callable(routes):
        for alias in settings.DATABASES:
            routes = transaction.non_atomic_requests(using=alias)(routes)
        view: T = routes
        return view
    if isinstance(routes, URLPattern):
        routes.callback = non_atomic(routes.callback)
    elif isinstance(routes, URLResolver):
        non_atomic(routes.url_patterns)
    elif isinstance(routes, tuple) and isinstance(routes[-1], str | None):
        non_atomic(getattr(routes[0], "urlpatterns", routes[0]))  # The rest are its names.
    elif isinstance(routes, list | tuple):
        for route in routes:
            non_atomic(route)
    else:
        raise TypeError("non_atomic takes a view or URL patterns.")
    return target
