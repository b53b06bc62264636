"""Verifying the log, and explaining a failure.

A verification goes in steps, so that no request runs into a proxy's timeout. It needs no append to
succeed: a log that takes no record must still get its verdict.
"""

import time
from datetime import UTC, datetime

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from udr_integration.audit.chain import outbox
from udr_integration.audit.chain.records import Position
from udr_integration.audit.dates import local, stored_time
from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.integrity import checkpoints, verification_history
from udr_integration.audit.integrity.segments import Segment
from udr_integration.audit.integrity.verification_history import Recording
from udr_integration.audit.integrity.verifier import Verifier
from udr_integration.web import csp

from .base import AdminContext
from .coverage import period_text
from .verification_state import RunState
from .verification_status import ExplanationForm, verification_status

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
    if "state" in context.posted:
        return _resume(context)
    form = CheckpointForm(context.posted if context.request.method == "POST" else None)
    if not form.is_valid():
        return _show(context, form=form, verified=verification_status(context))
    outbox.flush()
    return _take_step(context, RunState.begin(form.cleaned_data["checkpoint"]))


def explain(context: AdminContext) -> HttpResponse:
    """The form names its finding, so one that was recorded meanwhile stays open."""
    if not context.may_explain:
        raise PermissionDenied
    if context.request.method == "POST":
        form = ExplanationForm(context.posted)
        standing = {each.id: each for each in verification_history.read().findings}
        finding = standing.get(context.posted.get("finding", ""))
        if finding is None:
            return _start_again(context, is_gone=True, reason=context.posted.get("reason", ""))
        if not form.is_valid():
            return _show(
                context, form=CheckpointForm(), verified=verification_status(context, form)
            )
        reason = form.cleaned_data["reason"]
        verification_history.explain(finding, reason, context.actor, context.scope.only)
    return redirect(context.url("loginrequest_verify"))


def _resume(context: AdminContext) -> HttpResponse:
    state = RunState.from_signed(context.posted.get("state", ""), context.actor.username)
    if state is None:
        return _start_again(context, has_expired=True)
    if verification_history.is_recorded(state.run_id):
        return _start_again(context, has_ended=True)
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
    deadline = time.monotonic() + _STEP_SECONDS
    for _batch in range(_BATCHES_A_STEP):
        if verifier.advance(_BATCH):
            return True
        if time.monotonic() > deadline:
            break
    return False


def _conclude(context: AdminContext, state: RunState) -> HttpResponse:
    verdict = state.verifier.conclude(state.checkpoint, [])
    recording = verification_history.record(
        verdict, state.run_id, context.actor, context.scope.only
    )
    if recording == Recording.DONE_BEFORE:
        return _start_again(context, has_ended=True)
    found = {
        "result": verdict.result.value,
        "is_unrecorded": recording == Recording.FAILED,
        "ended_at": local(datetime.now(UTC)),
        "given_checkpoint": state.checkpoint,
        "whole_ranges": verdict.whole_ranges(verdict.live),
    }
    if verdict.result.is_failure:
        return _show(context, **found, problems=verdict.problems())
    return _show(
        context,
        **found,
        period=_period(verdict.live),
        has_archives=verdict.live.start.seq > 0,
        checkpoint=checkpoints.line(verdict.live.end),
        verified=verification_status(context),
    )


def _period(live: Segment) -> str:
    if not live.count:
        return ""
    since = local(stored_time(live.earliest)).date()
    until = local(stored_time(live.latest)).date()
    return period_text(since, until)


def _start_again(context: AdminContext, **why: object) -> HttpResponse:
    return _show(context, form=CheckpointForm(), verified=verification_status(context), **why)


def _show(context: AdminContext, **values: object) -> HttpResponse:
    return context.show("verify", _("Verify the log"), **values)
