"""Shows the page "Worth a look", which lists unusual patterns and links to their attempts."""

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
    without_archives: str = ""  # This says what the rule misses once records are archived.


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
    # Colleagues are looked up in the entire log, so archives outside the period matter too.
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
    """Redirect to the list of the attempts that make up one line of "Worth a look".

    `seq` is the record number of one of those attempts.
    """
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
        "A user pressed a booking button for the same patient on %(days)s or more different days. "
        "This list shows at most %(pairs)s cases, starting with the highest number of days."
    )
    refused = _(
        "A user was refused %(count)s or more times. Only these causes are counted: missing "
        "permission, an altered button, another user's button, an unknown patient, and too many "
        "clicks."
    )
    return [
        _Section(
            Rule.OWN_CODE, _("Own code"), _("The patient's code was the user's own personal code.")
        ),
        _Section(
            Rule.COLLEAGUES_CODE,
            _("A colleague's code"),
            _(
                "The patient is the user's colleague, who also uses the booking buttons at the "
                "same organisation."
            ),
            without_archives=_(
                "This list may be incomplete, because this page does not read archives. A patient "
                "is recognised as a colleague only if they have pressed a booking button "
                "themselves and that attempt has not been archived."
            ),
        ),
        _Section(
            Rule.SAME_PATIENT,
            _("Repeated attempts for the same patient"),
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
