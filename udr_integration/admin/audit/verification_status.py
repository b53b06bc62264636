"""What the overview says about the verifications so far: a line a finding, and the latest pass."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.audit.chain import store
from udr_integration.audit.dates import local, stored_time
from udr_integration.audit.exceptions import DamagedLog
from udr_integration.audit.fields import utc_text
from udr_integration.audit.integrity import event_sentences, verification_history
from udr_integration.audit.integrity.breaks import Break
from udr_integration.audit.integrity.findings import Explanation, Finding, Run
from udr_integration.audit.integrity.verdict import Conclusion
from udr_integration.xroad.values import visible

from .base import AdminContext

_OPEN_SHOWN = 10
_PASS_LASTS = timedelta(days=35)  # A monthly run, with a few days to spare.


class ExplanationForm(forms.Form):
    finding = forms.CharField(widget=forms.HiddenInput)
    reason = forms.CharField(
        label=gettext_lazy(
            "Why did it fail? Every clinic's auditors read this, so name no patient."
        ),
        max_length=2000,
        widget=forms.Textarea({"rows": 2, "cols": 80}),
    )

    def clean_reason(self) -> str:
        reason = " ".join(visible(self.cleaned_data["reason"]).split())
        if not reason:
            raise forms.ValidationError(self.fields["reason"].error_messages["required"])
        return reason


@dataclass(frozen=True)
class Line:
    mark: str  # `fail`, `explained`, `warning` or `pass`
    label: str
    sentences: list[str]
    breaks: tuple[Break, ...] = ()
    notes: list[str] = field(default_factory=list)  # What ends it, or its explanations.
    form: ExplanationForm | None = None


@dataclass(frozen=True)
class VerificationStatus:
    lines: list[Line]
    has_open_finding: bool
    open_not_shown: int


def verification_status(
    context: AdminContext, posted: ExplanationForm | None = None
) -> VerificationStatus:
    """The chain is everyone's, so a run's time and result are too. Show nothing of who ran it."""
    history = verification_history.read()
    not_shown = history.open[:-_OPEN_SHOWN]
    lines = [_finding(each, context, posted) for each in history.findings if each not in not_shown]
    if history.latest and not history.latest.result.is_failure:
        lines.append(_latest_pass(history.latest, has_open_finding=bool(history.open)))
    return VerificationStatus(lines, bool(history.open), len(not_shown))


def _finding(finding: Finding, context: AdminContext, posted: ExplanationForm | None) -> Line:
    explanations = [_explanation(each, context) for each in finding.explanations]
    run = finding.latest
    if run is None:
        return Line(
            "explained", _("Explained"), [_("Its run has been archived.")], (), explanations
        )

    sentences = [str(event_sentences.VERIFIED[run.result]), *_archives_read(run)]
    if finding.runs > 1:
        text = _("Runs that have found this since %(time)s: %(runs)s.")
        sentences.append(text % {"time": _time(finding.since), "runs": finding.runs})
    if run.breaks > 1:
        sentences.append(_("Breaks in all: %(breaks)s.") % {"breaks": run.breaks})
    if explanations:
        label = _("Failed %(time)s, explained") % {"time": _time(run.time)}
        return Line("explained", label, sentences, run.named, explanations)

    form = None
    if posted and posted.data.get("finding") == finding.id:
        form = posted
    elif context.may_explain:
        form = ExplanationForm(initial={"finding": finding.id}, auto_id=f"udr-{run.seq}-%s")
    label = _("Failed %(time)s") % {"time": _time(run.time)}
    return Line("fail", label, sentences, run.named, [_what_ends(finding, run)], form)


def _what_ends(finding: Finding, run: Run) -> str:
    return _("This stays red until it is explained.")


def _explanation(explanation: Explanation, context: AdminContext) -> str:
    values = {**vars(explanation), "time": _time(explanation.time)}
    if context.scope.is_limited:  # Its writer may be of another clinic.
        return _("Explained on %(time)s: %(reason)s") % values
    return _("Explained by %(username)s on %(time)s: %(reason)s") % values


def _latest_pass(run: Run, *, has_open_finding: bool) -> Line:
    sentences = [str(event_sentences.VERIFIED[run.result]), *_archives_read(run)]
    if run.result == Conclusion.WHOLE:
        sentences.append(_("Without a checkpoint, a cut or rebuilt log would pass too."))
    if run.result == Conclusion.MATCHES and run.checkpoint:
        text = _("The checkpoint vouches only for the records up to %(seq)s.")
        sentences.append(text % {"seq": run.checkpoint.seq})
    if not run.archives and store.first() > 1:
        sentences.append(_("Archives were not read."))
    if has_open_finding:
        sentences.append(_("That does not end the open finding."))
    is_old = run.time < utc_text(datetime.now(UTC) - _PASS_LASTS)
    if is_old:
        text = _("That was more than %(days)s days ago: verify again.")
        sentences.append(text % {"days": _PASS_LASTS.days})
    is_in_doubt = has_open_finding or is_old or run.result == Conclusion.ARCHIVED
    label = _("Last verified %(time)s") % {"time": _time(run.time)}
    return Line("warning" if is_in_doubt else "pass", label, sentences)


def _archives_read(run: Run) -> list[str]:
    if not run.archives:
        return []
    return [_("Archives that were read: %(files)s.") % {"files": ", ".join(sorted(run.archives))}]


def _time(stored: str) -> str:
    try:
        return f"{local(stored_time(stored)):%d.%m.%Y %H:%M}"
    except DamagedLog:  # This is the page that must report the damage.
        return stored
