"""The permission check: may this user book for this patient? It comes before anything is sent."""

from udr_integration.errors.catching import guarded
from udr_integration.errors.codes import Impersonated, NotSignedIn
from udr_integration.xroad import UdrError

from .context import BookingContext, Call
from .launch_request import LaunchRequest, Target
from .mappings import Subject


def authorize(context: BookingContext, launch: LaunchRequest, target: Target) -> Call:
    """The call that may be made, or the refusal as a `UdrError`."""
    with guarded():
        if not context.is_signed_in:
            raise NotSignedIn
        if context.impersonator:
            raise Impersonated(context.impersonator, context.user.get_username())
        subject = target.subject  # Before the permission, so that its refusal names the patient.
        if launch.refusal:
            raise launch.refusal
        require_permission(context, subject)
        return context.prepare_call(subject, target.configuration, launch.filters)


def require_permission(context: BookingContext, subject: Subject) -> None:
    """The adapter answers both questions."""
    if not context.has_permission:
        raise UdrError("not_permitted")
    if not context.adapter.may_book_for(subject.patient):
        raise UdrError("not_permitted")
