"""Checks that the host has included our URLs, and has the middleware that they need."""

from contextlib import suppress

from django.conf import settings
from django.core.checks import CheckMessage, Error, Warning, register
from django.urls import NoReverseMatch, reverse
from django.utils.module_loading import import_string

_NEEDED_MIDDLEWARE = (
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
)


@register("udr_integration")
def check_routes(**_kwargs: object) -> list[CheckMessage]:
    if not getattr(settings, "ROOT_URLCONF", None):
        return []
    if launch_path() is None:
        text = "The app's URLs are not included, so its template tags cannot book."
        hint = (
            'Add path("udr/", include("udr_integration.urls")) to urlpatterns. If you call only '
            "booking.launch, put udr_integration.E002 into SILENCED_SYSTEM_CHECKS."
        )
        return [Warning(text, hint, id="udr_integration.E002")]
    return [
        Error(f"{path}, or a subclass, is not in MIDDLEWARE.", id="udr_integration.E003")
        for path in _NEEDED_MIDDLEWARE
        if not has_middleware(path)
    ]


def launch_path() -> str | None:
    """None if the host has not included our URLs."""
    if not getattr(settings, "ROOT_URLCONF", None):
        return None
    try:
        return reverse("udr_integration:launch")
    except NoReverseMatch:
        return None


def has_middleware(wanted: str) -> bool:
    """The class at that dotted path, or a subclass of it."""
    for path in settings.MIDDLEWARE:
        with suppress(ImportError):  # Django reports that itself.
            bases = getattr(import_string(path), "__mro__", ())  # A function has none.
            if any(f"{base.__module__}.{base.__name__}" == wanted for base in bases):
                return True
    return False
