"""What the audit log is told of a launch. A refusal too gets all that could be learnt."""

from contextlib import suppress
from dataclasses import replace
from uuid import uuid4

from udr_integration.audit.chain.recording import Attempt
from udr_integration.digiregistratuur import Filters, codes
from udr_integration.errors.catching import guarded
from udr_integration.models.configuration import XRoadConfiguration, xroad_client_of
from udr_integration.xroad import UdrError

from .context import BookingContext
from .launch_request import LaunchRequest, Target
from .mappings import Person


def describe_attempt(context: BookingContext, launch: LaunchRequest, target: Target) -> Attempt:
    subject = target.subject_if_found
    configuration = _configuration(context, target)
    staff = _staff(context)
    return Attempt(
        actor=context.actor(),
        message_id=str(uuid4()),
        kind=launch.kind,
        staff_code=codes.compact(staff.code),
        staff_name=staff.full_name,
        organization_code=_organization_code(context, configuration),
        organization_name=configuration.organization_name if configuration else "",
        xroad_client=xroad_client_of(configuration) if configuration else "",
        patient_code=codes.compact(subject.person.code) if subject else "",
        referral_code=subject.referral_code if subject else "",
        referral_oid=subject.referral_oid if subject else "",
        service_code=launch.filters.get("service_code", ""),
        county=launch.filters.get("county", ""),
        provider_code=launch.filters.get("provider_code", ""),
        host_key=_host_key(context, launch),
    )


def with_filters_as_sent(attempt: Attempt, filters: Filters) -> Attempt:
    """Such as `Harju maakond`, where the user typed `Harjumaa`."""
    return replace(
        attempt,
        service_code=filters.service_code,
        county=filters.county,
        provider_code=filters.provider_code,
    )


def _configuration(context: BookingContext, target: Target) -> XRoadConfiguration | None:
    with suppress(UdrError):
        if target.subject_if_found:
            return target.configuration
        # Whose refusal is it, when no patient could be read? An adapter that needs one will raise.
        with guarded():
            likely = context.configuration_for(None)
            if context.scope.allows(likely.organization_code):
                return likely
    return None


def _organization_code(context: BookingContext, configuration: XRoadConfiguration | None) -> str:
    if configuration:
        return configuration.organization_code
    with suppress(UdrError), guarded():
        return context.scope.only
    return ""


def _staff(context: BookingContext) -> Person:
    with suppress(UdrError):
        return context.staff
    return Person()


def _host_key(context: BookingContext, launch: LaunchRequest) -> str:
    if launch.obj is None:
        return launch.key
    # An object that the host hands us, such as a dict, need not have one.
    with suppress(UdrError), guarded():
        return str(context.adapter.key_of(launch.obj))
    return ""
