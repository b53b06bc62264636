"""Checks that the user may book for the patient, before anything is sent."""

from udr_integration.errors.catching import guarded
from udr_integration.errors.codes import Impersonated, NotSignedIn
from udr_integration.xroad import UdrError

from .context import BookingContext, Call
from .launch_request import LaunchRequest, Target
from .mappings import Subject


def authorize(context: BookingContext, launch: LaunchRequest, target: Target) -> Call:
    """Check that the user may book for the patient, and return the X-Road call to make.

    Raise `UdrError` if the user may not book, or if a code, name or filter is invalid.
    """
    with guarded():
        if not context.is_signed_in:
            raise NotSignedIn
        if context.impersonator:
            raise Impersonated(context.impersonator, context.user.get_username())
        if launch.obj is not None and target.has_changed:
            # A user who may not book for this patient must not learn whether `shown_code` is right.
            require_permission(context, target.found)
        # The patient is looked up first, so that the record of a refusal can name the patient.
        subject = target.subject
        if launch.refusal:
            raise launch.refusal
        require_permission(context, subject)
        return context.prepare_call(subject, target.configuration, launch.filters)


def require_permission(context: BookingContext, subject: Subject) -> None:
    """Raise `not_permitted` unless the user may book for `subject.patient`.

    The user must be signed in, and the adapter's `has_permission` and `may_book_for` must both
    return true.
    """
    if not context.has_permission:
        raise UdrError("not_permitted")
    if not context.adapter.may_book_for(subject.patient):
        raise UdrError("not_permitted")
