"""The page that makes a patient's printable extract."""

from django.http import HttpResponse
from django.utils.translation import gettext as _

from udr_integration.admin.pages import render_page
from udr_integration.audit.export.extract import make_extract
from udr_integration.audit.integrity import archive_index
from udr_integration.audit.review.coverage import no_organization_text
from udr_integration.audit.review.selection import Selection
from udr_integration.booking.attempt_history import add_service_names

from .base import AdminContext, coverage_of
from .forms import ExtractForm


def page(context: AdminContext) -> HttpResponse:
    title = _("Extract for a patient")
    if context.scope.is_empty:  # An empty extract would look like a clean record.
        return context.show("extract_form", title, notice=no_organization_text())
    form = ExtractForm(context.scope, context.posted or None, context.request.FILES or None)
    if not form.is_valid():
        known = archive_index.left_out(Selection(context.scope).bounds())
        return context.show("extract_form", title, form=form, archives=known)
    extract = make_extract(context.actor, coverage_of(form.selection()), form.archived)
    add_service_names(extract.attempts)
    return render_page(context.request, "extract", {"extract": extract})
