"""Draws the Status and Health columns in the admin's list of configurations."""

from collections.abc import Iterable

from django.template.loader import render_to_string
from django.utils.html import format_html

from udr_integration.connection import client_certificates
from udr_integration.connection.check import text_for_admin
from udr_integration.connection.health import Health, State, health_of_all
from udr_integration.models.configuration import XRoadConfiguration, label_of


def attach(configurations: Iterable[XRoadConfiguration]) -> None:
    """Read the health of all the configurations at once, and store it on each configuration."""
    listed = list(configurations)
    for configuration in listed:
        client_certificates.reencrypt_keys(configuration)
    for configuration, health in zip(listed, health_of_all(listed), strict=True):
        vars(configuration)["udr_health"] = health


def in_a_word(configuration: XRoadConfiguration) -> str:
    state = _attached(configuration).state if configuration.is_active else State.INACTIVE
    return format_html('<span class="udr-mark udr-{}">{}</span>', state.value, state.label)


def in_detail(configuration: XRoadConfiguration) -> str:
    health = _attached(configuration)
    values = {
        "calls": health.calls,
        "problem": text_for_admin(health.problem) if health.problem else "",
        "certificates": [(label_of(field), summary) for field, summary in health.certificates],
    }
    return render_to_string("udr_integration/admin/health.html", values)


def _attached(configuration: XRoadConfiguration) -> Health:
    health: Health = vars(configuration)["udr_health"]
    return health
