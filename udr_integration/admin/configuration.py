"""The X-Road configuration and its connection check."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _

from ..audit.changes import acting_as
from ..booking.host import Host
from ..booking.transactions import non_atomic
from ..connection.diagnosis import Status, diagnose
from ..digiregistratuur import codes
from ..errors.reasons import UNUSUAL_CHECK_DIGIT
from ..models import XRoadConfiguration
from .pages import admin_page


class XRoadConfigurationAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    list_display = ("name", "is_active", "instance", "organization_name", "security_server_url")
    change_form_template = "udr_integration/admin/configuration.html"
    fieldsets = (
        (None, {"fields": ("name", "is_active")}),
        (_("Security server"), {"fields": ("security_server_url", "timeout_seconds")}),
        (
            _("Your X-Road subsystem"),
            {
                "description": _(
                    "The security server's Clients page shows the ID, "
                    "such as ee-dev:COM:12345678:my-system."
                ),
                "fields": ("instance", "member_class", "member_code", "subsystem_code"),
            },
        ),
        (_("The clinic"), {"fields": ("organization_code", "organization_name")}),
        (
            "TLS",
            {
                "fields": (
                    *("server_certificate", "server_name"),
                    *("client_certificate_file", "client_key_file"),
                )
            },
        ),
        (_("Portal and test data"), {"fields": ("portal_origins", "check_codes")}),
        (
            _("TEHIK's service"),
            {
                "classes": ("collapse",),
                "description": _("Change these only if TEHIK tells you to."),
                "fields": (
                    *("provider_member_class", "provider_member_code", "provider_subsystem_code"),
                    *("service_code", "service_version"),
                ),
            },
        ),
    )

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and db_field.name == "portal_origins":
            field.widget.attrs["rows"] = 2
        return field

    def save_model(self, request: HttpRequest, obj: XRoadConfiguration, *args: Any) -> None:
        with acting_as(Host.of(request).actor()):
            super().save_model(request, obj, *args)
        if not codes.has_usual_check_digit(obj.organization_code):
            self.message_user(request, str(UNUSUAL_CHECK_DIGIT), messages.WARNING)

    def delete_model(self, request: HttpRequest, obj: XRoadConfiguration) -> None:
        with acting_as(Host.of(request).actor()):
            super().delete_model(request, obj)

    def delete_queryset(self, request: HttpRequest, queryset: Any) -> None:
        with acting_as(Host.of(request).actor()):
            super().delete_queryset(request, queryset)

    def get_urls(self) -> list[URLPattern]:
        view = non_atomic(self.admin_site.admin_view(self.check_view))
        name = "udr_integration_xroadconfiguration_check"
        return [path("<int:pk>/check/", view, name=name), *super().get_urls()]

    def check_view(self, request: HttpRequest, pk: int) -> HttpResponse:
        """Only a POST connects anywhere."""
        configuration = get_object_or_404(self.get_queryset(request), pk=pk)
        if not self.has_change_permission(request, configuration):
            raise PermissionDenied
        steps = list(diagnose(configuration)) if request.method == "POST" else []
        failed = any(step.status is Status.FAIL for step in steps)
        values = {"configuration": configuration, "steps": steps, "failed": failed}
        return admin_page(self, request, "check", _("Connection check"), **values)
