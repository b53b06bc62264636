"""The auditor's pages: the list, one attempt, the overview, exports and a patient's extract."""

from collections.abc import Iterable
from datetime import UTC, datetime

from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from ..audit import store
from ..audit.dates import local, today
from ..audit.export import FORMATS, export, rows
from ..audit.fields import utc_text
from ..audit.models import AuditEvent, LoginRequest
from ..audit.overview import overview
from ..audit.selection import Selection, older_than
from ..booking.host import Host
from ..errors.codes import KINDS
from .chart import bar_chart
from .download import download
from .forms import ExtractForm, OverviewForm, SelectionForm
from .pages import admin_page
from .read_only import AuditAdmin, View, number, page_of, record

Action = AuditEvent.Action


class LoginRequestAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, View, str]]:
        return [
            ("", self.list_page, "changelist"),
            ("<int:seq>/change/", self.detail_page, "change"),
            ("overview/", self.overview_page, "overview"),
            ("extract/", self.extract_page, "extract"),
            ("export/", self.export_file, "export"),
        ]

    def list_page(self, request: HttpRequest) -> HttpResponse:
        """A search is posted and recorded. The URL then names that record, never the term."""
        if request.method == "POST":
            form = SelectionForm(request.POST)
            if not form.is_valid():
                return admin_page(self, request, "attempts", _("Login attempts"), form=form)
            seq = record(request, Action.SEARCHED, **form.selection().described())
            return redirect(f"{request.path}?search={seq}")
        selection, after = _recorded_search(request), number(request, "after")
        record(request, Action.VIEWED, page="list", after=after, **selection.described())
        attempts = selection.attempts()
        return admin_page(
            self,
            request,
            "attempts",
            _("Login attempts"),
            form=SelectionForm(initial=vars(selection)),
            selection=selection,
            formats=FORMATS if _may_export(request) else {},
            search=number(request, "search"),
            after=after,
            **page_of(older_than(attempts, after) if after else attempts),
        )

    def detail_page(self, request: HttpRequest, seq: int) -> HttpResponse:
        if request.method == "POST":
            raise PermissionDenied
        attempt = get_object_or_404(LoginRequest.objects.select_related("result"), seq=seq)
        record(request, Action.VIEWED, page="attempt", seq=seq, patient_code=attempt.patient_code)
        holders = (attempt, getattr(attempt, "result", None))
        facts = {
            name: getattr(holders[name in rows.FROM_OUTCOME], name, "") for name in rows.COLUMNS
        }
        facts["time"] = utc_text(attempt.time)
        return admin_page(
            self,
            request,
            "attempt",
            _("Login attempt"),
            attempt=attempt,
            kind=KINDS.get(attempt.error_code),
            facts=[(rows.label(name), str(v)) for name, v in facts.items() if v not in {"", None}],
        )

    def overview_page(self, request: HttpRequest) -> HttpResponse:
        form = OverviewForm(request.GET)
        if not form.is_valid():
            return admin_page(self, request, "overview", _("Overview"), form=form)
        record(request, Action.VIEWED, page="overview", **form.cleaned_data)
        figures = overview(**form.cleaned_data)
        return admin_page(
            self,
            request,
            "overview",
            _("Overview"),
            form=OverviewForm(initial=form.cleaned_data),
            figures=figures,
            chart=bar_chart(figures.per_day),
            causes=[(code, KINDS.get(code), count) for code, count in figures.causes],
        )

    def extract_page(self, request: HttpRequest) -> HttpResponse:
        form = ExtractForm(request.POST or None)
        if not form.is_valid():
            return admin_page(self, request, "extract_form", _("Extract for a patient"), form=form)
        selection = Selection(**form.cleaned_data, field="patient")
        record(request, Action.VIEWED, page="extract", **selection.described())
        archived = AuditEvent.objects.filter(action=Action.ARCHIVED).exists()
        context = {
            "selection": selection,
            "attempts": selection.attempts().reverse(),
            "made_at": local(datetime.now(UTC)),
            "has_archives": archived,
        }
        request.current_app = self.admin_site.name
        return render(request, "udr_integration/admin/extract.html", context)

    def export_file(self, request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST" or not _may_export(request):
            raise PermissionDenied
        name = request.POST.get("format", "")
        if name not in FORMATS:
            raise BadRequest("Unknown export format")
        chunks = export(Host.of(request).actor(), _recorded_search(request), name)
        filename = f"udr-audit-{today()}.{FORMATS[name].extension}"
        return download(request, chunks, FORMATS[name].content_type, filename)


def _may_export(request: HttpRequest) -> bool:
    return request.user.has_perm("udr_integration.export_loginrequest")


def _recorded_search(request: HttpRequest) -> Selection:
    if "search" not in request.GET:
        return Selection()
    searches = AuditEvent.objects.using(store.alias()).filter(action=Action.SEARCHED)
    form = SelectionForm(get_object_or_404(searches, seq=number(request, "search")).data)
    if not form.is_valid():
        raise Http404
    return form.selection()
