"""One attempt, from a launch request to the login URL. `_book` owns the order of the steps."""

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

_LONGEST_DURATION_MS = 2**31 - 1  # What its column holds.


@dataclass(frozen=True, repr=False)
class _Ending:
    message_id: str
    outcome: str
    is_recorded: bool
    url: str = ""
    error: UdrError | None = None


def run(request: HttpRequest, launch: LaunchRequest) -> Result:
    """Never raises: an exception would take the patient's data into the host's error reports."""
    started = time.monotonic()
    context = BookingContext(request, may_write=True)  # A new one: everything is asked again.
    target = Target(context, launch)
    try:
        with guarded():
            if not context.is_signed_in:
                raise NotSignedIn
            attempt = describe_attempt(context, launch, target)
    except UdrError as error:  # Not even the user can be named, so there is nothing to record.
        log_own_fault("Reading the user", error)
        return Result.of_error(error)

    try:
        call = authorize(context, launch, target)
    except UdrError as refusal:
        ending = _refused(admission.refuse(attempt, refusal))
    else:
        ending = _book(with_filters_as_sent(attempt, call.filters), call, started)

    _log(ending, started)
    if ending.error:
        result = Result.of_error(ending.error, ending.message_id)
    else:
        result = Result(ending.url, message_id=ending.message_id)
    if ending.is_recorded:
        _notify(request, target.subject_if_found, ending.outcome, result)
    return result


def _book(attempt: Attempt, call: Call, started: float) -> _Ending:
    admitted = admission.admit(attempt, call)
    if isinstance(admitted, admission.Refused):  # Nothing leaves before its attempt is committed.
        return _refused(admitted)

    url, error = "", None
    try:
        with guarded("call_crashed"):  # A crash here is no refusal: the request may have left.
            url = call.send(attempt.message_id)
    except UdrError as failure:
        error = failure

    try:
        recording.record_outcome(admitted.seq, error, _milliseconds_since(started))
    except UdrError as unrecorded:  # No record of the outcome, so the URL is withheld.
        if error:  # The system log is then the only place that says why the call failed.
            logger.warning("message_id=%s unrecorded_error=%s", attempt.message_id, error.code)
        return _Ending(attempt.message_id, "unknown", is_recorded=False, error=unrecorded)
    outcome = recording.outcome_of(error)
    return _Ending(attempt.message_id, outcome, is_recorded=True, url=url, error=error)


def _refused(refused: admission.Refused) -> _Ending:
    return _Ending(refused.message_id, "refused", refused.is_recorded, error=refused.error)


def _notify(request: HttpRequest, subject: Subject | None, outcome: str, result: Result) -> None:
    """Send `launch_finished`. Nothing that the host's receivers do changes the result."""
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


def _log(ending: _Ending, started: float) -> None:
    line = f"message_id={ending.message_id} outcome={ending.outcome}"
    line += f" duration_ms={_milliseconds_since(started)}"
    error = ending.error
    if error is None:
        logger.info("%s", line)
    elif error.code in OWN_FAULTS:
        text = "%s error=%s cause=%r"
        logger.error(text, line, error.code, error.detail, exc_info=error.__cause__)
    else:  # Other details may quote the other side.
        logger.warning("%s error=%s", line, error.code)


def _milliseconds_since(started: float) -> int:
    # A host's test may turn the clock back, or on by years.
    return min(max(0, round((time.monotonic() - started) * 1000)), _LONGEST_DURATION_MS)
