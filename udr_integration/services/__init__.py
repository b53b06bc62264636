"""Loading TEHIK's service lists, as published or as a spreadsheet saved them."""

from dataclasses import dataclass
from typing import IO

from django.db import connections, router
from django.utils.translation import gettext as _

from ..digiregistratuur import codes
from ..errors.reasons import explain
from ..models import Service
from ..xroad import InvalidValue
from ..xroad.values import text
from .day_reader import DayReader
from .exceptions import ListError
from .table import Line, read_table

__all__ = ["MAX_BYTES", "ListError", "Plan", "plan", "read", "save"]

MAX_BYTES = 5 * 2**20
_FIELDS = ("name", "valid_from", "valid_until")


@dataclass(frozen=True)
class Plan:
    """Services that a file does not name stay: TEHIK has several lists."""

    added: list[Service]
    changed: list[tuple[Service, Service]]  # Old and new.
    unchanged: int

    @property
    def saved(self) -> list[Service]:
        return [*self.added, *(new for _old, new in self.changed)]


def read(file: IO[bytes]) -> list[Service]:
    if len(content := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise ListError(None, _("The file is over 5 MB. A service list is far smaller."))
    return _services(read_table(content))


def plan(services: list[Service]) -> Plan:
    known = Service.objects.using(router.db_for_write(Service)).in_bulk()
    added = [each for each in services if each.code not in known]
    changed = [(known[s.code], s) for s in services if _differs(s, known.get(s.code, s))]
    return Plan(added, changed, len(services) - len(added) - len(changed))


def save(services: list[Service]) -> None:
    """All or nothing."""
    features = connections[router.db_for_write(Service)].features
    Service.objects.bulk_create(
        services,
        batch_size=2000,
        update_conflicts=True,
        update_fields=_FIELDS,
        unique_fields=["code"] if features.supports_update_conflicts_with_target else None,
    )


def _services(lines: list[Line]) -> list[Service]:
    days = DayReader([day for line in lines for day in (line.valid_from, line.valid_until)])
    services: dict[str, Service] = {}
    for line in lines:
        try:
            service = _service(line, days)
        except ValueError as error:
            raise ListError(line.number, str(error)) from None
        if _differs(service, services.setdefault(service.code, service)):
            cause = _("%(code)s is listed twice, with different values.") % {"code": service.code}
            raise ListError(line.number, cause)
    return list(services.values())


def _service(line: Line, days: DayReader) -> Service:
    try:
        code = codes.service_code(line.code, "filter.service_code")
    except InvalidValue as error:
        raise ValueError(f"{line.code!r}. {explain(error)}") from None
    try:
        name = text(" ".join(line.name.split()), "name", 500)
    except InvalidValue:
        raise ValueError(_("The name must be 1 to 500 ordinary characters.")) from None
    return Service(code, name, days.read_start(line.valid_from), days.read(line.valid_until))


def _differs(one: Service, other: Service) -> bool:
    return any(getattr(one, name) != getattr(other, name) for name in _FIELDS)
