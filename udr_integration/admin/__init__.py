"""Admin pages. Django imports this only when the admin is installed."""

from django.contrib import admin
from django.db.models import Model

from udr_integration.audit.models import AuditEvent
from udr_integration.models import LoginRequest, Service, XRoadConfiguration

from .audit.attempts import LoginRequestAdmin
from .audit.events import AuditEventAdmin
from .configuration.model_admin import XRoadConfigurationAdmin
from .configuration.service_list import ServiceAdmin

__all__ = ["register"]

_PAGES: dict[type[Model], type] = {
    XRoadConfiguration: XRoadConfigurationAdmin,
    Service: ServiceAdmin,
    LoginRequest: LoginRequestAdmin,
    AuditEvent: AuditEventAdmin,
}


def register(site: admin.AdminSite, *, base: type = admin.ModelAdmin) -> None:
    """Put all our pages on `site`, in place of any that are there, built on a theme's `base`."""
    for model, ours in _PAGES.items():
        if site.is_registered(model):
            site.unregister(model)
        # As `class Themed(ours, base)` would, but under our class's name.
        themed = type(ours.__name__, (ours, base), {"__module__": ours.__module__})
        site.register(model, themed)


register(admin.site)
