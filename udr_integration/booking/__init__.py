"""The one booking sequence, and the door to it from a host's own view."""

from django.http import HttpRequest
from django.views.decorators.debug import sensitive_variables

from ..audit.models import LoginRequest
from ..errors.catching import log_own_fault, tried
from ..xroad import UdrError
from ..xroad.values import trimmed
from . import attempt_history, sequence
from .authorization import authorize
from .context import BookingContext
from .launch_request import REFERRAL, SEARCH, LaunchRequest, Result
from .mappings import Subject
from .transactions import non_atomic

__all__ = ["check", "history", "launch", "non_atomic"]


@sensitive_variables()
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
    return sequence.run(
        request, _launch_request(patient, referral, service_code, county, provider_code)
    )


@sensitive_variables()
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
    launch = _launch_request(patient, referral, service_code, county, provider_code)
    call = authorize(BookingContext.of(request), launch).call
    if isinstance(call, UdrError):
        log_own_fault("booking.check", call)
        return Result.of_error(call)
    return Result()


def history(request: HttpRequest, patient: object) -> list[LoginRequest]:
    """The attempts that `udr_history` shows: none without the right, or if they cannot be read."""
    found = tried(lambda: attempt_history.latest(BookingContext.of(request), Subject.read(patient)))
    if isinstance(found, UdrError):
        log_own_fault("booking.history", found)
        return []
    return found


def _launch_request(
    patient: object, referral: object, service: str, county: str, provider: str
) -> LaunchRequest:
    if (patient is None) == (referral is None):
        raise TypeError("Give either a patient or a referral.")
    given = {"service_code": service, "county": county, "provider_code": provider}
    filters = {name: trimmed(value) for name, value in given.items()}
    if referral is None:
        return LaunchRequest(SEARCH, patient, filters=filters)
    if any(filters.values()):
        raise TypeError("Filters go with a patient, not with a referral.")
    return LaunchRequest(REFERRAL, referral)
