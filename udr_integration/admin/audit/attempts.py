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
from .base import AuditAdmin, Page, Visit, page_of
from .download import download
from .forms import RecentForm, SelectionForm

_LATEST = "latest"


class LoginRequestAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, Page, str]]:
        return [
            ("", _list, "changelist"),
            ("<int:seq>/change/", _detail, "change"),
            (
                "export/",
                lambda visit: download(visit, _saved_search(visit)[0].selection()),
                "export",
            ),
            ("overview/", reports.overview_page, "overview"),
            ("prompts/", reports.prompts_page, "prompts"),
            ("prompts/<slug:rule>/<int:seq>/", _records_of_prompt, "prompt"),
            ("extract/", reports.extract_page, "extract"),
            ("verify/", verification.page, "verify"),
        ]


def _list(visit: Visit) -> HttpResponseBase:
    if visit.request.method == "POST":
        posted = SelectionForm(visit.scope, visit.request.POST)
        if posted.is_valid() and posted.is_meaningful():
            return _search(visit, posted.selection())
        return visit.show("attempts", _("Login attempts"), form=posted)
    (form, search), after = _saved_search(visit), visit.number("after")
    if visit.request.GET.get("search") == _LATEST:
        return redirect(f"{visit.request.path}?search={search}")
    visit.viewed("list", selection := form.selection(), after=after)
    attempts = selection.attempts()
    found, older = page_of(older_than(attempts, after) if after else attempts)
    values = {"rows": found, "older": older, "after": after}
    formats = FORMATS if visit.may_export else {}
    return visit.answer(
        "attempts", _("Login attempts"), selection, form=form.filled(), formats=formats, **values
    )


def _search(visit: Visit, selection: Selection) -> HttpResponse:
    """A search is recorded. The URL then names that record, never the term."""
    seq = visit.record(AuditEvent.Action.SEARCHED, selection.scope, selection.asked.described())
    name = "admin:udr_integration_loginrequest_changelist"
    url = reverse(name, current_app=visit.request.current_app)
    return redirect(f"{url}?search={seq or _LATEST}")  # In a host's transaction it has no number.


def _saved_search(visit: Visit) -> tuple[SelectionForm, int | None]:
    """A valid form, and the search's number."""
    event = None
    if named := visit.request.GET.get("search"):
        event = visit.scope.search(
            visit.actor, None if named == _LATEST else visit.number("search") or 0
        )
    form = SelectionForm(visit.scope, event.data if event else {})
    if ("search" in visit.request.GET and not event) or not form.is_valid():
        raise Http404
    return form, event.seq if event else None


def _records_of_prompt(visit: Visit, rule: str, seq: int) -> HttpResponse:
    example = get_object_or_404(visit.scope.attempts(), seq=seq)
    if not (form := RecentForm(visit.scope, visit.request.GET)).is_valid():
        raise Http404
    period = form.selection()
    return _search(
        visit, Selection(period.scope, anomalies.records_of(rule, example, period.asked))
    )


def _detail(visit: Visit, seq: int) -> HttpResponse:
    if visit.request.method == "POST":
        raise PermissionDenied
    attempt = get_object_or_404(visit.scope.attempts().select_related("result"), seq=seq)
    about = Selection(Scope.of([attempt.organization_code]))
    visit.viewed("attempt", about, seq=seq, patient_code=attempt.patient_code)
    holders = (attempt, getattr(attempt, "result", None))
    facts = {name: getattr(holders[name in rows.FROM_OUTCOME], name, "") for name in rows.COLUMNS}
    facts["time"] = utc_text(attempt.time)
    return visit.show(
        "attempt",
        _("Login attempt"),
        attempt=attempt,
        remedy=advice.remedy(attempt.error_code, facts["detail"], facts["fault_code"]),
        facts=[(rows.label(name), str(v)) for name, v in facts.items() if v not in {"", None}],
    )
