"""Saves an auditor's searches, so that search terms and usernames stay out of URLs.

Each search is recorded as an audit event. The URL of the results then holds only that event's
number, as in `?search=812`.
"""

from collections.abc import Mapping
from typing import Literal

from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from udr_integration.audit.exceptions import DamagedLog
from udr_integration.audit.models import AuditEvent
from udr_integration.audit.review import readings
from udr_integration.audit.review.selection import Selection

from .base import AdminContext

# An event made inside a host's transaction has no number yet, so the URL says this instead.
LATEST = "latest"

Searched = Literal["attempts", "events"]


def save(context: AdminContext, selection: Selection, searched: Searched) -> str:
    """Record the search as an event, and return the value for `?search=`."""
    details = {"of": "events"} if searched == "events" else {}
    seq = readings.record_reading(context.actor, AuditEvent.Action.SEARCHED, selection, details)
    return str(seq or LATEST)


def redirect_to_attempts(context: AdminContext, selection: Selection) -> HttpResponse:
    search = save(context, selection, "attempts")
    return redirect(f"{context.url('loginrequest_changelist')}?search={search}")


def redirect_to_number(context: AdminContext, search: AuditEvent) -> HttpResponse:
    """Redirect from `?search=latest` to a permanent URL for that search.

    Each search is recorded in the audit log, and the permanent URL holds that record's number.
    Without the redirect, the same URL would show different results after the auditor's next search.
    """
    query = context.request.GET.copy()
    query["search"] = str(search.seq)
    return redirect(f"{context.request.path}?{query.urlencode()}")


def named_in_url(context: AdminContext, searched: Searched) -> AuditEvent | None:
    """Return the saved search that the URL's `search` parameter refers to.

    Return None if the URL has no such parameter. The caller then applies no filters.

    Raise `Http404` if the search does not exist or the auditor may not see it. Returning None in
    those cases would make the page list the entire log.
    """
    if "search" not in context.request.GET:
        return None
    seq = context.number("search")
    if seq is None and context.request.GET["search"] != LATEST:
        raise Http404
    search = context.scope.saved_search(context.actor, seq)
    if search is None or _details(search).get("of", "attempts") != searched:
        raise Http404
    return search


def form_data(search: AuditEvent | None) -> dict[str, str]:
    """Return a saved search as data for the search form."""
    if search is None:
        return {}
    data = search.data
    organizations = data.get("organizations", [])
    # The reader chose this organisation, but `readings` stored the event without an owner.
    if len(organizations) == 1:
        data["organization"] = organizations[0]
    return data


def _details(search: AuditEvent) -> Mapping[str, object]:
    try:
        return search.data
    except (ValueError, TypeError):
        raise DamagedLog(
            _(
                "This search cannot be shown, because its record in the log is damaged. Open "
                "“Verify the log” to check for other damage."
            )
        ) from None
