"""Provides the base classes for the audit log's pages.

The pages are read-only and show only the organisations that the auditor may see. Each page view is
recorded in the log.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.admin.pages import admin_page, scope_of
from udr_integration.audit.chain import store
from udr_integration.audit.exceptions import AuditProblem, DamagedLog
from udr_integration.audit.integrity import archive_index, verification_history
from udr_integration.audit.models import AppendOnly, AuditEvent
from udr_integration.audit.review import readings
from udr_integration.audit.review.coverage import Coverage
from udr_integration.audit.review.selection import Selection
from udr_integration.booking import non_atomic
from udr_integration.booking.context import BookingContext
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.errors.codes import ERRORS
from udr_integration.errors.remedies import remedy
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError
from udr_integration.xroad.tracebacks import hides_variables

from . import privacy

_TABS = {
    "udr_integration_loginrequest_changelist": gettext_lazy("Login attempts"),
    "udr_integration_loginrequest_overview": gettext_lazy("Overview"),
    "udr_integration_loginrequest_prompts": gettext_lazy("Worth a look"),
    "udr_integration_loginrequest_extract": gettext_lazy("Extract for a patient"),
    "udr_integration_auditevent_changelist": gettext_lazy("Audit events"),
    "udr_integration_loginrequest_verify": gettext_lazy("Verify the log"),
}
PAGE_SIZE = 50
_RECORD_NUMBER = re.compile(r"[0-9]{1,18}")  # More digits would not fit the column.

AuditView = Callable[..., HttpResponseBase]  # It takes an `AdminContext` and the route's values.
Row = TypeVar("Row", bound=AppendOnly)


class AdminContext:
    """Holds the request for an audit page, the user who made it, and that user's scope.

    A page must read records only through `scope`, which hides other organisations' records.
    """

    def __init__(self, model_admin: "AuditAdmin", request: HttpRequest, posted: QueryDict) -> None:
        self._admin = model_admin
        self.request = request
        self.posted = posted  # The values in `request.POST` have been masked.
        self.scope = scope_of(request)
        self.actor = BookingContext.of(request).actor()
        request.current_app = model_admin.admin_site.name

    @property
    def may_export(self) -> bool:
        return _has_permission(self.request, "export_loginrequest")

    @property
    def may_explain(self) -> bool:
        return _has_permission(self.request, "explain_verification")

    def viewed(self, page: str, selection: Selection, **details: object) -> None:
        """Record in the audit log that the auditor viewed this page."""
        details["page"] = page
        readings.record_reading(self.actor, AuditEvent.Action.VIEWED, selection, details)

    def show(self, template: str, title: object, **values: object) -> HttpResponse:
        tabs = _tabs(self.request)
        values["has_open_finding"] = has_open_finding  # The template calls it if it needs to.
        return admin_page(self._admin, self.request, template, title, tabs=tabs, **values)

    def answer(
        self, template: str, title: object, selection: Selection, **values: object
    ) -> HttpResponse:
        """Render a page of records, with notes that say what the page covers.

        The notes name the selected organisations and period, and any archives that hold records
        from that period.

        Fetch the records before calling this method, because this method looks up the archives. If
        the records were fetched afterwards, some could be archived in between. The page would then
        leave those records out without telling the auditor.
        """
        values["selection"] = selection
        values["coverage"] = coverage_of(selection)
        values["notice"] = archive_index.notice(archive_index.left_out(selection.bounds()))
        return self.show(template, title, **values)

    def number(self, name: str) -> int | None:
        """Return the record number in this query parameter, or None if there is no valid one."""
        text = self.request.GET.get(name, "")
        return int(text) if _RECORD_NUMBER.fullmatch(text) else None

    def url(self, name: str) -> str:
        """Return the URL of one of the app's pages, such as `loginrequest_changelist`."""
        return reverse(f"admin:udr_integration_{name}", current_app=self.request.current_app)


class AuditAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    """A read-only model admin with its own pages.

    Django's change list is not used, because it counts every row and puts the search into the URL.
    """

    def has_view_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return _has_permission(request, "view_loginrequest")

    def has_add_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    has_change_permission = has_add_permission
    has_delete_permission = has_add_permission

    def get_queryset(self, request: HttpRequest) -> QuerySet[AppendOnly]:
        """Return an empty queryset.

        Some admin themes have a global search that uses this queryset. If the queryset had rows, a
        user could search the audit log without the search being recorded.
        """
        return super().get_queryset(request).none()

    def pages(self) -> Iterable[tuple[str, AuditView, str]]:
        """Return each page's route, view function and URL name."""
        raise NotImplementedError

    def get_urls(self) -> list[URLPattern]:
        prefix = f"{self.opts.app_label}_{self.opts.model_name}"
        pages = [*self.pages(), ("add/", _deny, "add"), ("<int:seq>/delete/", _deny, "delete")]
        return [
            path(route, self._as_view(page), name=f"{prefix}_{name}") for route, page, name in pages
        ]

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
    except UdrError as error:  # A page whose view cannot be recorded is not shown.
        log_own_fault("Reading the audit log", error)
        spec = ERRORS[error.code]
        response = context.show(
            "error",
            spec.sentence,
            code=error.code,
            text=remedy(error.code, error.detail),
            offers_verifying=error.code == "audit_unavailable",
        )
        response.status_code = spec.status
    except AuditProblem as problem:
        is_damaged = isinstance(problem, DamagedLog)
        response = context.show("error", _("Audit log"), text=problem, offers_verifying=is_damaged)
        response.status_code = 409
    except Http404:
        text = _(
            "The record or search that you tried to open cannot be shown. Either it has been "
            "archived, or you do not have access to it."
        )
        response = context.show("error", _("Audit log"), text=text)
        response.status_code = 404
    return response


@dataclass(frozen=True)
class Tab:
    route: str
    label: str
    is_current: bool


def _tabs(request: HttpRequest) -> list[Tab]:
    """Return the navigation tabs that appear at the top of each audit page."""
    current = request.resolver_match.url_name if request.resolver_match else None
    if current == "udr_integration_loginrequest_change":  # An attempt belongs to the list's tab.
        current = "udr_integration_loginrequest_changelist"
    return [Tab(f"admin:{name}", str(label), name == current) for name, label in _TABS.items()]


def coverage_of(selection: Selection) -> Coverage:
    return Coverage(selection, XRoadConfiguration.objects.all())


def has_open_finding() -> bool:
    return bool(verification_history.read().open)


def page_of(rows: QuerySet[Row]) -> tuple[list[Row], int | None]:
    """Return the first page of `rows`, and the number of the last record on that page.

    The number is None if there is no next page.
    """
    found = list(rows[: PAGE_SIZE + 1])
    page = found[:PAGE_SIZE]
    if len(found) > PAGE_SIZE:
        return page, page[-1].seq
    return page, None


def _has_permission(request: HttpRequest, codename: str) -> bool:
    user: Any = request.user  # The user model is the host's own.
    return bool(user.has_perm(f"udr_integration.{codename}"))


def _deny(_context: AdminContext, **_kwargs: object) -> HttpResponseBase:
    raise PermissionDenied
