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
from .base import AuditAdmin, Page, Visit, page_of
from .download import download
from .forms import EventForm


class AuditEventAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, Page, str]]:
        return [("", _list, "changelist"), ("export/", _export, "export")]


def _list(visit: Visit) -> HttpResponse:
    form = EventForm(visit.scope, visit.request.GET)
    if not form.is_valid():
        return visit.show("events", _("Audit events"), form=form)
    selection, after = form.selection(), visit.number("after")
    outbox.move()
    events = selection.events()
    found, older = page_of(events.filter(seq__lt=after) if after else events)
    visit.viewed("events", selection, after=after)
    for event in found:
        event.told = event_text.tell(event, label_of)
    values = {"rows": found, "older": older, "after": after}
    formats = FORMATS if visit.may_export else {}
    return visit.answer(
        "events", _("Audit events"), selection, form=form, formats=formats, **values
    )


def _export(visit: Visit) -> HttpResponseBase:
    if not (form := EventForm(visit.scope, visit.request.GET)).is_valid():
        raise BadRequest("Unusable filters")
    return download(visit, form.selection(), label_of)
