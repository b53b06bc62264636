"""One click, from the posted button to the login URL. `launch` owns the order of the steps."""

import time
from contextlib import suppress
from dataclasses import dataclass
from uuid import uuid4

from django.http import HttpRequest

from ..audit import recording
from ..audit.actors import Actor
from ..audit.recording import Attempt
from ..digiregistratuur import Filters, codes
from ..errors.codes import OWN_FAULTS, as_udr_error, logger
from ..web.csrf import require_csrf
from ..web.references import Purpose, Reference
from ..xroad import UdrError
from ..xroad.values import trimmed
from . import admission
from .host import Call, Host, Subject, full_name


@dataclass(frozen=True, repr=False)
class Result:
    message_id: str
    url: str = ""
    error: UdrError | None = None


def launch(request: HttpRequest) -> Result:
    """Never raises: an exception would take the patient's data into the host's error reports."""
    started = time.monotonic()
    attempt = Attempt(Actor.of(request), str(uuid4()))
    call: Call | UdrError
    try:
        call = _prepare(request, attempt)
    except Exception as error:
        call = as_udr_error(error)

    admitted = admission.admit(attempt, call)  # No record, no token.
    if isinstance(admitted, admission.Refused):
        return _logged(Result(admitted.message_id, error=admitted.error), "refused", started)

    result = _send(admitted.call, attempt.message_id)
    try:
        recording.record_outcome(admitted.seq, result.error, _milliseconds_since(started))
    except UdrError as error:  # No record, no redirect.
        return _logged(Result(attempt.message_id, error=error), "unknown", started)
    return _logged(result, recording.outcome_of(result.error), started)


def _prepare(request: HttpRequest, attempt: Attempt) -> Call:
    """Check everything that can be checked here, noting in `attempt` what becomes known."""
    host = Host.of(request)
    with suppress(UdrError):  # A wrong mapping is reported below, after the rights.
        attempt.staff_code = codes.compact(host.staff_values["code"])
        attempt.staff_name = full_name(host.staff_values)
    require_csrf(request)
    reference = Reference.posted(request, Purpose.REFERRAL, Purpose.SEARCH, Purpose.SEARCH_FORM)
    is_referral = reference.purpose is Purpose.REFERRAL
    attempt.kind = "referral" if is_referral else "search"
    attempt.host_key = reference.key
    attempt.filters = _filters(request, reference)

    # The subject is read before it is judged, so that a refusal's record says whom it was about.
    subject = Subject.read(host.adapter.find(reference.key), is_referral=is_referral)
    attempt.patient_code = codes.compact(subject.patient_values["personal_code"])
    attempt.referral_code = trimmed(subject.referral_values.get("code"))
    attempt.referral_oid = trimmed(subject.referral_values.get("oid"))
    with suppress(Exception):  # Asked again below, where a failure counts.
        attempt.configuration = host.configuration(subject)

    reference.require_usable_by(request)
    host.require_permission(subject)
    attempt.configuration = attempt.configuration or host.configuration(subject)
    call = host.call(subject, attempt.configuration, attempt.filters)
    attempt.filters = vars(call.filters)
    return call


def _filters(request: HttpRequest, reference: Reference) -> dict[str, str]:
    if reference.purpose is Purpose.SEARCH_FORM:
        return {name: request.POST.get(name, "") for name in vars(Filters())}
    return reference.filters


def _send(call: Call, message_id: str) -> Result:
    try:
        return Result(message_id, call.send(message_id))
    except Exception as error:  # Not a refusal: the request may have left.
        return Result(message_id, error=as_udr_error(error, "call_crashed"))


def _logged(result: Result, outcome: str, started: float) -> Result:
    error = result.error
    line = f"message_id={result.message_id} outcome={outcome}"
    line += f" duration_ms={_milliseconds_since(started)}"
    if error is None:
        logger.info("%s", line)
    elif error.code in OWN_FAULTS:
        logger.error("%s error=%s cause=%r", line, error.code, error.detail)
    else:  # Other details may quote the other side.
        logger.warning("%s error=%s", line, error.code)
    return result


def _milliseconds_since(started: float) -> int:
    return round((time.monotonic() - started) * 1000)
