"""The one booking sequence, and the entry points to it from a host's own view."""

from django.http import HttpRequest

from udr_integration.audit.models import LoginRequest
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.xroad import UdrError
from udr_integration.xroad.tracebacks import hides_variables
from udr_integration.xroad.values import trimmed

from . import attempt_history, sequence
from .context import BookingContext
from .launch_request import REFERRAL, SEARCH, LaunchRequest, Target
from .mappings import Subject
from .permissions import authorize
from .result import Result
from .transactions import non_atomic

__all__ = ["check", "history", "launch", "non_atomic"]


@hides_variables
def launch(
    request: HttpRequest,
    *,
    patient: object = None,
    referral: object = None,
    service_code: str = "",
    county: str = "",
    provider_code: str = "",
) -> Result:
    """Check the right, record the attempt and ask for a login URL. Never log or store the URL."""
    launch_request = _launch_request(patient, referral, service_code, county, provider_code)
    return sequence.run(request, launch_request)


@hides_variables
def check(
    request: HttpRequest,
    *,
    patient: object = None,
    referral: object = None,
    service_code: str = "",
    county: str = "",
    provider_code: str = "",
) -> Result:
    """Would `launch` ask? Sends and records nothing."""
    launch_request = _launch_request(patient, referral, service_code, county, provider_code)
    context = BookingContext.of(request)
    try:
        authorize(context, launch_request, Target(context, launch_request))
    except UdrError as error:
        log_own_fault("booking.check", error)
        return Result.of_error(error)
    return Result()


@hides_variables
def history(request: HttpRequest, patient: object) -> list[LoginRequest]:
    """The attempts that `udr_history` shows: none without the right, or if they cannot be read."""
    try:
        with guarded():
            return attempt_history.latest(BookingContext.of(request), Subject.read(patient))
    except UdrError as error:
        log_own_fault("booking.history", error)
        return []


def _launch_request(
    patient: object, referral: object, service_code: str, county: str, provider_code: str
) -> LaunchRequest:
    if (patient is None) == (referral is None):
        raise TypeError("Give either a patient or a referral.")
    filters = {
        "service_code": trimmed(service_code),
        "county": trimmed(county),
        "provider_code": trimmed(provider_code),
    }
    if referral is None:
        return LaunchRequest(SEARCH, patient, filters=filters)
    if any(filters.values()):
        raise TypeError("Filters go with a patient, not with a referral.")
    return LaunchRequest(REFERRAL, referral)
