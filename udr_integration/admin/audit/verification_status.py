"""Builds the overview page's status lines about verifications of the audit log.

Each problem that a verification found gets a line, up to a limit for unexplained problems. The
latest verification also gets a line if it passed.
"""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Literal

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from udr_integration.audit.chain import store
from udr_integration.audit.dates import read_time, time_text
from udr_integration.audit.integrity import event_sentences, verification_history
from udr_integration.audit.integrity.breaks import Break
from udr_integration.audit.integrity.findings import Explanation, Finding, Run
from udr_integration.audit.integrity.verdict import Conclusion
from udr_integration.audit.integrity.verification_history import History
from udr_integration.xroad.values import visible

from .base import AdminContext

_OPEN_SHOWN = 10
_PASS_LASTS = timedelta(days=35)  # This allows a monthly run to be a few days late.


class ExplanationForm(forms.Form):
    finding = forms.CharField(widget=forms.HiddenInput)
    reason = forms.CharField(
        label=gettext_lazy(
            "Why did the verification fail? Do not name a patient, because the auditors of every "
            "clinic can read your explanation."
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
    mark: Literal["fail", "explained", "warning", "pass"]
    label: str
    sentences: list[str]
    breaks: tuple[Break, ...] = ()
    notes: list[str] = field(default_factory=list)  # A finding's explanations, or how to close it.
    form: ExplanationForm | None = None


@dataclass(frozen=True)
class VerificationStatus:
    lines: list[Line]
    has_open_finding: bool
    open_not_shown: int


def verification_status(
    context: AdminContext, posted: ExplanationForm | None = None
) -> VerificationStatus:
    """Return the status lines about verification.

    If the auditor has just submitted an invalid explanation, pass that form as `posted`. The form
    is then shown with its errors under the finding that it belongs to.

    All organisations share one log, so every auditor sees these lines. The lines do not say who ran
    a verification, because that person may work for another clinic.
    """
    history = verification_history.read()
    open_findings = history.open
    not_shown = {each.id for each in open_findings[:-_OPEN_SHOWN]}
    shown = [each for each in history.findings if each.id not in not_shown]
    lines = [_finding_line(each, context, posted) for each in shown]
    if _job_needs_a_new_checkpoint(history):
        text = _(
            "The nightly verification job (udr_audit_verify) fails every night, because its "
            "checkpoint no longer matches the log. New damage could therefore go unnoticed. "
            "Verify the log to get a new checkpoint, and send it to whoever runs the job."
        )
        lines.append(Line("warning", _("New checkpoint needed"), [text]))
    if history.latest and not history.latest.result.is_failure:
        lines.append(_pass_line(history.latest, has_open_finding=bool(open_findings)))
    return VerificationStatus(lines, bool(open_findings), len(not_shown))


def explanation_text(explanation: Explanation, context: AdminContext) -> str:
    values = {**vars(explanation), "time": _time(explanation.time)}
    if context.scope.is_limited:  # The author may work for a clinic that this reader cannot see.
        return _("Explained on %(time)s: %(reason)s") % values
    return _("Explained by %(username)s on %(time)s: %(reason)s") % values


def _job_needs_a_new_checkpoint(history: History) -> bool:
    """Return whether the nightly verification keeps failing because of its checkpoint.

    The nightly job, `udr_audit_verify --record`, compares the log with a checkpoint, which is a
    saved record number and hash. If the two no longer match, the job fails every night, so new
    damage could go unnoticed.

    Return True only if an auditor has explained the failure and the job has since failed in the
    same way. Until the job runs again, the app cannot tell whether the checkpoint has been
    replaced.
    """
    run = history.last_command
    if run is None or not run.has_useless_checkpoint:
        return False
    return any(each.seq < run.seq for each in history.explanations_of(run.finding))


def _finding_line(finding: Finding, context: AdminContext, posted: ExplanationForm | None) -> Line:
    explanations = [explanation_text(each, context) for each in finding.explanations]
    run = finding.latest
    if run is None:
        sentence = _("The record of this failed verification has been archived.")
        return Line("explained", _("Explained"), [sentence], notes=explanations)

    sentences = _summary(run)
    if finding.runs > 1:
        text = ngettext(
            "%(count)s verification has found this same problem since %(time)s.",
            "%(count)s verifications have found this same problem since %(time)s.",
            finding.runs,
        )
        sentences.append(text % {"time": _time(finding.since), "count": finding.runs})
    if run.breaks > 1:
        sentences.append(event_sentences.number_of_breaks(run.breaks))
    if explanations:
        label = _("Failed %(time)s, explained") % {"time": _time(run.time)}
        return Line("explained", label, sentences, run.named, explanations)

    form = None
    if posted and posted.data.get("finding") == finding.id:
        form = posted
    elif context.may_explain:
        form = ExplanationForm(initial={"finding": finding.id}, auto_id=f"udr-{run.seq}-%s")
    label = _("Failed %(time)s") % {"time": _time(run.time)}
    rule = _(
        "To close this finding, an auditor must enter an explanation of why the verification "
        "failed. Repairing the log does not close the finding."
    )
    return Line("fail", label, sentences, run.named, [rule], form)


def _pass_line(run: Run, *, has_open_finding: bool) -> Line:
    sentences = _summary(run)
    if run.result == Conclusion.WHOLE:
        sentences.append(
            _(
                "No checkpoint was given, so this verification cannot detect whether the newest "
                "records were removed or the log was rewritten."
            )
        )
    if run.result == Conclusion.MATCHES and run.checkpoint:
        text = _("The checkpoint covers only the records up to number %(seq)s.")
        sentences.append(text % {"seq": run.checkpoint.seq})
    if not run.archives and store.first() > 1:
        sentences.append(_("Archived records were not verified."))
    warnings = _warnings_about_time(run)
    if has_open_finding:
        warnings.append(
            _(
                "The latest verification passed. However, the log still has an open finding, "
                "because another verification failed. To close the finding, enter the reason for "
                "that failure on the page “Verify the log”."
            )
        )
    is_in_doubt = bool(warnings) or run.result == Conclusion.ARCHIVED
    label = _("Last verified %(time)s") % {"time": _time(run.time)}
    return Line("warning" if is_in_doubt else "pass", label, sentences + warnings)


def _warnings_about_time(run: Run) -> list[str]:
    moment = verification_history.trusted_time(run)
    if moment is None:
        text = _(
            "This verification may be out of date: its recorded time is wrong or unreadable. Ask "
            "whoever runs the system to check the server's clock. When the clock is correct, "
            "verify the log again."
        )
        return [text]
    if datetime.now(UTC) - moment > _PASS_LASTS:
        text = ngettext(
            "This verification is more than %(days)s day old. Verify the log again.",
            "This verification is more than %(days)s days old. Verify the log again.",
            _PASS_LASTS.days,
        )
        return [text % {"days": _PASS_LASTS.days}]
    return []


def _summary(run: Run) -> list[str]:
    sentences = [str(event_sentences.VERIFIED[run.result])]
    if run.archives:
        files = ", ".join(sorted(run.archives))
        sentences.append(_("Archives that were read: %(files)s.") % {"files": files})
    return sentences


def _time(stored: str) -> str:
    return time_text(read_time(stored))
