"""Keeping a view out of `ATOMIC_REQUESTS`."""

from collections.abc import Callable
from typing import Any, TypeVar

from django.conf import settings
from django.db import transaction

View = TypeVar("View", bound=Callable[..., Any])


def non_atomic(view: View) -> View:
    """Records must be committed at once, and no database may stay locked during a call."""
    for alias in settings.DATABASES:
        view = transaction.non_atomic_requests(using=alias)(view)
    return view
