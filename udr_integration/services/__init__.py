"""Loading TEHIK's service lists, as published or as a spreadsheet saved them."""

from dataclasses import dataclass

from django.db import router, transaction
from django.utils.translation import gettext as _

from ..digiregistratuur import codes
from ..errors.reasons import explain
from ..models import Service
from ..xroad import InvalidValue
from ..xroad.values import text
from .day_reader import DayReader
from .table import Line, ListError, read_table

__all__ = ["ListError", "import_services"]

_FIELDS = ("name", "valid_from", "valid_until")


@dataclass(frozen=True)
class Imported:
    added: int
    changed: int
    unchanged: int


def import_services(content: bytes) -> Imported:
    """All or nothing. Services that the file does not name stay: TEHIK has several lists."""
    services = _services(read_table(content))
    with transaction.atomic(router.db_for_write(Service)):
        known = Service.objects.in_bulk()
        added = [each for each in services if each.code not in known]
        changed = [each for each in services if _differs(each, known.get(each.code, each))]
        Service.objects.bulk_create(added)
        Service.objects.bulk_update(changed, _FIELDS)
    return Imported(len(added), len(changed), len(services) - len(added) - len(changed))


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
