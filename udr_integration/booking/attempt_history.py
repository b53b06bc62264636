"""What staff see of a patient's earlier attempts."""

from django.db import DatabaseError

from ..audit.chain import store
from ..audit.models import LoginRequest
from ..digiregistratuur import codes
from ..errors.catching import as_udr_error
from .context import BookingContext
from .mappings import Subject

_SHOWN = 10


def latest(context: BookingContext, subject: Subject) -> list[LoginRequest]:
    """Only this organisation's: that the patient attends another clinic is health data too."""
    context.require_permission(subject)
    organization_code = context.configuration(subject.patient).organization_code
    code = codes.compact(subject.person.code)
    if not code:
        return []
    if context.log_failure:
        raise context.log_failure
    attempts = LoginRequest.objects.using(store.alias())
    attempts = attempts.filter(patient_code=code, organization_code=organization_code)
    try:
        with store.reading():
            return list(attempts[:_SHOWN])
    except DatabaseError as error:
        context.log_failure = as_udr_error(error)
    raise context.log_failure
