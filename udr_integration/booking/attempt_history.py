"""Reads a patient's earlier attempts for the history that staff see."""

from datetime import UTC, datetime, timedelta

from udr_integration.audit.chain import store
from udr_integration.audit.chain.drafts import stored_text
from udr_integration.audit.models import LoginRequest, Outcome
from udr_integration.db.routing import on_primary
from udr_integration.digiregistratuur import codes
from udr_integration.errors.catching import guarded
from udr_integration.limits.base import CLOCK_ERROR
from udr_integration.limits.fingerprints import timeout_of
from udr_integration.models import Service
from udr_integration.xroad import UdrError
from udr_integration.xroad.server import MAX_TIMEOUT

from .context import BookingContext
from .mappings import Subject
from .permissions import require_permission

_SHOWN = 10


def latest(context: BookingContext, subject: Subject) -> list[LoginRequest]:
    """Return the patient's latest attempts at this organisation.

    Other organisations' attempts are left out, because a visit to another clinic is health data.
    """
    require_permission(context, subject)
    organization_code = context.configuration_for(subject.patient).organization_code
    code = codes.compact(subject.person.code)
    if not code:
        return []
    if context.history_failure:
        raise context.history_failure
    try:
        with guarded(), store.short_lock_waits():
            matching = on_primary(LoginRequest).filter(
                patient_code=stored_text(code), organization_code=organization_code
            )
            attempts = list(matching[:_SHOWN])
    except UdrError as error:
        context.history_failure = error
        raise

    add_service_names(attempts)
    for attempt in attempts:
        attempt.is_under_way = _is_under_way(attempt)
    return attempts


def add_service_names(attempts: list[LoginRequest]) -> None:
    """Look up the attempts' service names in one query, and set `service_name` on each.

    An attempt's `purpose` text then includes the name of the service.
    """
    service_codes = {attempt.service_code for attempt in attempts if attempt.service_code}
    names = dict(Service.objects.filter(code__in=service_codes).values_list("code", "name"))
    for attempt in attempts:
        attempt.service_name = names.get(attempt.service_code, "")


def _is_under_way(attempt: LoginRequest) -> bool:
    """Return whether the attempt has no outcome yet and its timeout has not passed."""
    if attempt.outcome != Outcome.UNKNOWN or not attempt.route:
        return False
    # Release 1.0.0 stored part of a hash where the timeout now stands, so the value is capped.
    timeout = min(timeout_of(attempt.route), timedelta(seconds=MAX_TIMEOUT))
    return attempt.time - CLOCK_ERROR <= datetime.now(UTC) < attempt.time + timeout
