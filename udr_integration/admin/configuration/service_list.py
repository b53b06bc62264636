"""The service list, and loading it: upload, see what would change, confirm."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.core import signing
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration import services
from udr_integration.admin.file_input import FileInput
from udr_integration.admin.pages import admin_page
from udr_integration.models import Service

from .upload_limit import keeping_at_most

_SALT = "udr_integration.services"
_ROWS_SHOWN = 1000
_SECONDS_TO_CONFIRM = 3600
_ROOM_FOR_OTHER_FIELDS = 1000


@dataclass(frozen=True)
class Preview:
    plan: services.Plan
    signed: str  # The services to save, as the confirmation carries them.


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
        signed = _signed(plan.saved)
        post_limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if post_limit is not None and len(signed) + _ROOM_FOR_OTHER_FIELDS > post_limit:
            raise forms.ValidationError(_("That is too many changes at once. Split the file."))
        return Preview(plan, signed)


def _signed(to_save: list[Service]) -> str:
    rows = [
        [each.code, each.name, str(each.valid_from or ""), str(each.valid_until or "")]
        for each in to_save
    ]
    return signing.dumps(rows, salt=_SALT, compress=True)


def _unsigned(signed: str) -> list[Service]:
    rows = signing.loads(signed, salt=_SALT, max_age=_SECONDS_TO_CONFIRM)
    return [Service(code, name, start or None, end or None) for code, name, start, end in rows]


class ServiceAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    list_display = ("code", "name", "valid_from", "valid_until")
    search_fields = ("code", "name")
    ordering = ("code",)
    change_list_template = "udr_integration/admin/list.html"

    def get_urls(self) -> list[URLPattern]:
        view = keeping_at_most(services.MAX_BYTES, self.admin_site.admin_view(self.upload_page))
        return [path("upload/", view, name="udr_integration_service_upload"), *super().get_urls()]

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
            to_save = _unsigned(request.POST["confirmed"])
        except (signing.BadSignature, UnicodeError):
            text = _("That has expired. Upload the file again.")
            self.message_user(request, text, messages.ERROR)
            return redirect(request.path)
        services.save(to_save)
        text = _("Services saved: %(count)s.") % {"count": len(to_save)}
        self.message_user(request, text, messages.SUCCESS)
        return redirect(request.path.removesuffix("upload/"))

    def _may_upload(self, request: HttpRequest) -> bool:
        return self.has_add_permission(request) and self.has_change_permission(request)
