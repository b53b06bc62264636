"""Who asks, for whom, and may they? Everything that can be settled before the record."""

from contextlib import suppress

from udr_integration.errors.catching import guarded, guarded_property
from udr_integration.errors.codes import NotSignedIn
from udr_integration.models import XRoadConfiguration
from udr_integration.xroad import UdrError

from .call import Call
from .context import BookingContext
from .launch_request import REFERRAL, LaunchRequest
from .mappings import Subject


class Target:
    """Whom a launch is about, and under which configuration. Each is looked up once."""

    def __init__(self, context: BookingContext, launch: LaunchRequest) -> None:
        self._context = context
        self._launch = launch

    @guarded_property
    def subject(self) -> Subject:
        launch = self._launch
        if launch.refusal and not launch.kind:  # The button could not be read.
            raise launch.refusal
        obj = self._context.adapter.find(launch.key) if launch.obj is None else launch.obj
        subject = Subject.read(obj, is_referral=launch.kind == REFERRAL)
        # Here, so that no refusal, record or signal can name the other person.
        if launch.digest and not subject.has_digest(launch.key, launch.digest):
            raise UdrError("record_changed")
        return subject

    @guarded_property
    def configuration(self) -> XRoadConfiguration:
        return self._context.configuration_for(self.subject.patient)

    @property
    def subject_if_found(self) -> Subject | None:
        with suppress(UdrError):
            return self.subject
        return None


def authorize(context: BookingContext, launch: LaunchRequest, target: Target) -> Call:
    """The call that may be made, or the refusal as a `UdrError`."""
    with guarded():
        if not context.is_signed_in:
            raise NotSignedIn
        context.require_own_session()
        subject = target.subject  # Before the permission, so that its refusal names the patient.
        if launch.refusal:
            raise launch.refusal
        context.require_permission(subject)
        return context.prepare_call(subject, target.configuration, launch.filters)
