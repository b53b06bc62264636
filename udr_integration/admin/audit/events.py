"""Configuration changes, and who has used the log."""

from collections.abc import Iterable

from django.core.exceptions import BadRequest
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _

from ...audit.chain import outbox
from ...audit.export import FORMATS
from ...audit.review import event_text
from ...models.configuration import label_of
from .base import AdminContext, AuditAdmin, AuditView, page_of
from .download import download
from .forms import EventForm


class AuditEventAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, AuditView, str]]:
        return [("", _list, "changelist"), ("export/", _export, "export")]


def _list(context: AdminContext) -> HttpResponse:
    form = EventForm(context.scope, context.request.GET)
    if not form.is_valid():
        return context.show("events", _("Audit events"), form=form)
    selection, after = form.selection(), context.number("after")
    outbox.flush()
    events = selection.events()
    found, older = page_of(events.filter(seq__lt=after) if after else events)
    context.viewed("events", selection, after=after)
    for event in found:
        event.told = event_text.describe(event, label_of)
    values = {"rows": found, "older": older, "after": after}
    formats = FORMATS if context.may_export else {}
    return context.answer(
        "events", _("Audit events"), selection, form=form, formats=formats, **values
    )


def _export(context: AdminContext) -> HttpResponseBase:
    if not (form := EventForm(context.scope, context.request.GET)).is_valid():
        raise BadRequest("Unusable filters")
    return download(context, form.selection(), label_of)
