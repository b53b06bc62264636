"""Validates the entries read from a CSV, XLSX or JSON file, and turns them into services."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from udr_integration.digiregistratuur import codes
from udr_integration.errors.reasons import REASONS
from udr_integration.models.service import is_service_code
from udr_integration.xroad import InvalidValue
from udr_integration.xroad.values import text

from .day_reader import DayReader
from .exceptions import ListError, WrongFile

_MAX_NAME = 500


@dataclass(frozen=True)
class Entry:
    """One service as read from a table row or a FHIR concept, with its values still unvalidated."""

    code: str
    name: str
    valid_from: str | None  # A date is None if the table has no column for it.
    valid_until: str | None
    parents: tuple[str, ...]  # These are the codes that the entry is listed under.
    line: int | None = None  # A concept has no line number.

    def error(self, cause: str) -> ListError:
        """Return an error that identifies this entry by its line number in the file.

        An entry from a JSON file has no line number, so its service code is used instead.
        """
        if self.line is not None:
            return ListError(cause, self.line)
        values = {"code": _quoted(self.code), "cause": cause}
        return ListError(_("Service %(code)s: %(cause)s") % values)


@dataclass(frozen=True)
class ListedService:
    """A service as the file describes it, after its values have been checked."""

    code: str
    name: str
    # The keys are the model's field names. A date is left out if the file has no column for it.
    dates: dict[str, date | None]
    line: int | None = field(compare=False)


@dataclass(frozen=True)
class ServiceList:
    """The services in a file, and the warnings that the admin should see about the file."""

    services: list[ListedService]
    warnings: list[str] = field(default_factory=list)


def is_service_list(entries: list[Entry]) -> bool:
    """Return whether at least half of the entries have a valid service code.

    A file with a few invalid codes is treated as a service list that has mistakes. A file with
    mostly invalid codes is probably a list of something other than services.
    """
    entries = _without_headings(entries)
    fitting = [entry for entry in entries if is_service_code(entry.code)]
    return bool(fitting) and len(fitting) >= len(entries) / 2


def services_of(entries: list[Entry]) -> list[ListedService]:
    """Convert the entries to services. Raise `ListError` at the first invalid entry."""
    if not is_service_list(entries):
        raise _another_list(entries)
    entries = _without_headings(entries)
    days = DayReader(day for each in entries for day in (each.valid_from, each.valid_until) if day)
    services: dict[str, ListedService] = {}
    for entry in entries:
        service = ListedService(_code(entry), _name(entry), _dates(entry, days), entry.line)
        if services.setdefault(service.code, service) != service:
            cause = _(
                "%(code)s is listed twice, with different names or dates. Remove one of the "
                "two entries."
            )
            raise entry.error(cause % {"code": service.code})
    return list(services.values())


def simplified(name: str) -> str:
    """Return a column or property name in lower case, with only its letters and digits.

    Names are compared in this form, so that `Display#et` matches `display:et`.
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)).casefold()


def _without_headings(entries: list[Entry]) -> list[Entry]:
    """Return the entries without the group headings.

    A group heading is an entry that is the parent of other entries and has no valid service code.
    """
    parents = {code for entry in entries for code in entry.parents}
    headings = {code for code in parents if not is_service_code(code)}
    return [entry for entry in entries if entry.code not in headings]


def _another_list(entries: list[Entry]) -> WrongFile:
    example = next(entry for entry in entries if not is_service_code(entry.code))
    cause = _(
        "This file does not seem to be a service list. It has codes such as %(code)s, "
        "but a service code looks like AKA001."
    )
    return WrongFile(cause % {"code": _quoted(example.code)}, example.line)


def _code(entry: Entry) -> str:
    try:
        return codes.service_code(entry.code, "code")
    except InvalidValue as error:
        values = {"code": _quoted(entry.code), "reason": REASONS[error.reason]}
        raise entry.error(_("%(code)s is not a service code. %(reason)s") % values) from None


def _name(entry: Entry) -> str:
    on_one_line = " ".join(entry.name.split())
    if not on_one_line:
        raise entry.error(_("The service has no name. Add one."))
    try:
        return text(unicodedata.normalize("NFC", on_one_line), "name", _MAX_NAME)
    except InvalidValue:
        cause = _("The name must be at most 500 characters long, with no control characters.")
        raise entry.error(cause) from None


def _dates(entry: Entry, days: DayReader) -> dict[str, date | None]:
    dates = {}
    try:
        if entry.valid_from is not None:
            dates["valid_from"] = days.read_start(entry.valid_from)
        if entry.valid_until is not None:
            dates["valid_until"] = days.read(entry.valid_until)
    except ValueError as error:
        raise entry.error(str(error)) from None
    return dates


def _quoted(code: str) -> str:
    return repr(Truncator(code).chars(40))
