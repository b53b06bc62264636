"""Compares a service list with the database, and saves the differences."""

from dataclasses import dataclass, field
from datetime import date

from django.db import IntegrityError, connections, router, transaction
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from udr_integration.audit.chain.changes import locked
from udr_integration.audit.dates import today
from udr_integration.models.service import MOST_LISTED_SERVICES, Service

from .entries import ListedService, ServiceList
from .exceptions import ListError

_BATCH_SIZE = 2000
_FIELDS = ("name", "valid_from", "valid_until")

_Values = tuple[str, date | None, date | None]


@dataclass(frozen=True)
class Plan:
    """The changes that an import would make.

    An import never removes a service. TEHIK publishes several lists, so a stored service that is
    missing from this file may have come from another list.
    """

    added: list[Service]
    changed: list[tuple[Service, Service]]  # Each pair is the stored service and its replacement.
    unchanged: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def saved(self) -> list[Service]:
        return [*self.added, *(new for _old, new in self.changed)]


def plan(service_list: ServiceList) -> Plan:
    """Return what importing the list would change, without saving anything."""
    stored = Service.objects.using(router.db_for_write(Service)).in_bulk()
    imported = {each.code: _merged(each, stored.get(each.code)) for each in service_list.services}
    added = [new for code, new in imported.items() if code not in stored]
    changed = [
        (stored[code], new)
        for code, new in imported.items()
        if code in stored and _values(stored[code]) != _values(new)
    ]
    warnings = list(service_list.warnings)
    misdated = [each for each in service_list.services if imported[each.code].ends_before_start]
    if misdated:
        warnings.append(_reversed_dates_warning(misdated))
    day = today()
    current = sum(service.is_current_on(day) for service in (stored | imported).values())
    if current > MOST_LISTED_SERVICES:
        warnings.append(_too_many_warning(current))
    return Plan(added, changed, len(imported) - len(added) - len(changed), warnings)


def save(plan: Plan) -> None:
    """Save all the changes in the plan, or none of them.

    Raise `ListError` if someone has changed one of the plan's services since the plan was made.
    Saving the same plan twice is allowed, because a user may double-click the Confirm button.
    """
    alias = router.db_for_write(Service)
    services = Service.objects.using(alias)
    takes_key = connections[alias].features.supports_update_conflicts_with_target
    with transaction.atomic(alias):
        # Tuples load faster than model instances, so the lock is held for less time.
        rows = locked(services.order_by("code")).values_list("code", *_FIELDS)
        stored = {row[0]: row[1:] for row in rows}
        _refuse_overwriting(plan, stored)
        missing = [service for service in plan.added if service.code not in stored]
        try:
            services.bulk_create(missing, batch_size=_BATCH_SIZE)
        except IntegrityError:  # The lock cannot cover a row that someone is still adding.
            raise _conflict(missing) from None
        # These rows all exist. Updating them through `bulk_create` is faster than `bulk_update`.
        services.bulk_create(
            [new for _old, new in plan.changed],
            batch_size=_BATCH_SIZE,
            update_conflicts=True,
            update_fields=_FIELDS,
            unique_fields=["code"] if takes_key else None,
        )


def _merged(listed: ListedService, stored: Service | None) -> Service:
    """Build a `Service` from the values in the file.

    If the file lacks the start date column or the end date column, the missing date is taken from
    the stored service. Without this rule, importing only codes and names would clear the end dates,
    and retired services would be offered again.
    """
    kept = {"valid_from": stored.valid_from, "valid_until": stored.valid_until} if stored else {}
    return Service(code=listed.code, name=listed.name, **(kept | listed.dates))


def _values(service: Service | None) -> _Values | None:
    return None if service is None else (service.name, service.valid_from, service.valid_until)


def _refuse_overwriting(plan: Plan, stored: dict[str, _Values]) -> None:
    """Raise `ListError` if someone has changed one of the plan's services since the plan was made.

    A service that already has the planned values does not count as a conflict. This allows the same
    plan to be saved twice.
    """
    pairs = [*((None, new) for new in plan.added), *plan.changed]
    edited = [new for old, new in pairs if stored.get(new.code) not in (_values(old), _values(new))]
    if edited:
        raise _conflict(edited)


def _conflict(services: list[Service]) -> ListError:
    text = _(
        "Nothing was saved, because someone else changed some of the same services "
        "while you were importing them. Check the services %(codes)s, and then import "
        "the file again."
    )
    return ListError(text % {"codes": _first_few([service.code for service in services])})


def _reversed_dates_warning(services: list[ListedService]) -> str:
    places = [
        _("%(code)s on line %(line)s") % {"code": each.code, "line": each.line}
        if each.line
        else each.code
        for each in services
    ]
    text = ngettext(
        "%(count)s service has an end date before its start date, so the search form will never "
        "list it. Check the dates here: %(places)s.",
        "%(count)s services have an end date before their start date, so the search form will "
        "never list them. Check the dates here: %(places)s.",
        len(services),
    )
    return text % {"count": len(services), "places": _first_few(places)}


def _too_many_warning(count: int) -> str:
    text = _(
        "Importing this list brings the number of current services to %(count)s, but "
        "the search form can list only %(limit)s. Staff will have to type a service "
        "code instead of choosing a name. Check that this is the right list."
    )
    return text % {"count": count, "limit": MOST_LISTED_SERVICES}


def _first_few(items: list[str]) -> str:
    return Truncator(", ".join(items)).chars(300)
