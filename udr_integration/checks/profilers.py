"""Checks for profilers and APM agents that store responses, and with them the login URL."""

import os
from fnmatch import fnmatchcase

from django.apps import apps
from django.conf import settings
from django.core.checks import CheckMessage, Warning, register
from django.http import HttpRequest
from django.urls import get_script_prefix
from django.utils import translation

from udr_integration.conf import conf

from .routes import has_middleware, launch_path


@register("udr_integration")
def check_silk(**_kwargs: object) -> list[CheckMessage]:
    if not has_middleware("silk.middleware.SilkyMiddleware"):
        return []
    paths = _launch_paths()
    if paths:
        recorded = [path for path in paths if _silk_records(path)]
        if not recorded:
            return []
        remedy = f"Add {', '.join(repr(path) for path in recorded)} to SILKY_IGNORE_PATHS"
    else:  # The host calls `booking.launch` from a view of its own, whose path we cannot know.
        if hasattr(settings, "SILKY_IGNORE_PATHS") or hasattr(settings, "SILKY_INTERCEPT_FUNC"):
            return []
        remedy = "Add the path of each view that calls booking.launch to SILKY_IGNORE_PATHS"
    text = (
        "django-silk stores the login URL, which opens a patient's health data. "
        f"{remedy}, or exclude it with SILKY_INTERCEPT_FUNC."
    )
    return [Warning(text, id="udr_integration.W005")]


@register("udr_integration")
def check_elastic_apm(**_kwargs: object) -> list[CheckMessage]:
    """It stores a response's headers but not its body, so the handoff page is safe."""
    has_agent = apps.is_installed("elasticapm.contrib.django") or has_middleware(
        "elasticapm.contrib.django.middleware.TracingMiddleware"
    )
    if not has_agent or conf.handoff_page or not _elastic_records_location():
        return []
    text = (
        "Elastic APM stores the Location header, and so the login URL, which opens a patient's "
        'health data. Set UDR_HANDOFF_PAGE = True, or add "location" to SANITIZE_FIELD_NAMES in '
        "ELASTIC_APM. That list replaces the agent's defaults, so repeat those too."
    )
    return [Warning(text, id="udr_integration.W005")]


def _launch_paths() -> list[str]:
    """As `request.path_info` has them. Under `i18n_patterns` there is one for each language."""
    paths = set()
    for language in [settings.LANGUAGE_CODE, *dict(settings.LANGUAGES)]:
        with translation.override(language):
            path = launch_path()
        if path:
            paths.add("/" + path.removeprefix(get_script_prefix()))
    return sorted(paths)


def _silk_records(path: str) -> bool:
    if path in getattr(settings, "SILKY_IGNORE_PATHS", ()):
        return False
    should_record = getattr(settings, "SILKY_INTERCEPT_FUNC", None)
    if should_record is None:
        return bool(getattr(settings, "SILKY_INTERCEPT_PERCENT", 100))
    request = HttpRequest()
    request.method = "POST"
    request.path_info = path
    request.path = get_script_prefix().removesuffix("/") + path
    try:
        return bool(should_record(request))
    except Exception:  # It needs a real request, such as its user, so it may record some clicks.
        return True


def _elastic_records_location() -> bool:
    for switch in ("ENABLED", "CAPTURE_HEADERS"):
        if str(_elastic_option(switch)).lower() == "false":
            return False
    patterns = _elastic_option("SANITIZE_FIELD_NAMES") or []
    if isinstance(patterns, str):
        patterns = patterns.split(",")
    return not any(fnmatchcase("location", pattern.lower()) for pattern in patterns)


def _elastic_option(name: str) -> str | list[str] | None:
    """For the agent, an environment variable outranks the setting."""
    options = getattr(settings, "ELASTIC_APM", {})
    return os.environ.get(f"ELASTIC_APM_{name}", options.get(name))
