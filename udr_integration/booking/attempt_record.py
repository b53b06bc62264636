"""Collects the values that the audit log stores about an attempt, even one that is refused."""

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
from .mappings import Person, Subject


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
        organization_code=_organization_code(context, configuration, subject),
        organization_name=configuration.organization_name if configuration else "",
        xroad_client=xroad_client_of(configuration) if configuration else "",
        patient_code=codes.compact(subject.person.code) if subject else "",
        referral_code=subject.referral_code if subject else "",
        referral_oid=subject.referral_oid if subject else "",
        service_code=launch.filters.get("service_code", ""),
        county=launch.filters.get("county", ""),
        provider_code=launch.filters.get("provider_code", ""),
        host_key=_host_key(context, launch, target),
    )


def with_filters_as_sent(attempt: Attempt, filters: Filters) -> Attempt:
    """Return a copy of the attempt with the filters in the spelling that is sent to the portal.

    For example, the user's `Harjumaa` becomes `Harju maakond`.
    """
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
        # No patient was found, so ask the adapter which clinic the refusal belongs to. An adapter
        # that needs a patient may raise, and the record then has no configuration.
        with guarded():
            likely = context.configuration_for(None)
            if context.scope.allows(likely.organization_code):
                return likely
    return None


def _organization_code(
    context: BookingContext, configuration: XRoadConfiguration | None, subject: Subject | None
) -> str:
    """Return the registry code of the clinic whose auditors will see the attempt's record.

    The code normally comes from the X-Road configuration. Without a configuration, the code of the
    user's only clinic is used. The result is empty if the user has no single clinic. It is also
    empty if the user may not book for the patient, so that one clinic does not see another clinic's
    patient.
    """
    if configuration:
        return configuration.organization_code
    with suppress(UdrError), guarded():
        if subject is None or context.adapter.may_book_for(subject.patient):
            return context.scope.only
    return ""


def _staff(context: BookingContext) -> Person:
    with suppress(UdrError):
        return context.staff
    return Person()


def _host_key(context: BookingContext, launch: LaunchRequest, target: Target) -> str:
    """Return the key that identifies the patient or referral in the host project.

    The key is stored in the audit record. Return an empty string if there is no key, or if the
    patient or referral no longer matches what the user saw on the page.
    """
    if target.has_changed:
        return ""
    if launch.obj is None:
        return launch.key
    # An object from a host's own view, such as a dict, may have no key.
    with suppress(UdrError), guarded():
        return str(context.adapter.key_of(launch.obj))
    return ""
