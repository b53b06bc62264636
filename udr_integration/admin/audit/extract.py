"""A printable answer to a patient's access request."""

from datetime import UTC, datetime

from django.http import HttpResponse
from django.utils.translation import gettext as _

from udr_integration.admin.pages import render_page
from udr_integration.audit.dates import local
from udr_integration.audit.export import rows
from udr_integration.audit.integrity import archive_index
from udr_integration.audit.models import AuditEvent, LoginRequest
from udr_integration.audit.review import readings
from udr_integration.audit.review.selection import Selection
from udr_integration.booking.attempt_history import add_service_names

from .base import AdminContext, has_open_finding
from .coverage import Coverage, named_organizations
from .forms import ExtractForm


def page(context: AdminContext) -> HttpResponse:
    form = ExtractForm(context.scope, context.posted or None, context.request.FILES or None)
    if not form.is_valid():
        known = archive_index.left_out(Selection(context.scope).bounds())
        return context.show("extract_form", _("Extract for a patient"), form=form, archives=known)
    selection = form.selection()
    found = readings.record_disclosure(
        context.actor,
        AuditEvent.Action.VIEWED,
        selection,
        {"page": "extract", **form.archived.described()},
        rows.attempts(selection, form.archived),
    )
    attempts = [_attempt(row) for row in found]
    add_service_names(attempts)
    left_out = archive_index.left_out(selection.bounds(), form.archived.ends)
    values = {
        "asked": selection.filter,
        "coverage": Coverage(selection),
        "attempts": attempts,
        "made_at": local(datetime.now(UTC)),
        "has_open_finding": has_open_finding(),
        "notice": archive_index.notice(left_out),
    }
    if not selection.scope.is_limited:  # A patient cannot know who "every organisation" is.
        values["organizations"] = named_organizations(selection.scope)
    return render_page(context.request, "extract", values)


def _attempt(row: rows.Row) -> LoginRequest:
    """Live or archived, with what the extract shows of it and no more."""
    attempt = LoginRequest(
        time=datetime.fromisoformat(row["time"]),
        kind=row["kind"],
        referral_code=row["referral_code"],
        service_code=row["service_code"],
        county=row["county"],
        provider_code=row["provider_code"],
        organization_code=row["organization_code"],
        organization_name=row["organization_name"],
    )
    attempt.outcome = row["outcome"]
    return attempt
