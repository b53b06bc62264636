"""What the overview says about the verifications so far."""

from dataclasses import dataclass
from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.audit.chain import store
from udr_integration.audit.dates import local
from udr_integration.audit.integrity import event_sentences, verification_history
from udr_integration.audit.integrity.runs import Run, Unchecked
from udr_integration.audit.integrity.verdict import Conclusion

_FAILURES_SHOWN = 10
_UNCHECKED = {
    Unchecked.CHECKPOINT: gettext_lazy(
        "That run did not compare the checkpoint of the failed one, so it does not show that the "
        "log was not cut or rebuilt."
    ),
    Unchecked.ARCHIVES: gettext_lazy("That run did not read the archives of the failed one."),
    Unchecked.LATER_CHANGES: gettext_lazy("That run began before the failure was recorded."),
}


@dataclass(frozen=True)
class Line:
    mark: str  # `pass`, `warning` or `fail`
    label: str
    sentences: list[str]


@dataclass(frozen=True)
class VerificationStatus:
    lines: list[Line]  # The failures that still stand, and then the latest run.
    has_failures: bool
    failures_not_shown: int


def verification_status() -> VerificationStatus:
    """The chain is everyone's, so a run's time and result are too. Show nothing of who ran it."""
    history = verification_history.read()
    shown = history.failures[-_FAILURES_SHOWN:]
    lines = [_failure(each, is_latest=each == history.latest) for each in shown]
    if history.latest and not history.latest.result.is_failure:
        lines.append(_latest_pass(history.latest, history.failures))
    return VerificationStatus(lines, bool(shown), len(history.failures) - len(shown))


def _failure(run: Run, *, is_latest: bool) -> Line:
    sentences = [str(event_sentences.VERIFIED[run.result])]
    if run.checkpoint:
        text = _("This stays here until a run passes with the same checkpoint, of record %(seq)s.")
        sentences.append(text % {"seq": run.checkpoint.seq})
    else:
        sentences.append(_("This stays here until a run passes."))
    if run.archives:
        text = _("Use udr_audit_verify --record, and give it these archives: %(files)s.")
        sentences.append(text % {"files": ", ".join(sorted(run.archives))})
    label = _("Last verified %(time)s") if is_latest else _("Failed %(time)s")
    return Line("fail", label % {"time": _time(run)}, sentences)


def _latest_pass(run: Run, failures: list[Run]) -> Line:
    sentences = [str(event_sentences.VERIFIED[run.result])]
    unchecked = {run.unchecked(failure) for failure in failures}
    sentences += [str(sentence) for what, sentence in _UNCHECKED.items() if what in unchecked]
    if run.result == Conclusion.WHOLE and Unchecked.CHECKPOINT not in unchecked:
        sentences.append(_("Without a checkpoint, a cut or rebuilt log would pass too."))
    if run.result == Conclusion.MATCHES and run.checkpoint:
        text = _("The checkpoint vouches only for the records up to %(seq)s.")
        sentences.append(text % {"seq": run.checkpoint.seq})
    if run.archives:
        text = _("Archives that were read: %(files)s.")
        sentences.append(text % {"files": ", ".join(sorted(run.archives))})
    elif store.first() > 1:
        sentences.append(_("Archives were not read."))
    mark = "warning" if failures or run.result == Conclusion.ARCHIVED else "pass"
    return Line(mark, _("Last verified %(time)s") % {"time": _time(run)}, sentences)


def _time(run: Run) -> str:
    try:
        return f"{local(datetime.fromisoformat(run.time)):%d.%m.%Y %H:%M}"
    except (ValueError, OverflowError):  # The event was tampered with.
        return run.time
