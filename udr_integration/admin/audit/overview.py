"""Shows the overview of a period: a bar chart, and counts that link to the attempts counted."""

import math
from dataclasses import dataclass, replace
from datetime import date

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from udr_integration.audit.review.overview import overview
from udr_integration.audit.review.selection import Selection
from udr_integration.errors.codes import ERRORS

from . import searches
from .base import AdminContext
from .forms import FigureForm, RecentForm
from .verification_status import verification_status

_HEIGHT = 100
_DAY_WIDTH = 10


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
    """Redirect from a total on the overview page to the list of the attempts behind that total.

    The query string gives the period, and may also give an outcome or the cause of an error.
    """
    return searches.redirect_to_attempts(context, _selection_in_url(context))


def records_of_user(context: AdminContext, seq: int) -> HttpResponse:
    """Redirect to the list of one user's attempts.

    Usernames must stay out of URLs, so the user is identified by `seq`, the record number of one of
    their attempts.
    """
    example = get_object_or_404(context.scope.attempts(), seq=seq)
    period = _selection_in_url(context)
    theirs = replace(period.filter, username=example.username)
    return searches.redirect_to_attempts(context, Selection(period.scope, theirs))


def _selection_in_url(context: AdminContext) -> Selection:
    form = FigureForm(context.scope, context.request.GET)
    if not form.is_valid():
        raise Http404
    return form.selection()


@dataclass(frozen=True)
class Bar:
    day: date
    count: int
    x: int
    y: int
    height: int


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    width: int
    scale: list[int]  # The labels of the vertical axis, from the top down.
    highest: int
    total: int


def bar_chart(per_day: dict[date, int]) -> Chart:
    highest = max(per_day.values())
    top = _top_of_scale(highest)
    bars = []
    for place, (day, count) in enumerate(per_day.items()):
        height = round(_HEIGHT * count / top)
        if count:
            height = max(height, 1)  # A quiet day must not look like an empty one.
        bars.append(Bar(day, count, x=place * _DAY_WIDTH, y=_HEIGHT - height, height=height))
    return Chart(
        bars,
        width=len(bars) * _DAY_WIDTH,
        scale=[top, top // 2, 0],
        highest=highest,
        total=sum(per_day.values()),
    )


def _top_of_scale(highest: int) -> int:
    """Return the top of the chart's vertical axis: `highest`, rounded up to an even number.

    The steps are 2, 4, 6, 8, 10, 20, 40 and so on, so the label halfway up is an integer too.
    """
    step = 2
    while highest > 5 * step:
        step *= 10
    return max(1, math.ceil(highest / step)) * step
