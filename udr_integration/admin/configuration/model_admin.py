"""The `ModelAdmin` of X-Road configurations."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, cast

from django.contrib import admin, messages
from django.contrib.admin.views.main import ChangeList
from django.db import router
from django.db.models import Field, QuerySet
from django.forms import ModelForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _

from udr_integration.admin.pages import scope_of
from udr_integration.audit.chain.changes import acting_as
from udr_integration.booking.context import BookingContext
from udr_integration.connection import server_certificates
from udr_integration.connection.check.steps import warnings_about
from udr_integration.models.configuration import XRoadConfiguration, client_of
from udr_integration.xroad import InvalidValue

from . import activation, health_column
from .after_save import CheckAfterSave
from .connection_pages import ConnectionPages
from .duplicates import AlreadyAdded, require_new
from .form import SUBSYSTEM_PARTS, ConfigurationForm, MultilineField
from .panel import panel
from .upload_limit import keeping_at_most

_PATHS = ("client_certificate_file", "client_key_file")
_NOT_STORED = ("subsystem_id", "server_certificate_upload")  # These only fill in other fields.
# Django does not pass the form to `response_change`, so `save_model` sets this on the instance.
_SETTINGS_UNCHANGED = "udr_settings_unchanged"
_WOULD_CLASH = _(
    "Another configuration is already active, and only one may be active at a time. Save "
    "this configuration as inactive, check its connection, and then press “Switch booking "
    "to this configuration”."
)
_ONLY_ACTIVE = _("This is the only active configuration. If you switch it off, booking stops.")


class XRoadConfigurationAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    form = ConfigurationForm
    list_display = (
        "name",
        "is_active",
        "status",
        "health",
        "instance",
        "organization_name",
        "security_server_url",
    )
    change_form_template = "udr_integration/admin/configuration.html"
    change_list_template = "udr_integration/admin/list.html"
    fieldsets = (
        (None, {"fields": ("name", "is_active")}),
        (
            _("Security server"),
            {
                "fields": (
                    "security_server_url",
                    "server_certificate_upload",
                    "server_certificate",
                    "server_name",
                    "timeout_seconds",
                )
            },
        ),
        (_("Your X-Road subsystem"), {"fields": ("subsystem_id", *SUBSYSTEM_PARTS)}),
        (_("The clinic"), {"fields": ("organization_code", "organization_name")}),
        (_("Portal and test data"), {"fields": ("portal_origins", "check_codes")}),
        (
            _("Client certificate files (optional)"),
            {
                "classes": ("collapse",),
                "description": _(
                    "Fill in these fields only if you already have a client certificate file on "
                    "the application server. Otherwise, save this form and then press "
                    "“Make a client certificate”."
                ),
                "fields": _PATHS,
            },
        ),
        (
            _("TEHIK's service"),
            {
                "classes": ("collapse",),
                "description": _("Change these fields only if TEHIK tells you to."),
                "fields": (
                    "provider_member_class",
                    "provider_member_code",
                    "provider_subsystem_code",
                    "service_code",
                    "service_version",
                ),
            },
        ),
    )

    class Media:
        js = ("udr_integration/panel.js",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[XRoadConfiguration]:
        # A form filled from a lagging replica would save the old values back.
        configurations = super().get_queryset(request).using(router.db_for_write(self.model))
        return scope_of(request).limit(configurations)

    def get_readonly_fields(
        self, request: HttpRequest, obj: XRoadConfiguration | None = None
    ) -> tuple[str, ...]:
        fields = tuple(super().get_readonly_fields(request, obj))
        if scope_of(request).is_limited:
            return fields + _PATHS  # A path could point to another clinic's key.
        return fields

    def get_fieldsets(self, request: HttpRequest, obj: XRoadConfiguration | None = None) -> Any:
        fieldsets = super().get_fieldsets(request, obj)
        if obj is None or self.has_change_permission(request, obj):
            return fieldsets
        for_viewing = []
        for title, options in fieldsets:
            stored = [field for field in options["fields"] if field not in _NOT_STORED]
            for_viewing.append((title, {**options, "fields": stored}))
        return for_viewing

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        if activation.would_clash(request, None):
            initial["is_active"] = False
        return initial

    def get_form(
        self,
        request: HttpRequest,
        obj: XRoadConfiguration | None = None,
        change: bool = False,
        **kwargs: Any,
    ) -> type[ConfigurationForm]:
        # Django makes a new class for each request, so it can carry this request's values.
        form = cast(type[ConfigurationForm], super().get_form(request, obj, change, **kwargs))
        form.scope = scope_of(request)
        if is_active := form.base_fields.get("is_active"):
            if activation.would_clash(request, obj):
                is_active.help_text = _WOULD_CLASH
            elif BookingContext.of(request).active_configurations == [obj]:
                is_active.help_text = _ONLY_ACTIVE
        return form

    def formfield_for_dbfield(
        self, db_field: "Field[Any, Any]", request: HttpRequest, **kwargs: Any
    ) -> Any:
        if db_field.name not in ("portal_origins", "server_certificate"):
            return super().formfield_for_dbfield(db_field, request, **kwargs)
        kwargs["form_class"] = MultilineField
        if field := super().formfield_for_dbfield(db_field, request, **kwargs):
            field.widget.attrs["rows"] = 3
        return field

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().changeform_view(request, *args, **kwargs)
        except AlreadyAdded as duplicate:
            # After a double click, the browser shows only this second response. It must therefore
            # lead to the same page as the first one.
            text = _("The same configuration was submitted twice. It has been saved only once.")
            self.message_user(request, text, messages.INFO)
            return self.response_add(request, duplicate.stored)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        context["notice"] = activation.booking_notice(request)
        if shown := kwargs.get("obj"):
            # Read the row again, because a form with errors has changed its own instance.
            stored = self.get_queryset(request).filter(pk=shown.pk).first()
            if stored is not None:
                context |= panel(request, stored)
        return super().render_change_form(request, context, *args, **kwargs)

    def response_add(
        self, request: HttpRequest, obj: XRoadConfiguration, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        """Redirect to the new configuration's page, where the buttons for the next steps are."""
        response = super().response_add(request, obj, *args, **kwargs)
        is_plain_save = "_save" in request.POST and "_popup" not in request.POST
        if is_plain_save and self.has_change_permission(request, obj):
            response = redirect(ConnectionPages(self).url("change", obj))
        return self._check_or_warn(request, obj, response)

    def response_change(self, request: HttpRequest, obj: XRoadConfiguration) -> HttpResponse:
        response = super().response_change(request, obj)
        if "_check" in request.POST:
            # The browser posts again, so the check runs after the commit and holds no lock.
            return redirect(ConnectionPages(self).url("check", obj), preserve_request=True)
        if vars(obj).get(_SETTINGS_UNCHANGED):
            return response
        return self._check_or_warn(request, obj, response)

    def _check_or_warn(
        self, request: HttpRequest, saved: XRoadConfiguration, response: HttpResponse
    ) -> HttpResponse:
        """Redirect to the connection check if the saved configuration is active.

        If the configuration is inactive, only show warnings about settings that look wrong.
        """
        if saved.is_active:
            return CheckAfterSave(self).redirect_to_check(request, saved, response)
        # A read-only field is not validated, so it may be invalid. The list of configurations
        # reports that.
        with suppress(InvalidValue):
            for warning in warnings_about(client_of(saved)):
                self.message_user(request, warning, messages.WARNING)
        return response

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        values = {"notice": activation.booking_notice(request), **(extra_context or {})}
        return super().changelist_view(request, values)

    def get_changelist_instance(self, request: HttpRequest) -> ChangeList:
        changelist = super().get_changelist_instance(request)
        health_column.attach(changelist.result_list)
        return changelist

    @admin.display(description=_("Status"))
    def status(self, configuration: XRoadConfiguration) -> str:
        return health_column.in_a_word(configuration)

    @admin.display(description=_("Health"))
    def health(self, configuration: XRoadConfiguration) -> str:
        return health_column.in_detail(configuration)

    def save_model(
        self,
        request: HttpRequest,
        obj: XRoadConfiguration,
        form: "ModelForm[XRoadConfiguration]",
        change: bool,
    ) -> None:
        if not change:
            require_new(obj)
        if not obj.is_active:
            self._warn_of_losing(request, [obj])
        with acting_as(BookingContext.of(request).actor()):
            super().save_model(request, obj, form, change)
        vars(obj)[_SETTINGS_UNCHANGED] = not cast(ConfigurationForm, form).changes_settings()

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Show a warning on the delete confirmation page if the deletion would stop booking.

        The warning is added in this method because Django calls it for both single and bulk
        deletion, whichever admin theme is installed.
        """
        if not request.POST.get("post"):  # The admin has not confirmed yet.
            self._warn_of_losing(request, objs)
        return super().get_deleted_objects(objs, request)

    def _warn_of_losing(self, request: HttpRequest, lost: Iterable[XRoadConfiguration]) -> None:
        if warning := activation.warning_before_losing(request, lost):
            self.message_user(request, warning, messages.WARNING)

    def delete_model(self, request: HttpRequest, obj: XRoadConfiguration) -> None:
        with acting_as(BookingContext.of(request).actor()):
            super().delete_model(request, obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[XRoadConfiguration]) -> None:
        with acting_as(BookingContext.of(request).actor()):
            super().delete_queryset(request, queryset)

    def get_urls(self) -> list[URLPattern]:
        stock = super().get_urls()
        for route in stock:
            if str(route.name).endswith(("_add", "_change")):
                route.callback = keeping_at_most(server_certificates.MAX_BYTES, route.callback)
        return [*ConnectionPages(self).routes(), CheckAfterSave(self).route(), *stock]
