"""The overview of a period, and the way from each of its figures to the records."""

from dataclasses import dataclass, replace

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from udr_integration.audit.review.overview import overview
from udr_integration.audit.review.selection import Selection
from udr_integration.errors.codes import ERRORS

from . import searches
from .base import AdminContext
from .chart import bar_chart
from .forms import FigureForm, RecentForm
from .verification_status import verification_status


@dataclass(frozen=True, repr=False)
class _UserLine:
    username: str
    count: int
    example: int


def page(context: AdminContext) -> HttpResponse:
    form = RecentForm(context.scope, context.request.GET)
    if not form.is_valid():
        return context.show("overview", _("Overview"), form=form)
    selection = form.selection()
    context.viewed("overview", selection)
    figures = overview(selection.scope, form.cleaned_data["since"], form.cleaned_data["until"])
    return context.answer(
        "overview",
        _("Overview"),
        selection,
        form=form.filled(),
        query=form.as_query(),
        figures=figures,
        chart=bar_chart(figures.per_day),
        causes=[(code, ERRORS.get(code), count) for code, count in figures.causes],
        users=[_UserLine(name, count, figures.examples[name]) for name, count in figures.users],
        verified=verification_status(context),
    )


def records(context: AdminContext) -> HttpResponse:
    """Of a day, a cause or the whole period."""
    return searches.redirect_to_attempts(context, _selection_in_url(context))


def records_of_user(context: AdminContext, seq: int) -> HttpResponse:
    """The link names one of the user's attempts, so that no username is in a URL."""
    example = get_object_or_404(context.scope.attempts(), seq=seq)
    period = _selection_in_url(context)
    theirs = replace(period.filter, username=example.username)
    return searches.redirect_to_attempts(context, Selection(period.scope, theirs))


def _selection_in_url(context: AdminContext) -> Selection:
    form = FigureForm(context.scope, context.request.GET)
    if not form.is_valid():
        raise Http404
    return form.selection()
