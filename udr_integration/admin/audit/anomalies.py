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
    """Redirect to the list of the booking attempts that make up one unusual pattern.

    The page "Worth a look" links here. `rule` names the rule that found the pattern, and `seq` is
    the record number of one attempt in the pattern.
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
        "A user pressed a booking button for the same patient on at least %(days)s different "
        "days. Up to %(pairs)s cases are shown, starting with the most frequent."
    )
    refused = _(
        "A user was refused at least %(count)s times for any of these reasons: no permission, an "
        "altered button, another user's button, an unknown patient or too many clicks."
    )
    return [
        _Section(
            Rule.OWN_CODE,
            _("Own code"),
            _(
                "A user pressed a booking button for themselves. The user and the patient have "
                "the same personal code."
            ),
        ),
        _Section(
            Rule.COLLEAGUES_CODE,
            _("A colleague's code"),
            _(
                "A user pressed a booking button for a patient who is also a colleague. A "
                "colleague is anyone else who has used the booking buttons at the same "
                "organisation."
            ),
            without_archives=_(
                "This list may be incomplete. It misses colleagues who have never pressed a "
                "booking button, or whose attempts have all been archived."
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
            _("Acting as another user"),
            _(
                "A user pressed the button while acting as another user (impersonation), and was "
                "refused."
            ),
        ),
    ]
