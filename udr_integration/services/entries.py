"""A list's entries, whichever form they came in, and the services that they stand for."""

import unicodedata
from dataclasses import dataclass

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from udr_integration.digiregistratuur import codes
from udr_integration.errors.reasons import REASONS
from udr_integration.models.service import Service, is_service_code
from udr_integration.xroad import InvalidValue
from udr_integration.xroad.values import text

from .day_reader import DayReader
from .exceptions import ListError, WrongFile

_MAX_NAME = 500


@dataclass(frozen=True)
class Entry:
    """A table's row or a CodeSystem's concept, still as text."""

    code: str
    name: str
    valid_from: str | None  # None if the table has no such column.
    valid_until: str | None
    parents: tuple[str, ...]  # The codes that it is listed under.
    line: int | None = None  # A concept has none.

    def error(self, cause: str) -> ListError:
        if self.line is not None:
            return ListError(cause, self.line)
        values = {"code": _quoted(self.code), "cause": cause}
        return ListError(_("Concept %(code)s: %(cause)s") % values)


def is_service_list(entries: list[Entry]) -> bool:
    """A few wrong codes are mistakes in a service list. Mostly wrong ones are another list."""
    entries = _without_headings(entries)
    fitting = [entry for entry in entries if is_service_code(entry.code)]
    return bool(fitting) and len(fitting) >= len(entries) / 2


def services_of(entries: list[Entry]) -> list[Service]:
    if not is_service_list(entries):
        raise _another_list(entries)
    entries = _without_headings(entries)
    days = DayReader(day for each in entries for day in (each.valid_from, each.valid_until) if day)
    services: dict[str, Service] = {}
    for entry in entries:
        service = _service(entry, days)
        if service.code in services and differs(service, services[service.code]):
            cause = _("%(code)s is listed twice, with different values.")
            raise entry.error(cause % {"code": service.code})
        services[service.code] = service
    return list(services.values())


def differs(one: Service, other: Service) -> bool:
    return (
        one.name != other.name
        or one.valid_from != other.valid_from
        or one.valid_until != other.valid_until
    )


def _without_headings(entries: list[Entry]) -> list[Entry]:
    """A heading has others listed under it, and a code that is no service's."""
    parents = {code for entry in entries for code in entry.parents}
    headings = {code for code in parents if not is_service_code(code)}
    return [entry for entry in entries if entry.code not in headings]


def _another_list(entries: list[Entry]) -> WrongFile:
    example = next(entry for entry in entries if not is_service_code(entry.code))
    cause = _(
        "This is a list of something else: it has codes such as %(code)s, "
        "and a service code looks like AKA001."
    )
    return WrongFile(cause % {"code": _quoted(example.code)}, example.line)


def _service(entry: Entry, days: DayReader) -> Service:
    try:
        code = codes.service_code(entry.code, "code")
    except InvalidValue as error:
        values = {"code": _quoted(entry.code), "reason": REASONS[error.reason]}
        raise entry.error(_("%(code)s is not a service code. %(reason)s") % values) from None
    try:
        on_one_line = " ".join(entry.name.split())
        name = text(unicodedata.normalize("NFC", on_one_line), "name", _MAX_NAME)
    except InvalidValue:
        raise entry.error(_("The name must be 1 to 500 ordinary characters.")) from None
    try:
        start, end = days.read_start(entry.valid_from or ""), days.read(entry.valid_until or "")
    except ValueError as error:
        raise entry.error(str(error)) from None
    service = Service(code, name, start, end)
    service.unstated = [day for day in ("valid_from", "valid_until") if getattr(entry, day) is None]
    return service


def _quoted(code: str) -> str:
    return repr(Truncator(code).chars(40))
