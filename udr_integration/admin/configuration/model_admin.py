"""The X-Road configuration: its form, its list and the way to its connection pages."""

from typing import Any

from django.contrib import admin, messages
from django.db import router
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django.utils.translation import gettext_lazy as _

from ...audit.chain.changes import acting_as
from ...booking.context import BookingContext
from ...connection import server_certificates
from ...digiregistratuur import codes
from ...errors.reasons import UNUSUAL_CHECK_DIGIT
from ...models import XRoadConfiguration
from ..pages import ambiguity, scope_of
from . import health_column
from .connection_pages import ConnectionPages, panel
from .form import PARTS, ConfigurationForm
from .upload_limit import keeping_at_most
from .wsdl_download import wsdl_route

_PATHS = ("client_certificate_file", "client_key_file")
_SHORTCUTS = ("subsystem_id", server_certificates.FIELD)


class XRoadConfigurationAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    form = ConfigurationForm
    list_display = (
        "name",
        "is_active",
        "instance",
        "organization_name",
        "security_server_url",
        "health",
    )
    change_form_template = "udr_integration/admin/configuration.html"
    change_list_template = "udr_integration/admin/list.html"
    fieldsets = (
        (None, {"fields": ("name", "is_active")}),
        (
            _("Security server"),
            {
                "fields": (
                    *("security_server_url", server_certificates.FIELD, "server_certificate"),
                    *("server_name", "timeout_seconds"),
                )
            },
        ),
        (_("Your X-Road subsystem"), {"fields": ("subsystem_id", *PARTS)}),
        (_("The clinic"), {"fields": ("organization_code", "organization_name")}),
        (_("Portal and test data"), {"fields": ("portal_origins", "check_codes")}),
        (
            _("A client certificate in files"),
            {
                "classes": ("collapse",),
                "description": _("Leave these empty to make one with a button after saving."),
                "fields": _PATHS,
            },
        ),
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

    def get_queryset(self, request: HttpRequest) -> QuerySet[XRoadConfiguration]:
        # A form filled from a lagging replica would save the old values back.
        configurations = super().get_queryset(request).using(router.db_for_write(self.model))
        return scope_of(request).limit(configurations)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        # A path could name another clinic's key.
        return (*super().get_readonly_fields(request, obj), *_PATHS * scope_of(request).is_limited)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        fieldsets = super().get_fieldsets(request, obj)
        if obj is None or self.has_change_permission(request, obj):
            return fieldsets
        return [
            (title, {**options, "fields": [f for f in options["fields"] if f not in _SHORTCUTS]})
            for title, options in fieldsets
        ]

    def get_form(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form: Any = super().get_form(request, *args, **kwargs)
        form.scope = scope_of(request)
        return form

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and db_field.name in {"portal_origins", "server_certificate"}:
            field.widget.attrs["rows"] = 3
        return field

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if saved := kwargs.get("obj"):  # Read again: a form with errors has changed it.
            context |= panel(self.get_queryset(request).get(pk=saved.pk))
            context["notice"] = ambiguity(request)
        return super().render_change_form(request, context, *args, **kwargs)

    def response_add(
        self, request: HttpRequest, obj: XRoadConfiguration, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        """The certificate and the check come next, and they are on the configuration's own page."""
        response = super().response_add(request, obj, *args, **kwargs)
        if "_save" not in request.POST or "_popup" in request.POST:
            return response
        name = "admin:udr_integration_xroadconfiguration_change"
        own_page = reverse(name, args=[obj.pk], current_app=self.admin_site.name)
        return redirect(own_page) if self.has_change_permission(request, obj) else response

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        values = {"notice": ambiguity(request), **(extra_context or {})}
        return super().changelist_view(request, values)

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        health_column.attach(changelist.result_list)
        return changelist

    @admin.display(description=_("Health"))
    def health(self, configuration: Any) -> Any:
        return configuration.udr_health

    def save_model(self, request: HttpRequest, obj: XRoadConfiguration, *args: Any) -> None:
        with acting_as(BookingContext.of(request).actor()):
            super().save_model(request, obj, *args)
        if not codes.has_usual_check_digit(obj.organization_code):
            self.message_user(request, str(UNUSUAL_CHECK_DIGIT), messages.WARNING)

    def delete_model(self, request: HttpRequest, obj: XRoadConfiguration) -> None:
        with acting_as(BookingContext.of(request).actor()):
            super().delete_model(request, obj)

    def delete_queryset(self, request: HttpRequest, queryset: Any) -> None:
        with acting_as(BookingContext.of(request).actor()):
            super().delete_queryset(request, queryset)

    def get_urls(self) -> list[URLPattern]:
        stock = super().get_urls()
        for route in stock:
            if str(route.name).endswith(("_add", "_change")):
                route.callback = keeping_at_most(server_certificates.MAX_BYTES, route.callback)
        return [*ConnectionPages(self).routes(), wsdl_route(self), *stock]
