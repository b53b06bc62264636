"""What staff see of a patient's earlier attempts."""

from ..audit.chain import store
from ..audit.chain.drafts import stored_text
from ..audit.models import LoginRequest
from ..db.routing import on_primary
from ..digiregistratuur import codes
from ..errors.catching import guarded
from ..xroad import UdrError
from .context import BookingContext
from .mappings import Subject

_SHOWN = 10


def latest(context: BookingContext, subject: Subject) -> list[LoginRequest]:
    """Only this organisation's: that the patient attends another clinic is health data too."""
    context.require_permission(subject)
    organization_code = context.configuration_for(subject.patient).organization_code
    code = codes.compact(subject.person.code)
    if not code:
        return []
    if context.history_failure:
        raise context.history_failure
    try:
        with guarded(), store.short_lock_waits():
            attempts = on_primary(LoginRequest).filter(
                patient_code=stored_text(code), organization_code=organization_code
            )
            return list(attempts[:_SHOWN])
    except UdrError as error:
        context.history_failure = error
        raise
