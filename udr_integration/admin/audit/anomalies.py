"""The page "Worth a look": each rule in words, its lines, and the way to their records."""

from dataclasses import dataclass

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from udr_integration.audit.integrity import archive_index
from udr_integration.audit.review import anomalies
from udr_integration.audit.review.anomalies import Anomaly, Rule
from udr_integration.audit.review.selection import Selection

from . import searches
from .base import AdminContext
from .forms import RecentForm

_LINES_SHOWN = 100


@dataclass(frozen=True, repr=False)
class _Section:
    rule: Rule
    heading: str
    sentence: str
    without_archives: str = ""  # What the rule misses once records are archived.


@dataclass(frozen=True, repr=False)
class _Lines:
    shown: list[Anomaly]
    more: int


def page(context: AdminContext) -> HttpResponse:
    form = RecentForm(context.scope, context.request.GET)
    if not form.is_valid():
        return context.show("prompts", _("Worth a look"), form=form)
    selection = form.selection()
    context.viewed("prompts", selection)
    found = anomalies.find(selection.scope, form.cleaned_data["since"], form.cleaned_data["until"])
    # Every archive counts, whatever the period: a colleague is looked for outside it.
    archives = archive_index.left_out(Selection(context.scope).bounds())
    return context.answer(
        "prompts",
        _("Worth a look"),
        selection,
        form=form.filled(),
        query=form.as_query(),
        sections=[(section, _lines(section, found)) for section in _sections()],
        has_archives=bool(archives),
    )


def records(context: AdminContext, rule: str, seq: int) -> HttpResponse:
    example = get_object_or_404(context.scope.attempts(), seq=seq)
    form = RecentForm(context.scope, context.request.GET)
    if rule not in list(Rule) or not form.is_valid():
        raise Http404
    selection = anomalies.records_of(Rule(rule), example, form.selection())
    return searches.redirect_to_attempts(context, selection)


def _lines(section: _Section, found: list[Anomaly]) -> _Lines:
    lines = [anomaly for anomaly in found if anomaly.rule == section.rule]
    return _Lines(lines[:_LINES_SHOWN], len(lines[_LINES_SHOWN:]))


def _sections() -> list[_Section]:
    same_patient = _(
        "The %(pairs)s pairs of user and patient with the most different days in the period, "
        "from %(days)s days up."
    )
    refused = _(
        "A user was refused %(count)s times or more for lack of a right, for a changed or another "
        "user's button, for a patient who was not found, or for clicking too often."
    )
    return [
        _Section(
            Rule.OWN_CODE, _("Own code"), _("The patient's code was the user's own personal code.")
        ),
        _Section(
            Rule.COLLEAGUES_CODE,
            _("A colleague's code"),
            _("The patient's code was that of another user of the button at that organisation."),
            without_archives=_(
                "Archives are not read here. A colleague whose own attempts have all been archived "
                "is not recognised, so opening their code gives no line, in any period."
            ),
        ),
        _Section(
            Rule.SAME_PATIENT,
            _("One patient on many days"),
            same_patient % {"pairs": anomalies.PAIRS_RANKED, "days": anomalies.MIN_DAYS},
        ),
        _Section(
            Rule.REFUSALS, _("Repeated refusals"), refused % {"count": anomalies.MIN_REFUSALS}
        ),
        _Section(
            Rule.IMPERSONATED,
            _("Signed in as someone else"),
            _("A user pressed the button while signed in as someone else, and was refused."),
        ),
    ]
