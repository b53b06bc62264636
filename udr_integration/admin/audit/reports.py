"""The auditor's pages about a period: the overview, what is worth a look, and an extract."""

from datetime import UTC, datetime

from django.http import HttpResponse
from django.utils.translation import gettext as _

from ...audit.dates import local
from ...audit.export import rows
from ...audit.integrity import archive_index
from ...audit.models import LoginRequest
from ...audit.review import anomalies
from ...audit.review.overview import overview
from ...audit.review.selection import Selection
from ...errors.codes import ERRORS
from ..pages import render_page
from .base import AdminContext
from .chart import bar_chart
from .forms import ExtractForm, RecentForm
from .verification_status import verification_status

_LINES_SHOWN = 100


def overview_page(context: AdminContext) -> HttpResponse:
    form = RecentForm(context.scope, context.request.GET)
    if not form.is_valid():
        return context.show("overview", _("Overview"), form=form)
    context.viewed("overview", selection := form.selection())
    figures = overview(selection.scope, form.cleaned_data["since"], form.cleaned_data["until"])
    return context.answer(
        "overview",
        _("Overview"),
        selection,
        form=form.filled(),
        figures=figures,
        chart=bar_chart(figures.per_day),
        causes=[(code, ERRORS.get(code), count) for code, count in figures.causes],
        verified=verification_status(),
    )


def anomalies_page(context: AdminContext) -> HttpResponse:
    form = RecentForm(context.scope, context.request.GET)
    if not form.is_valid():
        return context.show("prompts", _("Worth a look"), form=form)
    context.viewed("prompts", selection := form.selection())
    found = anomalies.find(selection.scope, form.cleaned_data["since"], form.cleaned_data["until"])
    rules = [
        (rule, *words, found[rule][:_LINES_SHOWN], len(found[rule][_LINES_SHOWN:]))
        for rule, words in _rules().items()
    ]
    return context.answer("prompts", _("Worth a look"), selection, form=form.filled(), rules=rules)


def _rules() -> dict[str, tuple[str, str]]:
    many = _(
        "A user had at least %(least)s different patients in a day, and more than %(times)s times "
        "the median of their other days in the period or its last 30 days."
    )
    refused = _(
        "A user was refused %(count)s times or more for lack of a right, for a changed or another "
        "user's button, for a patient who was not found, or for clicking too often."
    )
    return {
        "own": (_("Own code"), _("The patient's code was the user's own personal code.")),
        "colleague": (
            _("A colleague's code"),
            _("The patient's code was that of another user of the button at that organisation."),
        ),
        "many": (
            _("An unusually full day"),
            many % {"least": anomalies.MANY_PATIENTS, "times": anomalies.TIMES_USUAL},
        ),
        "refused": (_("Repeated refusals"), refused % {"count": anomalies.REFUSALS}),
        "impersonated": (
            _("Signed in as someone else"),
            _("A user pressed the button in a session that they had taken over, and was refused."),
        ),
    }


def extract_page(context: AdminContext) -> HttpResponse:
    request = context.request
    form = ExtractForm(context.scope, context.posted or None, request.FILES or None)
    if not form.is_valid():
        known = archive_index.left_out(Selection(context.scope).bounds())
        return context.show("extract_form", _("Extract for a patient"), form=form, archives=known)
    context.viewed("extract", selection := form.selection(), **form.archived.described())
    values = {
        "asked": selection.filter,
        "attempts": [*map(_attempt, rows.attempts(selection, form.archived))],
        "made_at": local(datetime.now(UTC)),
        "notice": archive_index.notice(
            archive_index.left_out(selection.bounds(), form.archived.ends)
        ),
    }
    return render_page(request, "extract", values)


def _attempt(row: rows.Row) -> LoginRequest:
    """Live or archived, as the template wants it."""
    stored = {
        field.name: row[field.name] for field in LoginRequest._meta.fields if field.name in row
    }
    attempt = LoginRequest(**stored | {"time": datetime.fromisoformat(row["time"])})
    attempt.outcome = row["outcome"]
    return attempt
