"""Provides the functions that a host's own view calls to book: `launch`, `check` and `history`."""

from django.http import HttpRequest

from udr_integration.audit.models import LoginRequest
from udr_integration.errors.catching import guarded, log_own_fault
from udr_integration.xroad import UdrError
from udr_integration.xroad.tracebacks import hides_variables
from udr_integration.xroad.values import trimmed

from . import attempt_history, sequence
from .context import BookingContext
from .launch_request import NOT_GIVEN, REFERRAL, SEARCH, LaunchRequest, Target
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
    shown_code: object = NOT_GIVEN,
    shown_referral_code: object = NOT_GIVEN,
) -> Result:
    """Check the user's permission, record the attempt and ask for a login URL.

    `shown_code` is the personal code that the user saw on the page, and `shown_referral_code` is
    the referral number that the user saw. If you pass either value and it no longer matches the
    patient or referral, the attempt is refused with the error `record_changed`.

    The result contains the login URL. Never log or store that URL.
    """
    filters = _filters(service_code, county, provider_code)
    launch_request = _launch_request(patient, referral, filters, shown_code, shown_referral_code)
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
    shown_code: object = NOT_GIVEN,
    shown_referral_code: object = NOT_GIVEN,
) -> Result:
    """Check the user's permission and the booking's values, and return a `Result`.

    The arguments are the same as for `launch`, but nothing is sent to X-Road or written to the
    audit log. Read the result's `ok` to see whether the checks passed.
    """
    filters = _filters(service_code, county, provider_code)
    launch_request = _launch_request(patient, referral, filters, shown_code, shown_referral_code)
    context = BookingContext.of(request)
    try:
        authorize(context, launch_request, Target(context, launch_request))
    except UdrError as error:
        log_own_fault("booking.check", error)
        return Result.of_error(error)
    return Result()


@hides_variables
def history(request: HttpRequest, patient: object) -> list[LoginRequest]:
    """Return the patient's latest booking attempts, as the `udr_history` tag lists them.

    The list is empty if the user may not book for the patient, or if the audit log cannot be read.
    """
    try:
        with guarded():
            return attempt_history.latest(BookingContext.of(request), Subject.read(patient))
    except UdrError as error:
        log_own_fault("booking.history", error)
        return []


def _filters(service_code: str, county: str, provider_code: str) -> dict[str, str]:
    return {
        "service_code": trimmed(service_code),
        "county": trimmed(county),
        "provider_code": trimmed(provider_code),
    }


def _launch_request(
    patient: object,
    referral: object,
    filters: dict[str, str],
    shown_code: object,
    shown_referral_code: object,
) -> LaunchRequest:
    if (patient is None) == (referral is None):
        raise TypeError("Give either a patient or a referral.")
    if referral is None:
        if shown_referral_code is not NOT_GIVEN:
            raise TypeError("shown_referral_code goes with a referral, not with a patient.")
        return LaunchRequest(SEARCH, filters, obj=patient, shown_code=shown_code)
    if any(filters.values()):
        raise TypeError("Filters go with a patient, not with a referral.")
    return LaunchRequest(
        REFERRAL, obj=referral, shown_code=shown_code, shown_referral_code=shown_referral_code
    )
