"""What the audit log's pages share: nobody can write, and every reading is scoped and recorded."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.urls import URLPattern, path
from django.utils.translation import gettext as _

from ...audit.chain import recording, store
from ...audit.exceptions import AuditProblem
from ...audit.integrity import archive_index
from ...audit.models import AuditEvent
from ...audit.review.scope import Scope
from ...audit.review.selection import Selection
from ...booking import non_atomic
from ...booking.context import BookingContext
from ...errors.catching import guarded, log_own_fault
from ...errors.codes import ERRORS
from ...xroad import UdrError
from ...xroad.tracebacks import hides_variables
from ..pages import admin_page, scope_of
from . import privacy

PAGE_SIZE = 50
AuditView = Callable[..., HttpResponseBase]  # Takes a `AdminContext`.


class AdminContext:
    """One request for one of these pages. Its `scope` is the page's only way to the records."""

    def __init__(self, model_admin: Any, request: HttpRequest, posted: QueryDict) -> None:
        self._admin = model_admin
        self.request = request
        self.posted = posted  # `request.POST` is masked.
        self.scope = scope_of(request)
        self.actor = BookingContext.of(request).actor()
        request.current_app = model_admin.admin_site.name

    @property
    def may_export(self) -> bool:
        user: Any = self.request.user
        return bool(user.has_perm("udr_integration.export_loginrequest"))

    def record(self, action: AuditEvent.Action, of: Scope, details: Mapping[str, object]) -> object:
        """The event's number, if it has one yet."""
        result = recording.record_event(recording.event(self.actor, action, of.only, details))
        return result.seq if result else None

    def viewed(self, page: str, selection: Selection, **more: object) -> None:
        details = {"page": page, **selection.filter.described(), **more}
        self.record(AuditEvent.Action.VIEWED, selection.scope, details)

    def show(self, template: str, title: object, **values: object) -> HttpResponse:
        return admin_page(self._admin, self.request, template, title, **values)

    def answer(self, template: str, title: object, of: Selection, **values: object) -> HttpResponse:
        """Call it with the records already read: an archive run may have taken some meanwhile."""
        notice = archive_index.notice(archive_index.left_out(of.bounds()))
        return self.show(template, title, selection=of, notice=notice, **values)

    def number(self, name: str) -> int | None:
        """A record's number in the query string."""
        text = self.request.GET.get(name, "")
        return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


class AuditAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    """The stock list is not used: it counts every row and puts the search into the URL."""

    def has_view_permission(self, request: HttpRequest, obj: object = None) -> bool:
        user: Any = request.user
        return bool(user.has_perm("udr_integration.view_loginrequest"))

    def has_add_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    def get_queryset(self, request: HttpRequest) -> Any:
        """Nothing for a theme's own search or the like, whose reading would not be recorded."""
        return super().get_queryset(request).none()

    def pages(self) -> Iterable[tuple[str, AuditView, str]]:
        """Each page's route, function and name."""
        raise NotImplementedError

    def get_urls(self) -> list[URLPattern]:
        prefix = f"{self.opts.app_label}_{self.opts.model_name}"
        pages = [*self.pages(), ("add/", _deny, "add"), ("<int:seq>/delete/", _deny, "delete")]
        return [path(at, self._as_view(page), name=f"{prefix}_{name}") for at, page, name in pages]

    def _as_view(self, page: AuditView) -> Callable[..., HttpResponseBase]:
        @self.admin_site.admin_view
        def signed_in_view(request: HttpRequest, posted: QueryDict, **kwargs: object) -> Any:
            if not self.has_view_permission(request):
                raise PermissionDenied
            return _show_or_explain(page, AdminContext(self, request, posted), **kwargs)

        @hides_variables
        @non_atomic
        @wraps(signed_in_view)
        def view(request: HttpRequest, **kwargs: object) -> HttpResponseBase:
            with privacy.hiding_exception_texts():
                posted = privacy.take_posted(request)
                response: HttpResponseBase = signed_in_view(request, posted, **kwargs)
            return response

        return view


def _show_or_explain(page: AuditView, context: AdminContext, **kwargs: object) -> HttpResponseBase:
    try:
        with guarded("audit_unavailable"):
            store.require_readable()
        return page(context, **kwargs)
    except UdrError as error:  # No record, no reading.
        log_own_fault("Reading the audit log", error)
        spec = ERRORS[error.code]
        response = context.show("error", spec.sentence, code=error.code, text=spec.remedy)
        response.status_code = spec.status
    except AuditProblem as problem:
        response = context.show("error", _("Audit log"), text=problem)
        response.status_code = 409
    except Http404:
        text = _("That record or search has been archived, or is not one that you can see.")
        response = context.show("error", _("Audit log"), text=text)
        response.status_code = 404
    return response


def page_of(rows: Any) -> tuple[list[Any], int | None]:
    """One page of `rows`, and the number that the next one starts after."""
    found = list(rows[: PAGE_SIZE + 1])
    return found[:PAGE_SIZE], found[-2].seq if found[PAGE_SIZE:] else None


def _deny(_context: AdminContext, **_kwargs: object) -> HttpResponseBase:
    raise PermissionDenied
