"""Provides the admin pages for editing a service and for importing a list of services."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.core import signing
from django.core.exceptions import PermissionDenied
from django.db import router
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from udr_integration import services
from udr_integration.admin.file_input import FileInput
from udr_integration.admin.pages import admin_page
from udr_integration.booking import non_atomic
from udr_integration.models import Service

from .edit_conflicts import ConflictAwareForm
from .upload_limit import keeping_at_most

_SALT = "udr_integration.services.plan"
_ROWS_SHOWN = 1000
_SECONDS_TO_CONFIRM = 3600
_ROOM_FOR_OTHER_FIELDS = 1000


@dataclass(frozen=True)
class Preview:
    """The changes that an uploaded list would make, as shown on the preview page.

    `signed` holds the same changes as signed text. The browser posts that text back when the user
    presses Confirm.
    """

    plan: services.Plan
    signed: str


class UploadForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("A service list as FHIR JSON, CSV or XLSX, at most 5 MB"),
        widget=FileInput,
    )

    def clean_file(self) -> Preview:
        try:
            plan = services.plan(services.read(self.cleaned_data["file"]))
        except services.ListError as error:
            raise forms.ValidationError(str(error)) from None
        signed = _signed(plan)
        post_limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if post_limit is not None and len(signed) + _ROOM_FOR_OTHER_FIELDS > post_limit:
            raise forms.ValidationError(
                _("The list has too many changes for one upload. Split the file into smaller ones.")
            )
        return Preview(plan, signed)


def _signed(plan: services.Plan) -> str:
    """Return the planned changes as signed text, which the preview page posts back on Confirm.

    The text includes each changed service's old values. Comparing the old values with the database
    shows whether someone has edited the service since the preview.
    """
    added = [_row(service) for service in plan.added]
    changed = [[_row(old), _row(new)] for old, new in plan.changed]
    return signing.dumps([added, changed], salt=_SALT, compress=True)


def _unsigned(signed: str) -> services.Plan:
    added, changed = signing.loads(signed, salt=_SALT, max_age=_SECONDS_TO_CONFIRM)
    return services.Plan(
        added=[_service(*row) for row in added],
        changed=[(_service(*old), _service(*new)) for old, new in changed],
    )


def _row(service: Service) -> list[str]:
    days = (service.valid_from, service.valid_until)
    return [service.code, service.name, *(day.isoformat() if day else "" for day in days)]


def _service(code: str, name: str, *days: str) -> Service:
    start, end = (date.fromisoformat(day) if day else None for day in days)
    return Service(code, name, start, end)


class ServiceAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    list_display = ("code", "name", "valid_from", "valid_until")
    search_fields = ("code", "name")
    ordering = ("code",)
    form = ConflictAwareForm
    fields = ("code", "name", "valid_from", "valid_until")
    change_form_template = "udr_integration/admin/service_form.html"
    change_list_template = "udr_integration/admin/list.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Service]:
        # A form filled from a lagging replica would show old values.
        return super().get_queryset(request).using(router.db_for_write(Service))

    def get_readonly_fields(
        self, request: HttpRequest, obj: Service | None = None
    ) -> tuple[str, ...]:
        fields = tuple(super().get_readonly_fields(request, obj))
        # The code is the primary key, so saving under another code would overwrite that service.
        return fields if obj is None else (*fields, "code")

    def save_model(self, request: HttpRequest, obj: Service, form: Any, change: bool) -> None:
        # A plain `save()` would overwrite a service that someone else has just added.
        obj.save(force_insert=not change)

    def get_urls(self) -> list[URLPattern]:
        view = keeping_at_most(services.MAX_BYTES, self.admin_site.admin_view(self.upload_page))
        # With ATOMIC_REQUESTS, SQLite would stay locked while the file is received and read.
        upload = path("upload/", non_atomic(view), name="udr_integration_service_upload")
        return [upload, *super().get_urls()]

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        values = {"may_upload": self._may_upload(request), **(extra_context or {})}
        return super().changelist_view(request, values)

    def upload_page(self, request: HttpRequest) -> HttpResponse:
        if not self._may_upload(request):
            raise PermissionDenied
        if "confirmed" in request.POST:
            return self._save_confirmed(request)
        form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
        values: dict[str, object] = {"form": form}
        if form.is_valid():
            preview: Preview = form.cleaned_data["file"]
            values |= {"plan": preview.plan, "signed": preview.signed, "shown": _ROWS_SHOWN}
        return admin_page(self, request, "services", _("Upload a service list"), **values)

    def _save_confirmed(self, request: HttpRequest) -> HttpResponse:
        try:
            plan = _unsigned(request.POST["confirmed"])
            services.save(plan)
        except (signing.BadSignature, UnicodeError):
            text = _("Nothing was saved, because the preview has expired. Upload the file again.")
            self.message_user(request, text, messages.ERROR)
            return redirect(request.path)
        except services.ListError as error:
            self.message_user(request, str(error), messages.ERROR)
            return redirect(request.path)
        count = len(plan.saved)
        text = ngettext("%(count)s service was saved.", "%(count)s services were saved.", count)
        self.message_user(request, text % {"count": count}, messages.SUCCESS)
        return redirect(request.path.removesuffix("upload/"))

    def _may_upload(self, request: HttpRequest) -> bool:
        return self.has_add_permission(request) and self.has_change_permission(request)
