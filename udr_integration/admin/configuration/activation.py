"""Switch the active configuration, and warn if none or too many are active."""

from collections.abc import Iterable

from django.contrib.admin import ModelAdmin
from django.db import router, transaction
from django.http import HttpRequest
from django.utils.translation import gettext as _

from udr_integration.audit.chain.changes import locked
from udr_integration.booking.context import BookingContext
from udr_integration.connection.client_certificates import ChangedSinceCheck, client_for
from udr_integration.digiregistratuur import Client
from udr_integration.models import XRoadConfiguration


class OthersConfiguration(Exception):
    """Raised when a switch would deactivate a configuration that the user may not change."""


def booking_notice(request: HttpRequest) -> str:
    """Return a notice if nobody can book. Return "" if booking is possible.

    Nobody can book if no configuration is active. Nobody can book either if several configurations
    are active and the adapter does not implement `choose_configuration`.
    """
    context = BookingContext.of(request)
    active = context.active_configurations
    if not active:
        return _("No configuration is active, so nobody can book. Add one, or make one active.")
    if len(active) > 1 and not context.adapter_chooses:
        return _(
            "Nobody can book, because more than one configuration is active. Open the "
            "configuration that you want to use, and press “Switch booking to this configuration”."
        )
    return ""


def would_clash(request: HttpRequest, configuration: XRoadConfiguration | None) -> bool:
    """Return whether activating this configuration would stop booking.

    Booking stops if two configurations are active and the adapter does not implement
    `choose_configuration`. For a configuration that has not been saved yet, pass None as
    `configuration`.
    """
    context = BookingContext.of(request)
    if context.adapter_chooses:
        return False
    return any(each != configuration for each in context.active_configurations)


def warning_before_losing(request: HttpRequest, lost: Iterable[XRoadConfiguration]) -> str:
    """Return a warning if deleting or deactivating these configurations would stop booking."""
    context = BookingContext.of(request)
    active = context.active_configurations
    lost_active = [each for each in lost if each in active]
    if not lost_active:
        return ""
    names = {"names": ", ".join(each.name for each in lost_active)}
    if len(lost_active) == len(active):
        text = _(
            "If you delete or deactivate “%(names)s”, no active configuration is left, so booking "
            "stops."
        )
        return text % names
    if context.adapter_chooses:
        text = _(
            "Staff who book with the configuration “%(names)s” will no longer be able to "
            "book, unless your system chooses another configuration for them."
        )
        return text % names
    return ""


def can_switch_to(request: HttpRequest, configuration: XRoadConfiguration) -> bool:
    context = BookingContext.of(request)
    return not context.adapter_chooses and context.active_configurations != [configuration]


def switch_to(
    model_admin: "ModelAdmin[XRoadConfiguration]",
    request: HttpRequest,
    configuration: XRoadConfiguration,
    checked: Client,
) -> None:
    """Activate this configuration, and deactivate all the others.

    `checked` is the `Client` that passed the connection check. Raise `ChangedSinceCheck` if someone
    has edited the configuration since that check, because the edited settings are untested.

    All rows change in one transaction, so a user who books during the switch always finds exactly
    one active configuration.
    """
    everything = XRoadConfiguration.objects.order_by("pk")
    with transaction.atomic(router.db_for_write(XRoadConfiguration)):
        # Lock every row, so that two admins cannot each switch to a different configuration.
        rows = list(locked(everything))
        if configuration not in rows:
            raise XRoadConfiguration.DoesNotExist
        if client_for(rows[rows.index(configuration)]) != checked:
            raise ChangedSinceCheck
        visible = list(model_admin.get_queryset(request))
        for row in rows:
            is_wanted = row == configuration
            if row.is_active == is_wanted:
                continue
            if row not in visible or not model_admin.has_change_permission(request, row):
                raise OthersConfiguration
            row.is_active = is_wanted
            row.save(update_fields=["is_active"])
