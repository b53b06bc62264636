"""Checks of the `UDR_*` settings, and of the host's Content-Security-Policy."""

from datetime import timedelta
from itertools import product

from django.conf import settings
from django.core.checks import CheckMessage, Error, Warning, register
from django.utils.module_loading import import_string

from udr_integration.adapter import Adapter
from udr_integration.conf import conf
from udr_integration.digiregistratuur.portal import TEST_PORTALS
from udr_integration.web import csp


@register("udr_integration")
def check_adapter(**_kwargs: object) -> list[CheckMessage]:
    try:
        adapter = import_string(conf.adapter)
    except (ImportError, AttributeError) as error:
        return [Error(f"UDR_ADAPTER cannot be imported: {error}", id="udr_integration.E001")]
    if isinstance(adapter, type) and issubclass(adapter, Adapter):
        return []
    text = "UDR_ADAPTER must name a subclass of udr_integration.adapter.Adapter."
    return [Error(text, id="udr_integration.E001")]


@register("udr_integration")
def check_values(**_kwargs: object) -> list[CheckMessage]:
    problems = []
    age = getattr(settings, "UDR_BUTTON_MAX_AGE", 1)
    if not isinstance(age, int | float | timedelta) or not conf.button_max_age > 0:
        problems.append("UDR_BUTTON_MAX_AGE must be a positive timedelta or number of seconds.")
    if conf.rate_limit is not None and not _is_whole_number(conf.rate_limit, at_least=1):
        problems.append("UDR_RATE_LIMIT must be an integer of at least 1, or None.")
    if conf.max_calls is not None and not _is_whole_number(conf.max_calls, at_least=1):
        problems.append("UDR_MAX_CALLS must be an integer of at least 1, or None.")
    if not _is_whole_number(conf.proxy_count, at_least=0):
        problems.append("UDR_PROXY_COUNT must be an integer of at least 0.")
    if not isinstance(conf.handoff_page, bool):
        problems.append("UDR_HANDOFF_PAGE must be True or False.")
    return [Error(text, id="udr_integration.E004") for text in problems]


@register("udr_integration")
def check_form_action(**_kwargs: object) -> list[CheckMessage]:
    """Warn if the Content-Security-Policy may block the redirect to the portal.

    The check looks only at whether `form-action` allows one of TEHIK's test portals. The production
    portal's address is stored in the database, and this check must work without a database, so the
    production portal is not checked.
    """
    sources = csp.policy().get("form-action", set())
    is_allowed = any(csp.allows_redirect(*pair) for pair in product(sources, TEST_PORTALS))
    if not sources or conf.handoff_page or is_allowed:
        return []
    text = (
        "The Content-Security-Policy's form-action may block the redirect to the portal, "
        f"because it allows neither {' nor '.join(TEST_PORTALS)}."
    )
    hint = (
        "Set UDR_HANDOFF_PAGE = True, or add the portal's origin to form-action. "
        "This check does not know the production portal's origin. If form-action already "
        "allows that origin, add udr_integration.W001 to SILENCED_SYSTEM_CHECKS."
    )
    return [Warning(text, hint, id="udr_integration.W001")]


def _is_whole_number(value: object, *, at_least: int) -> bool:
    return type(value) is int and value >= at_least  # `isinstance` would accept True.
