"""The service list, and loading it: upload, see what would change, confirm."""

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

from ... import services
from ...models import Service
from ..pages import admin_page
from .upload_limit import keeping_at_most

_SALT = "udr_integration.services"
_SHOWN = 1000


class UploadForm(forms.Form):
    file = forms.FileField(label=gettext_lazy("A service list in CSV, at most 5 MB"))

    def clean_file(self) -> tuple[services.Plan, str]:
        """The plan, and the rows to save as the confirmation will carry them."""
        try:
            plan = services.plan(services.read(self.cleaned_data["file"]))
        except services.ListError as error:
            raise forms.ValidationError(str(error)) from None
        rows = [
            [s.code, s.name, str(s.valid_from or ""), str(s.valid_until or "")] for s in plan.saved
        ]
        signed = signing.dumps(rows, salt=_SALT, compress=True)
        if len(signed) + 1000 > (settings.DATA_UPLOAD_MAX_MEMORY_SIZE or float("inf")):
            raise forms.ValidationError(_("That is too many changes at once. Split the file."))
        return plan, signed


class ServiceAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    list_display = ("code", "name", "valid_from", "valid_until")
    search_fields = ("code", "name")
    ordering = ("code",)
    change_list_template = "udr_integration/admin/list.html"

    def get_urls(self) -> list[URLPattern]:
        view = keeping_at_most(services.MAX_BYTES, self.admin_site.admin_view(self.upload_page))
        return [path("upload/", view, name="udr_integration_service_upload"), *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        values = {"may_upload": self._may_upload(request), **(extra_context or {})}
        return super().changelist_view(request, values)

    def upload_page(self, request: HttpRequest) -> HttpResponse:
        if not self._may_upload(request):
            raise PermissionDenied
        if "confirmed" in request.POST:
            return self._confirm(request)
        form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
        plan, signed = form.cleaned_data["file"] if form.is_valid() else (None, "")
        values = {"form": form, "plan": plan, "signed": signed, "shown": _SHOWN}
        return admin_page(self, request, "services", _("Upload a service list"), **values)

    def _confirm(self, request: HttpRequest) -> HttpResponse:
        try:
            rows = signing.loads(request.POST["confirmed"], salt=_SALT, max_age=3600)
        except (signing.BadSignature, UnicodeError):
            self.message_user(
                request, _("That has expired. Upload the file again."), messages.ERROR
            )
            return redirect(request.path)
        services.save(
            [Service(code, name, start or None, end or None) for code, name, start, end in rows]
        )
        self.message_user(request, _("Services saved: %s.") % len(rows), messages.SUCCESS)
        return redirect(request.path.removesuffix("upload/"))

    def _may_upload(self, request: HttpRequest) -> bool:
        return self.has_add_permission(request) and self.has_change_permission(request)
