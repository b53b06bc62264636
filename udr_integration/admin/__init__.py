"""The app's admin pages. Django imports this package only when the admin is installed."""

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
    """Register the app's pages on `site`, replacing any that are already registered.

    Pass an admin theme's `ModelAdmin` as `base` if the theme requires it.
    """
    for model, admin_class in _PAGES.items():
        if site.is_registered(model):
            site.unregister(model)
        # This is `class Themed(admin_class, base)`, except that it keeps the original name.
        attributes = {"__module__": admin_class.__module__}
        themed = type(admin_class.__name__, (admin_class, base), attributes)
        site.register(model, themed)


register(admin.site)
