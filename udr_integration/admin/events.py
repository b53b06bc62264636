"""Configuration changes, and who has used the log."""

from collections.abc import Iterable

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from ..audit.models import AuditEvent
from ..audit.selection import Selection
from .forms import EventForm
from .pages import admin_page
from .read_only import AuditAdmin, View, number, page_of, record


class AuditEventAdmin(AuditAdmin):
    def pages(self) -> Iterable[tuple[str, View, str]]:
        return [("", self.list_page, "changelist")]

    def list_page(self, request: HttpRequest) -> HttpResponse:
        form = EventForm(request.GET)
        if not form.is_valid():
            return admin_page(self, request, "events", _("Audit events"), form=form)
        asked, after = form.cleaned_data, number(request, "after")
        events = AuditEvent.objects.filter(Selection(asked["since"], asked["until"]).period())
        if asked["action"]:
            events = events.filter(action=asked["action"])
        page = page_of(events.filter(seq__lt=after) if after else events)
        given = {name: value for name, value in asked.items() if value}
        record(request, AuditEvent.Action.VIEWED, page="events", after=after, filters=given)
        return admin_page(
            self, request, "events", _("Audit events"), form=form, after=after, **page
        )
