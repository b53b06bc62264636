"""Checks of the host's settings, routes and middleware."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.middleware import AuthenticationMiddleware
from django.core.checks import CheckMessage, Error, Warning, register
from django.db import connections, router
from django.middleware.csrf import CsrfViewMiddleware
from django.urls import NoReverseMatch, reverse
from django.utils.module_loading import import_string

from ..adapter import Adapter
from ..audit.models import AUDIT_MODELS
from ..conf import conf
from ..web import csp


@register("udr_integration")
def check_project(**_kwargs: Any) -> list[CheckMessage]:
    checks = (_adapter, _urls, _values, _audit_database, _sqlite, _tenants, _form_action)
    return [message for check in checks for message in check()]


def _adapter() -> Iterator[CheckMessage]:
    try:
        adapter = import_string(conf.adapter)
    except (ImportError, AttributeError) as error:
        yield Error(f"UDR_ADAPTER cannot be imported: {error}", id="udr_integration.E001")
        return
    if not (isinstance(adapter, type) and issubclass(adapter, Adapter)):
        text = "UDR_ADAPTER must name a subclass of udr_integration.adapter.Adapter."
        yield Error(text, id="udr_integration.E001")


def _urls() -> Iterator[CheckMessage]:
    if not getattr(settings, "ROOT_URLCONF", None):
        return
    try:
        reverse("udr_integration:launch")
    except NoReverseMatch:
        hint = (
            'Add path("udr/", include("udr_integration.urls")) to urlpatterns. If you call only '
            "booking.launch, put udr_integration.E002 into SILENCED_SYSTEM_CHECKS."
        )
        text = "The app's URLs are not included, so its template tags cannot book."
        yield Warning(text, hint, id="udr_integration.E002")
    else:
        yield from _middleware()


def _middleware() -> Iterator[CheckMessage]:
    installed: list[type] = []
    for path in settings.MIDDLEWARE:
        with suppress(ImportError):  # Django reports that itself.
            installed += getattr(import_string(path), "__mro__", ())
    sessions = import_string("django.contrib.sessions.middleware.SessionMiddleware")
    for needed in (sessions, CsrfViewMiddleware, AuthenticationMiddleware):
        if needed not in installed:
            text = f"{needed.__module__}.{needed.__name__}, or a subclass, is not in MIDDLEWARE."
            yield Error(text, id="udr_integration.E003")


def _values() -> Iterator[CheckMessage]:
    age, limit = getattr(settings, "UDR_BUTTON_MAX_AGE", 1), conf.rate_limit
    rules = {
        "UDR_BUTTON_MAX_AGE must be a positive timedelta or number of seconds.": (
            isinstance(age, int | float | timedelta) and conf.button_max_age > 0
        ),
        "UDR_RATE_LIMIT must be a whole number from 1, or None.": (
            limit is None or (type(limit) is int and limit > 0)
        ),
        "UDR_MAX_CALLS must be a whole number from 1, or None.": (
            conf.max_calls is None or (type(conf.max_calls) is int and conf.max_calls > 0)
        ),
        "UDR_PROXY_COUNT must be a whole number from 0.": (
            type(conf.proxy_count) is int and conf.proxy_count >= 0
        ),
        "UDR_HANDOFF_PAGE must be True or False.": isinstance(conf.handoff_page, bool),
    }
    yield from (Error(text, id="udr_integration.E004") for text, ok in rules.items() if not ok)


def _audit_database() -> Iterator[CheckMessage]:
    aliases = {router.db_for_write(model) for model in AUDIT_MODELS}
    if len(aliases) > 1 or not settings.DATABASES[aliases.pop()].get("AUTOCOMMIT", True):
        names = ", ".join(model.__name__.lower() for model in AUDIT_MODELS)
        text = f"The audit models ({names}) need one database, with AUTOCOMMIT on."
        yield Error(text, id="udr_integration.E005")


def _sqlite() -> Iterator[CheckMessage]:
    for alias in sorted({router.db_for_write(model) for model in AUDIT_MODELS} & {*connections}):
        connection: Any = connections[alias]
        mode = connection.settings_dict["OPTIONS"].get("transaction_mode") or "DEFERRED"
        is_file = connection.vendor == "sqlite" and not connection.is_in_memory_db()
        if is_file and mode.upper() == "DEFERRED":
            text = 'A save beside a click can fail with "database is locked".'
            hint = f'Set DATABASES["{alias}"]["OPTIONS"] = {{"transaction_mode": "IMMEDIATE"}}.'
            yield Warning(text, hint, id="udr_integration.W004")


def _tenants() -> Iterator[CheckMessage]:
    def is_in(setting: str) -> bool:
        return "udr_integration" in {name.split(".")[0] for name in getattr(settings, setting, ())}

    if is_in("SHARED_APPS") and not is_in("TENANT_APPS"):
        text = "In SHARED_APPS, every tenant shares one audit log and all X-Road configurations."
        yield Warning(text, "Move udr_integration to TENANT_APPS.", id="udr_integration.W003")


def _form_action() -> Iterator[CheckMessage]:
    sources = csp.policy().get("form-action", set())
    lets_through = sources & {"*", "https:"} or any("digilugu.ee" in each for each in sources)
    if sources and not lets_through and not conf.handoff_page:
        text = "The Content-Security-Policy's form-action will block the redirect to the portal."
        yield Warning(text, "Set UDR_HANDOFF_PAGE = True.", id="udr_integration.W001")
