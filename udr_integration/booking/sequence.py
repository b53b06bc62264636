"""One attempt, from an order to the login URL. `run` owns the order of the steps."""

import time

from django.http import HttpRequest

from ..audit import recording
from ..errors.catching import logger, tried
from ..errors.codes import OWN_FAULTS
from ..xroad import UdrError
from . import admission
from .examination import examine
from .host import Host
from .orders import Order, Result


def run(request: HttpRequest, order: Order) -> Result:
    """Never raises: an exception would take the patient's data into the host's error reports."""
    started = time.monotonic()
    examined = examine(Host(request), order)
    message_id = examined.attempt.message_id

    admitted = admission.admit(examined.attempt, examined.call)  # No record, no token.
    if isinstance(admitted, admission.Refused):
        return _ended(admitted.message_id, "refused", admitted.error, started)

    # A crash here is no refusal: the request may have left.
    answer = tried(lambda: admitted.call.send(message_id), "call_crashed")
    error = answer if isinstance(answer, UdrError) else None
    try:
        recording.record_outcome(admitted.seq, error, _milliseconds_since(started))
    except UdrError as unrecorded:  # No record, no URL.
        return _ended(message_id, "unknown", unrecorded, started)
    return _ended(message_id, recording.outcome_of(error), answer, started)


def _ended(message_id: str, outcome: str, answer: str | UdrError, started: float) -> Result:
    line = f"message_id={message_id} outcome={outcome} duration_ms={_milliseconds_since(started)}"
    if isinstance(answer, str):
        logger.info("%s", line)
        return Result(answer, message_id=message_id)
    if answer.code in OWN_FAULTS:
        logger.error("%s error=%s cause=%r", line, answer.code, answer.detail)
    else:  # Other details may quote the other side.
        logger.warning("%s error=%s", line, answer.code)
    return Result.of_error(answer, message_id)


def _milliseconds_since(started: float) -> int:
    return round((time.monotonic() - started) * 1000)
