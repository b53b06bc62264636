"""The auditor's list of attempts, its searches and exports, and one attempt."""

from collections.abc import Iterable

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from ...audit.export import FORMATS, rows
from ...audit.fields import utc_text
from ...audit.models import AuditEvent
from ...audit.review import anomalies
from ...audit.review.scope import Scope
from ...audit.review.selection import Selection, older_than
from ...errors import advice
from . import reports, verification
from .base import AdminContext, AuditAdmin, AuditView, page_of
from .download import download
from .forms import RecentForm, SelectionForm

_LATEST = "latest"


class LoginRequestAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, AuditView, str]]:
        return [
            ("", _list, "changelist"),
            ("<int:seq>/change/", _detail, "change"),
            (
                "export/",
                lambda context: download(context, _saved_search(context)[0].selection()),
                "export",
            ),
            ("overview/", reports.overview_page, "overview"),
            ("prompts/", reports.anomalies_page, "prompts"),
            ("prompts/<slug:rule>/<int:seq>/", _records_of_anomaly, "prompt"),
            ("extract/", reports.extract_page, "extract"),
            ("verify/", verification.page, "verify"),
        ]


def _list(context: AdminContext) -> HttpResponseBase:
    if context.request.method == "POST":
        posted = SelectionForm(context.scope, context.posted)
        if posted.is_valid() and posted.is_meaningful():
            return _search(context, posted.selection())
        return context.show("attempts", _("Login attempts"), form=posted)
    (form, search), after = _saved_search(context), context.number("after")
    if context.request.GET.get("search") == _LATEST:
        return redirect(f"{context.request.path}?search={search}")
    context.viewed("list", selection := form.selection(), after=after)
    attempts = selection.attempts()
    found, older = page_of(older_than(attempts, after) if after else attempts)
    values = {"rows": found, "older": older, "after": after}
    formats = FORMATS if context.may_export else {}
    return context.answer(
        "attempts", _("Login attempts"), selection, form=form.filled(), formats=formats, **values
    )


def _search(context: AdminContext, selection: Selection) -> HttpResponse:
    """A search is recorded. The URL then names that record, never the term."""
    seq = context.record(AuditEvent.Action.SEARCHED, selection.scope, selection.filter.described())
    name = "admin:udr_integration_loginrequest_changelist"
    url = reverse(name, current_app=context.request.current_app)
    return redirect(f"{url}?search={seq or _LATEST}")  # In a host's transaction it has no number.


def _saved_search(context: AdminContext) -> tuple[SelectionForm, int | None]:
    """A valid form, and the search's number."""
    event = None
    if named := context.request.GET.get("search"):
        event = context.scope.saved_search(
            context.actor, None if named == _LATEST else context.number("search") or 0
        )
    form = SelectionForm(context.scope, event.data if event else {})
    if ("search" in context.request.GET and not event) or not form.is_valid():
        raise Http404
    return form, event.seq if event else None


def _records_of_anomaly(context: AdminContext, rule: str, seq: int) -> HttpResponse:
    example = get_object_or_404(context.scope.attempts(), seq=seq)
    if not (form := RecentForm(context.scope, context.request.GET)).is_valid():
        raise Http404
    period = form.selection()
    return _search(
        context, Selection(period.scope, anomalies.records_of(rule, example, period.filter))
    )


def _detail(context: AdminContext, seq: int) -> HttpResponse:
    if context.request.method == "POST":
        raise PermissionDenied
    attempt = get_object_or_404(context.scope.attempts().select_related("result"), seq=seq)
    about = Selection(Scope.of([attempt.organization_code]))
    context.viewed("attempt", about, seq=seq, patient_code=attempt.patient_code)
    holders = (attempt, getattr(attempt, "result", None))
    facts = {name: getattr(holders[name in rows.FROM_OUTCOME], name, "") for name in rows.COLUMNS}
    facts["time"] = utc_text(attempt.time)
    return context.show(
        "attempt",
        _("Login attempt"),
        attempt=attempt,
        remedy=advice.remedy(attempt.error_code, facts["detail"], facts["fault_code"]),
        facts=[(rows.label(name), str(v)) for name, v in facts.items() if v not in {"", None}],
    )
