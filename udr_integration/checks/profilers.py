"""System checks that warn if a profiler or an APM agent would record the secret login URL."""

import os
from fnmatch import fnmatchcase

from django.apps import apps
from django.conf import settings
from django.core.checks import CheckMessage, Warning, register

from udr_integration.conf import conf, host_middleware

from .routes import holds_for_a_click, launch_paths


@register("udr_integration")
def check_silk(**_kwargs: object) -> list[CheckMessage]:
    if not host_middleware("silk.middleware.SilkyMiddleware"):
        return []
    paths = launch_paths()
    if paths:
        recorded = [path for path in paths if _silk_records(path)]
        if not recorded:
            return []
        if any("<" in path for path in recorded):  # A parameter stands for many paths.
            remedy = f"Add every path that matches {recorded[0]!r} to SILKY_IGNORE_PATHS"
        else:
            remedy = f"Add {', '.join(repr(path) for path in recorded)} to SILKY_IGNORE_PATHS"
    else:  # The host calls `booking.launch` from a view of its own, whose path is not known here.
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
    """Warn if Elastic APM would store the redirect's Location header, which holds the login URL.

    There is no warning when `UDR_HANDOFF_PAGE` is on. The URL is then in the response's body, which
    Elastic APM does not store.
    """
    has_agent = apps.is_installed("elasticapm.contrib.django") or host_middleware(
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


def _silk_records(path: str) -> bool:
    if path in getattr(settings, "SILKY_IGNORE_PATHS", ()):
        return False
    should_record = getattr(settings, "SILKY_INTERCEPT_FUNC", None)
    if should_record is None:
        return bool(getattr(settings, "SILKY_INTERCEPT_PERCENT", 100))
    return holds_for_a_click(should_record, path)


def _elastic_records_location() -> bool:
    for switch in ("ENABLED", "CAPTURE_HEADERS"):
        if str(_elastic_option(switch)).lower() == "false":
            return False
    patterns = _elastic_option("SANITIZE_FIELD_NAMES") or []
    if isinstance(patterns, str):
        patterns = patterns.split(",")
    return not any(fnmatchcase("location", pattern.lower()) for pattern in patterns)


def _elastic_option(name: str) -> str | list[str] | None:
    """Return one of Elastic APM's options. An environment variable overrides the setting."""
    options = getattr(settings, "ELASTIC_APM", {})
    return os.environ.get(f"ELASTIC_APM_{name}", options.get(name))
