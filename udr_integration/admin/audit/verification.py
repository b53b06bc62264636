"""Provides the admin views for verifying the audit log and for explaining a failure.

A verification is split over several requests, so that none of them reaches a proxy's timeout. The
page shows the result even if the result cannot be recorded in the log.
"""

import time
from datetime import UTC, datetime
from urllib.parse import urlencode

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.audit.chain import outbox
from udr_integration.audit.chain.records import Position
from udr_integration.audit.dates import local, stored_time, time_text
from udr_integration.audit.exceptions import AuditProblem, DamagedLog
from udr_integration.audit.integrity import checkpoints, verification_history
from udr_integration.audit.integrity.segments import Segment
from udr_integration.audit.integrity.verification_history import Recording
from udr_integration.audit.integrity.verifier import Verifier
from udr_integration.audit.review.coverage import period_text
from udr_integration.web import csp

from .base import AdminContext
from .verification_state import RunResult, RunState
from .verification_status import ExplanationForm, explanation_text, verification_status

_STEP_SECONDS = 3
_BATCH = 4000
_BATCHES_A_STEP = 50


class CheckpointForm(forms.Form):
    checkpoint = forms.CharField(
        label=gettext_lazy("An earlier checkpoint, if you have one"),
        required=False,
        max_length=20_000,
        widget=forms.Textarea({"rows": 3, "cols": 90, "autocomplete": "off"}),
    )

    def clean_checkpoint(self) -> Position | None:
        text = self.cleaned_data["checkpoint"]
        if not text:
            return None
        try:
            return checkpoints.parse(text)
        except AuditProblem as problem:
            raise forms.ValidationError(str(problem)) from None


def page(context: AdminContext) -> HttpResponse:
    """Show the form, take one step of a verification, or show a verification's result."""
    if "state" in context.posted:
        return _resume(context)
    if context.request.method == "POST":
        return _begin(context)
    if "result" in context.request.GET:
        return _show_result(context)
    return _show_form(context)


def explain(context: AdminContext) -> HttpResponse:
    """Record the auditor's explanation of a problem that a verification found in the log.

    Only the problem whose id is in the posted form is marked as explained. Other problems,
    including any found after the form was shown, need their own explanations.
    """
    if not context.may_explain:
        raise PermissionDenied
    if context.request.method == "POST":
        form = ExplanationForm(context.posted)
        finding = verification_history.read().finding(context.posted.get("finding", ""))
        if finding is None:
            return _show_form(context, is_unknown=True, reason=context.posted.get("reason", ""))
        if not form.is_valid():
            return _show(
                context, form=CheckpointForm(), verified=verification_status(context, form)
            )
        reason = form.cleaned_data["reason"]
        verification_history.explain(finding, reason, context.actor, context.scope.only)
    return redirect(context.url("loginrequest_verify"))


def _begin(context: AdminContext) -> HttpResponse:
    form = CheckpointForm(context.posted)
    if not form.is_valid():
        return _show(context, form=form, verified=verification_status(context))
    outbox.flush()
    return _take_step(context, RunState.begin(form.cleaned_data["checkpoint"]))


def _resume(context: AdminContext) -> HttpResponse:
    state = RunState.from_signed(context.posted.get("state", ""), context.actor.username)
    if state is None:
        return _show_form(context, has_expired=True)
    if verification_history.is_recorded(state.run_id):
        return _show_form(context, has_ended=True)
    return _take_step(context, state)


def _take_step(context: AdminContext, state: RunState) -> HttpResponse:
    if _reaches_the_end(state.verifier):
        return _conclude(context, state)
    return _show(
        context,
        state=state.signed(context.actor.username),
        percent=state.verifier.percent_done,
        nonce=csp.script_nonce(context.request),
    )


def _reaches_the_end(verifier: Verifier) -> bool:
    """Verify records until this request's time runs out. Return True if no records remain."""
    deadline = time.monotonic() + _STEP_SECONDS
    for _batch in range(_BATCHES_A_STEP):
        if verifier.advance(_BATCH):
            return True
        if time.monotonic() > deadline:
            break
    return False


def _conclude(context: AdminContext, state: RunState) -> HttpResponse:
    """Record the verification's result, and redirect to the page that shows it.

    The result has its own URL, so that the browser's Back and Reload buttons can show it again.
    """
    verdict = state.verifier.conclude(state.checkpoint, [])
    recording = verification_history.record(
        verdict, state.run_id, context.actor, context.scope.only
    )
    if recording == Recording.DONE_BEFORE:
        return _show_form(context, has_ended=True)
    known_finding = ""
    if verdict.result.is_failure and verification_history.read().explanations_of(verdict.finding):
        known_finding = verdict.finding
    result = RunResult(time.time(), recording, verdict, known_finding)
    query = urlencode({"result": result.signed(context.actor.username)})
    return redirect(f"{context.url('loginrequest_verify')}?{query}")


def _show_result(context: AdminContext) -> HttpResponse:
    result = RunResult.from_signed(context.request.GET["result"], context.actor.username)
    if result is None:
        return _show_form(context, has_expired=True)
    verdict = result.verdict
    explanations = []
    if result.known_finding:
        explanations = verification_history.read().explanations_of(result.known_finding)
    return _show(
        context,
        result=verdict.result.value,
        recording=result.recording,
        ended_at=time_text(datetime.fromtimestamp(result.ended, UTC)),
        period=_period(verdict.live),
        given_checkpoint=verdict.checkpoint,
        is_checkpoint_confirmed=verdict.confirms_checkpoint,
        problems=verdict.problems() if verdict.result.is_failure else [],
        explanations=[explanation_text(each, context) for each in explanations],
        intact_ranges=verdict.intact_ranges(verdict.live),
        has_archives=verdict.live.start.seq > 0,
        checkpoint=checkpoints.line(verdict.live.end),
        verified=verification_status(context),
    )


def _period(live: Segment) -> str:
    """Return a sentence with the dates of the first and last record, or "" if they are unknown."""
    try:
        since = local(stored_time(live.earliest)).date()
        until = local(stored_time(live.latest)).date()
    except DamagedLog:
        return ""
    return period_text(since, until)


def _show_form(context: AdminContext, **notice: object) -> HttpResponse:
    return _show(context, form=CheckpointForm(), verified=verification_status(context), **notice)


def _show(context: AdminContext, **values: object) -> HttpResponse:
    return context.show("verify", _("Verify the log"), **values)
