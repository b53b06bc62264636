"""System checks of the host's URLconf and middleware.

They report a URLconf that lacks the app's URLs, and middleware settings that would make the buttons
fail.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.checks import CheckMessage, Error, Warning, register
from django.db import router
from django.http import HttpRequest
from django.urls import NoReverseMatch, get_script_prefix, reverse
from django.utils import translation
from django.utils.module_loading import import_string

from udr_integration.audit.chain import store
from udr_integration.conf import CSRF_MIDDLEWARE, host_middleware
from udr_integration.web.routes import Mount, mounts

_NEEDED_MIDDLEWARE = (
    "django.contrib.sessions.middleware.SessionMiddleware",
    CSRF_MIDDLEWARE,
    "django.contrib.auth.middleware.AuthenticationMiddleware",
)


@register("udr_integration")
def check_routes(**_kwargs: object) -> list[CheckMessage]:
    if not getattr(settings, "ROOT_URLCONF", None):
        return []
    if not launch_paths():
        return [_unusable_urls()]
    return [
        Error(
            f"The buttons need {path}. Add it, or a subclass, to MIDDLEWARE.",
            id="udr_integration.E003",
        )
        for path in _NEEDED_MIDDLEWARE
        if not host_middleware(path)
    ]


def _unusable_urls() -> Warning:
    if mounts():
        text = (
            f"The app's URLs are included under {mounts()[0].prefix!r}, which Django cannot "
            "reverse, so the buttons do not work."
        )
        hint = "Give every group in that prefix a name, as in (?P<clinic>[a-z]+)/, or use path()."
    else:
        text = (
            'ROOT_URLCONF does not include the app\'s URLs with include("udr_integration.urls"), '
            "so the buttons do not work."
        )
        hint = (
            'Add path("udr/", include("udr_integration.urls")) to urlpatterns. If you only call '
            "booking.launch, or if the URLs are in a URLconf that you set on each request, add "
            "udr_integration.E002 to SILENCED_SYSTEM_CHECKS."
        )
    return Warning(text, hint, id="udr_integration.E002")


@register("udr_integration")
def check_reversion(**_kwargs: object) -> list[CheckMessage]:
    classes = host_middleware("reversion.middleware.RevisionMiddleware")
    if not any(_wraps_clicks(each) for each in classes):
        return []
    text = (
        "django-reversion's RevisionMiddleware wraps every click in a transaction, even in a "
        "non-atomic view. Every click is therefore refused with the error audit_unavailable."
    )
    where = launch_path() or "each view that calls booking.launch"
    hint = (
        "Replace the middleware with a subclass. Either set atomic = False in the subclass, or "
        f"make its request_creates_revision return False for {where}."
    )
    return [Warning(text, hint, id="udr_integration.W008")]


def _wraps_clicks(middleware: type[Any]) -> bool:
    """Return whether this RevisionMiddleware class would run a button click in a transaction.

    A transaction could roll back the click's audit record. Transactions on databases other than the
    audit log's database cannot affect that record, so they are ignored.
    """
    if not middleware.atomic or not apps.is_installed("reversion"):
        return False
    database = middleware.using or router.db_for_write(import_string("reversion.models.Revision"))
    if database != store.alias():
        return False
    rule = middleware(lambda _request: None).request_creates_revision
    paths = launch_paths()
    if not paths:
        # The host calls `booking.launch` from its own view, whose path is unknown here. If the host
        # has overridden `request_creates_revision`, assume that it exempts that view.
        return bool(rule.__module__ == "reversion.middleware")
    return any(holds_for_a_click(rule, path) for path in paths)


def launch_path() -> str | None:
    """Return the launch view's URL path, or None if the host has not included the app's URLs.

    If the view has several paths, return the first.
    """
    paths = launch_paths()
    return get_script_prefix() + paths[0].removeprefix("/") if paths else None


def launch_paths() -> list[str]:
    """Return every URL path of the launch view, as it appears in `request.path_info`.

    Under `i18n_patterns` there is a path for each language. URL parameters are not filled in, so a
    path may look like `/<slug:clinic>/udr/launch/`.
    """
    if not getattr(settings, "ROOT_URLCONF", None):
        return []
    paths = set()
    for language in [settings.LANGUAGE_CODE, *dict(settings.LANGUAGES)]:
        for mount in mounts():
            with translation.override(language), suppress(NoReverseMatch):
                paths.add(_launch_path_of(mount))
    return sorted(paths)


def _launch_path_of(mount: Mount) -> str:
    if mount.parameters:
        return f"/{mount.prefix}launch/"
    return "/" + reverse(mount.view_name("launch")).removeprefix(get_script_prefix())


def holds_for_a_click(rule: Callable[[HttpRequest], object], path: str) -> bool:
    """Simulate a button click, and return whether the function `rule` returns True for it.

    `rule` is the function that one of the host's middleware classes calls to decide whether to act
    on a request. The simulated click is a POST request to `path`.
    """
    request = HttpRequest()
    request.method = "POST"
    request.path_info = path
    request.path = get_script_prefix().removesuffix("/") + path
    try:
        return bool(rule(request))
    except Exception:
        # The rule may need something that the simulated request lacks, such as a user. Assume that
        # it returns True for some real clicks.
        return True
