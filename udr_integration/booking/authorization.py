"""Who asks, for whom, and may they? Everything that can be settled before the record."""

from dataclasses import dataclass
from uuid import uuid4

from ..audit.chain.recording import Attempt
from ..digiregistratuur import codes
from ..errors.catching import optional, required, tried
from ..models.configuration import XRoadConfiguration, xroad_client_of
from ..xroad import UdrError
from .context import Call, Host
from .launch_request import REFERRAL, Order
from .mappings import Person, Subject


@dataclass(frozen=True, repr=False)
class Judgement:
    subject: Subject | None
    configuration: XRoadConfiguration | None
    call: Call | UdrError


def judge(host: Host, order: Order) -> Judgement:
    # The subject is read before it is judged, so that a refusal's record says whom it was about.
    subject = tried(lambda: _subject(host, order))
    configuration = tried(lambda: host.configuration(required(subject).patient))

    def call() -> Call:
        if not host.is_signed_in:
            raise UdrError("not_permitted")
        host.require_own_session()
        found = required(subject)
        if order.objection:
            raise order.objection
        host.require_permission(found)
        return host.call(found, required(configuration), order.filters)

    return Judgement(optional(subject), optional(configuration), tried(call))


def attempt_of(host: Host, order: Order, judgement: Judgement) -> Attempt:
    """A refusal too is recorded with all that could be learnt."""
    subject = judgement.subject
    configuration = judgement.configuration or optional(tried(lambda: _likely(host, subject)))
    own = optional(tried(lambda: host.scope.only)) if configuration is None else None
    staff, call = optional(host.staff) or Person(), optional(judgement.call)
    filters = call.filters.by_name() if call else order.filters
    return Attempt(
        actor=host.actor(),
        message_id=str(uuid4()),
        kind=order.kind,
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
        host_key=_key(host, order),
    )


def _subject(host: Host, order: Order) -> Subject:
    if order.objection and not order.kind:
        raise order.objection
    obj = host.adapter.find(order.key) if order.obj is None else order.obj
    return Subject.read(obj, is_referral=order.kind == REFERRAL)


def _likely(host: Host, subject: Subject | None) -> XRoadConfiguration | None:
    """Whose refusal is it, when no patient could be read? An adapter that needs one will raise."""
    chosen = None if subject else host.configuration(None)
    return chosen if chosen and host.scope.allows(chosen.organization_code) else None


def _key(host: Host, order: Order) -> str:
    if order.obj is None:
        return order.key
    # An object that the host hands us, such as a dict, need not have one.
    return optional(tried(lambda: str(host.adapter.key_of(order.obj)))) or ""
