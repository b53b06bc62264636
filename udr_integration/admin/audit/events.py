"""The list of audit events, which shows configuration changes and who has used the log."""

from collections.abc import Iterable

from django.core.exceptions import BadRequest
from django.http import HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from udr_integration.audit.chain import outbox
from udr_integration.audit.export import FORMATS
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import damage, event_text, users
from udr_integration.audit.review.selection import without_page_views
from udr_integration.models.configuration import label_of

from . import searches
from .base import AdminContext, AuditAdmin, AuditView, page_of
from .download import download
from .forms import EventForm

_SHOW_VIEWS = "page_views"  # This query parameter includes page views in the list.


class AuditEventAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, AuditView, str]]:
        return [("", _list, "changelist"), ("export/", _export, "export")]


def _list(context: AdminContext) -> HttpResponse:
    if context.request.method == "POST":
        return _search(context)
    outbox.flush()
    search = searches.named_in_url(context, "events")
    if search and context.request.GET["search"] == searches.LATEST:
        return searches.redirect_to_number(context, search)
    form = _form_of(context, search)
    if not form.is_valid():
        return context.show("events", _("Audit events"), form=form)
    selection = form.selection()
    events = selection.events()
    can_fold = not selection.filter.action
    is_folded = can_fold and _SHOW_VIEWS not in context.request.GET
    if is_folded:
        events = without_page_views(events)
    after = context.number("after")
    if after:
        events = events.filter(seq__lt=after)
    found, older = page_of(events)
    damage.mark_events(found)
    username = selection.filter.username
    is_unknown_user = (
        username and not found and not users.events_by(username, context.scope.events()).exists()
    )
    context.viewed("events", selection, after=after)
    return context.answer(
        "events",
        _("Audit events"),
        selection,
        form=form.filled(),
        formats=FORMATS if context.may_export else {},
        rows=found,
        described=[(event, event_text.describe(event, label_of)) for event in found],
        has_damage=any(event.is_damaged for event in found),
        is_unknown_user=is_unknown_user,
        older=older,
        after=after,
        can_fold=can_fold,
        is_folded=is_folded,
    )


def _search(context: AdminContext) -> HttpResponse:
    form = EventForm(context.scope, context.posted)
    if not form.is_valid():
        return context.show("events", _("Audit events"), form=form)
    if form.cleaned_data["username"]:
        query = QueryDict(mutable=True)
        query["search"] = searches.save(context, form.selection(), "events")
    else:  # This filter names no person, so it can go into the URL.
        query = form.as_query()
    if _SHOW_VIEWS in context.request.GET:
        query[_SHOW_VIEWS] = "1"
    return redirect(f"{context.request.path}?{query.urlencode()}")


def _export(context: AdminContext) -> HttpResponseBase:
    form = _form_of(context, searches.named_in_url(context, "events"))
    if not form.is_valid():
        raise BadRequest("Unusable filters")
    return download(context, form.selection(), label_of)


def _form_of(context: AdminContext, search: AuditEvent | None) -> EventForm:
    if search is None:
        return EventForm(context.scope, context.request.GET)
    return EventForm(context.scope, searches.form_data(search))
