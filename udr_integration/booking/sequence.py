"""One attempt, from an order to the login URL. `_book` owns the order of the steps."""

import time
from dataclasses import dataclass

from django.http import HttpRequest

from ..audit.chain import recording
from ..audit.chain.recording import Attempt
from ..errors.catching import as_udr_error, log_own_fault, logger, tried
from ..errors.codes import OWN_FAULTS
from ..xroad import UdrError
from . import admission
from .authorization import attempt_of, authorize
from .context import BookingContext, Call
from .launch_request import LaunchRequest, Result
from .receivers import announce


@dataclass(frozen=True, repr=False)
class _Ending:
    message_id: str
    outcome: str
    answer: str | UdrError  # The URL, or why there is none.
    is_recorded: bool


def run(request: HttpRequest, launch: LaunchRequest) -> Result:
    """Never raises: an exception would take the patient's data into the host's error reports."""
    started = time.monotonic()
    context = BookingContext(request, may_write=True)  # A new one: everything is asked again.
    try:
        if not context.is_signed_in:
            return Result.of_error(UdrError("not_permitted"))
        authorization = authorize(context, launch)
        attempt = attempt_of(context, launch, authorization)
    except Exception as caught:  # Not even the user can be named, so there is nothing to record.
        log_own_fault("Reading the user", error := as_udr_error(caught))
        return Result.of_error(error)
    ending = _book(attempt, authorization.call, started)
    result = _logged(ending, started)
    if ending.is_recorded:
        announce(request, authorization.subject, ending.outcome, result)
    return result


def _book(attempt: Attempt, call: Call | UdrError, started: float) -> _Ending:
    admitted, message_id = admission.admit(attempt, call), attempt.message_id
    if isinstance(admitted, admission.Refused):  # No record, no token.
        return _Ending(admitted.message_id, "refused", admitted.error, admitted.is_recorded)

    # A crash here is no refusal: the request may have left.
    answer = tried(lambda: admitted.call.send(message_id), "call_crashed")
    error = answer if isinstance(answer, UdrError) else None
    try:
        recording.record_outcome(admitted.seq, error, _milliseconds_since(started))
    except UdrError as unrecorded:  # No record, no URL.
        return _Ending(message_id, "unknown", unrecorded, is_recorded=False)
    return _Ending(message_id, recording.outcome_of(error), answer, is_recorded=True)


def _logged(ending: _Ending, started: float) -> Result:
    answer, line = ending.answer, f"message_id={ending.message_id} outcome={ending.outcome}"
    line += f" duration_ms={_milliseconds_since(started)}"
    if isinstance(answer, str):
        logger.info("%s", line)
        return Result(answer, message_id=ending.message_id)
    if answer.code in OWN_FAULTS:
        logger.error("%s error=%s cause=%r", line, answer.code, answer.detail)
    else:  # Other details may quote the other side.
        logger.warning("%s error=%s", line, answer.code)
    return Result.of_error(answer, ending.message_id)


def _milliseconds_since(started: float) -> int:
    # A host's test may turn the clock back, or on by years.
    return min(max(0, round((time.monotonic() - started) * 1000)), 2**31 - 1)
