"""Runs one booking attempt.

The steps are: check the user's permission, record the attempt, call X-Road, and record the outcome.
"""

import time
from dataclasses import dataclass

from django.http import HttpRequest

from udr_integration import compat
from udr_integration.audit.chain import recording
from udr_integration.audit.chain.recording import Attempt
from udr_integration.audit.models import LoginRequest
from udr_integration.errors.catching import guarded, log_own_fault, logger
from udr_integration.errors.codes import OWN_FAULTS, NotSignedIn
from udr_integration.signals import launch_finished
from udr_integration.xroad import UdrError

from . import admission
from .attempt_record import describe_attempt, with_filters_as_sent
from .context import BookingContext, Call
from .launch_request import LaunchRequest, Target
from .mappings import Subject
from .permissions import authorize
from .result import Result

_LONGEST_DURATION_MS = 2**31 - 1  # This is the largest number that the column can store.


@dataclass(frozen=True, repr=False)
class _Ending:
    message_id: str
    outcome: str
    is_recorded: bool
    url: str = ""
    error: UdrError | None = None


def run(request: HttpRequest, launch: LaunchRequest) -> Result:
    """Run the booking sequence and return its result.

    This function never raises, because an exception would carry the patient's data into the
    host's error reports.
    """
    started = time.monotonic()
    # A new context makes the adapter answer again, even if this request has drawn a button.
    context = BookingContext(request, may_write=True)
    target = Target(context, launch)
    try:
        with guarded():
            if not context.is_signed_in:
                raise NotSignedIn
            attempt = describe_attempt(context, launch, target)
    except UdrError as error:  # The user is unknown, so there is nobody to record.
        log_own_fault("Reading the user", error)
        return Result.of_error(error)

    try:
        call = authorize(context, launch, target)
    except UdrError as refusal:
        ending = _refused(admission.refuse(attempt, refusal))
    else:
        ending = _book(with_filters_as_sent(attempt, call.filters), call, started)

    _log(ending, attempt.organization_code, started)
    if ending.error:
        result = Result.of_error(ending.error, ending.message_id)
    else:
        result = Result(ending.url, message_id=ending.message_id)
    if ending.is_recorded:
        _notify(request, target.subject_if_found, ending.outcome, result)
    return result


def _book(attempt: Attempt, call: Call, started: float) -> _Ending:
    admitted = admission.admit(attempt, call)
    if isinstance(admitted, admission.Refused):  # No request is sent without a committed record.
        return _refused(admitted)

    url, error = "", None
    try:
        # A crash here counts as a failure and not a refusal, since the request may have been sent.
        with guarded("call_crashed"):
            url = call.send(attempt.message_id)
    except UdrError as failure:
        error = failure

    try:
        recording.record_outcome(admitted.seq, error, _milliseconds_since(started))
    except UdrError as unrecorded:  # The outcome was not recorded, so the URL is withheld.
        if error:  # The system log is then the only place that says why the call failed.
            logger.warning("message_id=%s unrecorded_error=%s", attempt.message_id, error.code)
        return _Ending(attempt.message_id, "unknown", is_recorded=False, error=unrecorded)
    outcome = recording.outcome_of(error)
    return _Ending(attempt.message_id, outcome, is_recorded=True, url=url, error=error)


def _refused(refused: admission.Refused) -> _Ending:
    return _Ending(refused.message_id, "refused", refused.is_recorded, error=refused.error)


def _notify(request: HttpRequest, subject: Subject | None, outcome: str, result: Result) -> None:
    """Send the `launch_finished` signal. An exception in a receiver is logged and then ignored."""
    for receiver in compat.receivers_of(launch_finished, LoginRequest):
        try:
            with guarded():
                receiver(
                    signal=launch_finished,
                    sender=LoginRequest,
                    request=request,
                    patient=subject.patient if subject else None,
                    referral=subject.referral if subject else None,
                    outcome=outcome,
                    error_code=result.error_code,
                    message_id=result.message_id,
                )
        except UdrError as error:
            log_own_fault("A receiver of launch_finished", error)


def _log(ending: _Ending, organization_code: str, started: float) -> None:
    """Write one line about the attempt to the system log, with structured fields in `extra`."""
    error = ending.error
    fields = {
        "message_id": ending.message_id,
        "outcome": ending.outcome,
        "duration_ms": _milliseconds_since(started),
        "organization_code": organization_code,
    }
    line = " ".join(f"{name}={value}" for name, value in fields.items())
    extra = {**fields, "error_code": error.code if error else ""}
    if error is None:
        logger.info("%s", line, extra=extra)
    elif error.code in OWN_FAULTS:
        text = "%s error=%s cause=%r"
        logger.error(text, line, error.code, error.detail, exc_info=error.__cause__, extra=extra)
    else:  # The detail of any other error may quote X-Road's reply, which can hold personal data.
        logger.warning("%s error=%s", line, error.code, extra=extra)


def _milliseconds_since(started: float) -> int:
    # The result is clamped because a host's test may move the clock back, or forward by years.
    return min(max(0, round((time.monotonic() - started) * 1000)), _LONGEST_DURATION_MS)
