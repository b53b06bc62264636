"""Exempts views from `ATOMIC_REQUESTS`."""

from typing import TypeVar, cast

from django.conf import settings
from django.db import transaction
from django.urls import URLPattern, URLResolver

T = TypeVar("T")


def non_atomic(target: T) -> T:
    """Exempt a view, or every view in some URL patterns, from `ATOMIC_REQUESTS`.

    `target` is a view, or URL patterns in any form that `path` or `include` accepts or returns.

    The exemption lets audit records be committed at once. It also keeps the database from staying
    locked while the app waits for X-Road.
    """
    if isinstance(target, type):
        raise TypeError("non_atomic takes a view, not its class: pass as_view().")
    if callable(target):
        view = target
        for alias in settings.DATABASES:  # Django's decorator covers one database at a time.
            view = transaction.non_atomic_requests(using=alias)(view)
        return cast(T, view)
    _mark_views_in(target)
    return target


def _mark_views_in(routes: object) -> None:
    if isinstance(routes, URLPattern):
        routes.callback = non_atomic(routes.callback)
    elif isinstance(routes, URLResolver):
        _mark_views_in(routes.url_patterns)
    elif isinstance(routes, tuple) and isinstance(routes[-1], str | None):
        # In the tuples of `include`, the first item holds the patterns and the rest are names.
        included = routes[0]
        _mark_views_in(getattr(included, "urlpatterns", included))
    elif isinstance(routes, list | tuple):
        for route in routes:
            non_atomic(route)
    else:
        raise TypeError("non_atomic takes a view or URL patterns.")
