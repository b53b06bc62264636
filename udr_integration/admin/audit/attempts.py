"""Shows the auditor's list of attempts and each attempt's page. Handles searches and exports."""

from collections.abc import Iterable
from dataclasses import replace

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import URLPattern
from django.utils.translation import gettext as _

from udr_integration.admin.upload_handlers import with_upload_handler
from udr_integration.audit.export import FORMATS, rows
from udr_integration.audit.fields import utc_text
from udr_integration.audit.models import AuditEvent, LoginRequest, Outcome
from udr_integration.audit.review import damage, search_terms
from udr_integration.audit.review.event_text import SEARCH_FIELDS, causes
from udr_integration.audit.review.scope import Scope
from udr_integration.audit.review.selection import Selection, older_than
from udr_integration.booking.attempt_history import add_service_names
from udr_integration.errors import remedies

from . import anomalies, extract, overview, searches, stored_record, verification
from .archive_upload import ArchiveUploadHandler
from .base import AdminContext, AuditAdmin, AuditView, page_of
from .download import download
from .forms import SelectionForm


class LoginRequestAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, AuditView, str]]:
        return [
            ("", _list, "changelist"),
            ("<int:seq>/change/", _detail, "change"),
            ("<int:seq>/stored/", stored_record.page, "stored"),
            ("role/<slug:field>/", _narrow_to_role, "role"),
            ("export/", _export, "export"),
            ("overview/", overview.page, "overview"),
            ("overview/records/", overview.records, "overview_records"),
            ("overview/records/<int:seq>/", overview.records_of_user, "overview_user"),
            ("prompts/", anomalies.page, "prompts"),
            ("prompts/<slug:rule>/<int:seq>/", anomalies.records, "prompt"),
            ("extract/", extract.page, "extract"),
            ("verify/", verification.page, "verify"),
            ("explain/", verification.explain, "explain"),
        ]

    def get_urls(self) -> list[URLPattern]:
        urls = super().get_urls()
        for url in urls:
            if url.name == "udr_integration_loginrequest_extract":
                url.callback = with_upload_handler(ArchiveUploadHandler, url.callback)
        return urls


def _list(context: AdminContext) -> HttpResponseBase:
    if context.request.method == "POST":
        return _search(context)
    search = searches.named_in_url(context, "attempts")
    if search and context.request.GET["search"] == searches.LATEST:
        return searches.redirect_to_number(context, search)
    form = _form_of(context, search)
    selection = form.selection()
    after = context.number("after")
    context.viewed("list", selection, after=after)
    attempts = selection.attempts()
    if after:
        attempts = older_than(attempts, after)
    found, older = page_of(attempts)
    add_service_names(found)
    damage.mark_attempts(found)
    roles = selection.roles()
    return context.answer(
        "attempts",
        _("Login attempts"),
        selection,
        form=form.filled(),
        formats=FORMATS if context.may_export else {},
        rows=found,
        matched=[(each, _roles_in(each, selection.filter.term, roles)) for each in found],
        roles={field: SEARCH_FIELDS[field] for field in roles},
        has_damage=any(each.is_damaged for each in found),
        older=older,
        after=after,
    )


def _roles_in(attempt: LoginRequest, term: str, roles: list[str]) -> set[str]:
    return {field for field in roles if search_terms.holds(attempt, term, field)}


def _narrow_to_role(context: AdminContext, field: str) -> HttpResponse:
    """Repeat the current search in only one field, and redirect to the results.

    For example, "patient" looks for the search term only among patients' codes.
    """
    if field not in SEARCH_FIELDS:
        raise Http404
    selection = _form_of(context, searches.named_in_url(context, "attempts")).selection()
    narrowed = Selection(selection.scope, replace(selection.filter, field=field))
    return searches.redirect_to_attempts(context, narrowed)


def _search(context: AdminContext) -> HttpResponse:
    form = SelectionForm(context.scope, context.posted)
    if form.is_valid() and form.is_meaningful():
        return searches.redirect_to_attempts(context, form.selection())
    return context.show("attempts", _("Login attempts"), form=form)


def _export(context: AdminContext) -> HttpResponseBase:
    form = _form_of(context, searches.named_in_url(context, "attempts"))
    return download(context, form.selection())


def _form_of(context: AdminContext, search: AuditEvent | None) -> SelectionForm:
    form = SelectionForm(context.scope, searches.form_data(search))
    if not form.is_valid():  # The reader no longer has access to the search's organisation.
        raise Http404
    return form


def _detail(context: AdminContext, seq: int) -> HttpResponse:
    if context.request.method == "POST":
        raise PermissionDenied
    attempts = context.scope.attempts()
    if attempts.filter(result__seq=seq).exists() or context.scope.events().filter(seq=seq).exists():
        return stored_record.page(context, seq)
    attempt = get_object_or_404(attempts.select_related("result"), seq=seq)
    its_organization = Selection(Scope.of([attempt.organization_code]))
    context.viewed("attempt", its_organization, seq=seq, patient_code=attempt.patient_code)
    damage.mark_attempts([attempt])
    columns = _columns(attempt)
    return context.show(
        "attempt",
        _("Login attempt"),
        attempt=attempt,
        remedy=remedies.remedy(attempt.error_code, columns["detail"], columns["fault_code"]),
        facts=[(rows.label(name), _in_words(name, text)) for name, text in columns.items() if text],
    )


def _in_words(column: str, value: str) -> str:
    """Add the label to a stored code, as in "Refused (refused)".

    A value that has no label is returned unchanged.
    """
    if column == "error_code":
        return causes().get(value, value)
    choices = {"outcome": Outcome.choices, "kind": LoginRequest.Kind.choices}
    label = dict(choices.get(column, [])).get(value)
    return f"{label} ({value})" if label else value


def _columns(attempt: LoginRequest) -> dict[str, str]:
    """Return the attempt's values as text, with the same columns as in an export."""
    outcome = getattr(attempt, "result", None)
    columns = {}
    for name in rows.COLUMNS:
        holder = outcome if name in rows.FROM_OUTCOME else attempt
        value = getattr(holder, name, None)
        columns[name] = "" if value is None else str(value)
    columns["time"] = utc_text(attempt.time)
    return columns
