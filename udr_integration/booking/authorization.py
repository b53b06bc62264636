"""Who asks, for whom, and may they? Everything that can be settled before the record."""

from dataclasses import dataclass
from uuid import uuid4

from ..audit.chain.recording import Attempt
from ..digiregistratuur import codes
from ..errors.catching import optional, required, tried
from ..models.configuration import XRoadConfiguration, xroad_client_of
from ..xroad import UdrError
from .context import BookingContext, Call
from .launch_request import REFERRAL, LaunchRequest
from .mappings import Person, Subject


@dataclass(frozen=True, repr=False)
class Authorization:
    subject: Subject | None
    configuration: XRoadConfiguration | None
    call: Call | UdrError


def authorize(context: BookingContext, launch: LaunchRequest) -> Authorization:
    # The subject is read before it is judged, so that a refusal's record says whom it was about.
    subject = tried(lambda: _subject(context, launch))
    configuration = tried(lambda: context.configuration(required(subject).patient))

    def call() -> Call:
        if not context.is_signed_in:
            raise UdrError("not_permitted")
        context.require_own_session()
        found = required(subject)
        if launch.refusal:
            raise launch.refusal
        context.require_permission(found)
        return context.call(found, required(configuration), launch.filters)

    return Authorization(optional(subject), optional(configuration), tried(call))


def attempt_of(
    context: BookingContext, launch: LaunchRequest, authorization: Authorization
) -> Attempt:
    """A refusal too is recorded with all that could be learnt."""
    subject = authorization.subject
    configuration = authorization.configuration or optional(
        tried(lambda: _likely(context, subject))
    )
    own = optional(tried(lambda: context.scope.only)) if configuration is None else None
    staff, call = optional(context.staff) or Person(), optional(authorization.call)
    filters = call.filters.by_name() if call else launch.filters
    return Attempt(
        actor=context.actor(),
        message_id=str(uuid4()),
        kind=launch.kind,
        staff_code=codes.compact(staff.code),
        staff_name=staff.full_name,
        organization_code=configuration.organization_code if configuration else own or "",
        organization_name=configuration.organization_name if configuration else "",
        xroad_client=xroad_client_of(configuration) if configuration else "",
        patient_code=codes.compact(subject.person.code) if subject else "",
        referral_code=subject.referral_code if subject else "",
        referral_oid=subject.referral_oid if subject else "",
        service_code=filters.get("service_code", ""),
        county=filters.get("county", ""),
        provider_code=filters.get("provider_code", ""),
        host_key=_key(context, launch),
    )


def _subject(context: BookingContext, launch: LaunchRequest) -> Subject:
    if launch.refusal and not launch.kind:
        raise launch.refusal
    obj = context.adapter.find(launch.key) if launch.obj is None else launch.obj
    return Subject.read(obj, is_referral=launch.kind == REFERRAL)


def _likely(context: BookingContext, subject: Subject | None) -> XRoadConfiguration | None:
    """Whose refusal is it, when no patient could be read? An adapter that needs one will raise."""
    chosen = None if subject else context.configuration(None)
    return chosen if chosen and context.scope.allows(chosen.organization_code) else None


def _key(context: BookingContext, launch: LaunchRequest) -> str:
    if launch.obj is None:
        return launch.key
    # An object that the host hands us, such as a dict, need not have one.
    return optional(tried(lambda: str(context.adapter.key_of(launch.obj)))) or ""
