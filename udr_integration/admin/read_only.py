"""What the audit log's admin pages share: nobody can write, and every reading is recorded."""

from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.urls import URLPattern, path
from django.views.decorators.debug import sensitive_post_parameters, sensitive_variables

from ..audit import recording
from ..audit.models import AuditEvent
from ..booking.host import Host
from ..booking.transactions import non_atomic
from ..errors.catching import log_own_fault
from ..errors.codes import KINDS
from ..xroad import UdrError
from .pages import admin_page

PAGE_SIZE = 50
View = Callable[..., HttpResponseBase]


class AuditAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    """The stock list is not used: it counts every row and puts the search into the URL."""

    def has_view_permission(self, request: HttpRequest, obj: object = None) -> bool:
        user: Any = request.user
        return bool(user.has_perm("udr_integration.view_loginrequest"))

    def has_add_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    def pages(self) -> Iterable[tuple[str, View, str]]:
        """Each page's route, view and name."""
        raise NotImplementedError

    def get_urls(self) -> list[URLPattern]:
        prefix = f"{self.opts.app_label}_{self.opts.model_name}"
        pages = [*self.pages(), ("add/", _deny, "add"), ("<int:seq>/delete/", _deny, "delete")]
        return [path(at, self._guarded(view), name=f"{prefix}_{name}") for at, view, name in pages]

    def _guarded(self, view: View) -> View:
        @sensitive_post_parameters()
        @sensitive_variables()
        def guarded(request: HttpRequest, **kwargs: Any) -> Any:
            if not self.has_view_permission(request):
                raise PermissionDenied
            try:
                return view(request, **kwargs)
            except UdrError as error:  # No record, no reading.
                log_own_fault("Reading the audit log", error)
                kind = KINDS[error.code]
                response = admin_page(
                    self, request, "error", kind.sentence, code=error.code, kind=kind
                )
                response.status_code = kind.status
                return response

        return non_atomic(self.admin_site.admin_view(guarded))


def record(request: HttpRequest, action: AuditEvent.Action, **details: object) -> int | str | None:
    return recording.record_event(recording.event(Host.of(request).actor(), action, "", details))


def number(request: HttpRequest, name: str) -> int | None:
    """A record's number in the query string."""
    text = request.GET.get(name, "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


def page_of(rows: Any) -> dict[str, Any]:
    """One page of `rows`, and the number that the next one starts after."""
    found = list(rows[: PAGE_SIZE + 1])
    return {"rows": found[:PAGE_SIZE], "older": found[-2].seq if found[PAGE_SIZE:] else None}


def _deny(_request: HttpRequest, **_kwargs: object) -> HttpResponseBase:
    raise PermissionDenied
