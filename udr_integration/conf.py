"""Reads the app's settings and the host's list of middleware.

Nothing is cached, so that `override_settings` works.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.utils.module_loading import import_string

Source = str | Callable[[Any], object] | None

CSRF_MIDDLEWARE = "django.middleware.csrf.CsrfViewMiddleware"
DEFAULT_FIELDS: dict[str, dict[str, Source]] = {
    "UDR_STAFF_FIELDS": {
        "code": "personal_code",
        "first_name": "first_name",
        "last_name": "last_name",
    },
    "UDR_PATIENT_FIELDS": {
        "personal_code": "personal_code",
        "first_name": "first_name",
        "last_name": "last_name",
    },
    "UDR_REFERRAL_FIELDS": {"code": "code", "oid": "oid", "patient": "patient"},
}


class _Settings:
    def fields(self, setting: str) -> dict[str, Source]:
        """Return one of the `UDR_…_FIELDS` settings, with a default for each missing key."""
        return {**DEFAULT_FIELDS[setting], **getattr(settings, setting, {})}

    @property
    def adapter(self) -> str:
        return getattr(settings, "UDR_ADAPTER", "udr_integration.adapter.Adapter")

    @property
    def button_max_age(self) -> float:
        age: float | timedelta = getattr(settings, "UDR_BUTTON_MAX_AGE", timedelta(hours=12))
        return age.total_seconds() if isinstance(age, timedelta) else age

    @property
    def rate_limit(self) -> int | None:
        return getattr(settings, "UDR_RATE_LIMIT", 30)

    @property
    def max_calls(self) -> int | None:
        return getattr(settings, "UDR_MAX_CALLS", None)

    @property
    def proxy_count(self) -> int:
        return getattr(settings, "UDR_PROXY_COUNT", 0)

    @property
    def handoff_page(self) -> bool:
        return getattr(settings, "UDR_HANDOFF_PAGE", False)


conf = _Settings()


def host_middleware(wanted: str) -> list[type[Any]]:
    """Return the classes in `MIDDLEWARE` that are the `wanted` class or a subclass of it.

    `wanted` is the dotted path of a class.
    """
    found = []
    for path in settings.MIDDLEWARE:
        with suppress(ImportError):  # Django itself reports middleware that cannot be imported.
            middleware = import_string(path)
            bases = getattr(middleware, "__mro__", ())  # Middleware may also be a function.
            if any(f"{base.__module__}.{base.__name__}" == wanted for base in bases):
                found.append(middleware)
    return found
