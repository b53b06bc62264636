"""From the bytes of a service list to its lines."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

from .decoding import decode
from .exceptions import ListError

# Our name for each column, and TEHIK's header in lower case without blanks or underscores.
_HEADERS = {
    "code": "kood",
    "name": "nimetus",
    "valid_from": "kehtivusealgusekpv",
    "valid_until": "kehtivuselõpukpv",
}


@dataclass(frozen=True)
class Line:
    number: int
    code: str
    name: str
    valid_from: str
    valid_until: str


def read_table(content: bytes) -> list[Line]:
    lines = list(io.StringIO(unicodedata.normalize("NFC", decode(content)), newline=""))
    start, delimiter, header = _find_header(lines)
    places = [header.index(name) for name in _HEADERS.values()]
    table = []
    for number, cells in _rows(lines, start, delimiter):
        if len(cells) <= max(places) or any(cells[len(header) :]):
            raise ListError(number, _("It has other columns than the header."))
        table.append(Line(number, *(cells[place] for place in places)))
    if not table:
        raise ListError(start, _("No services follow the header."))
    return table


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines, 1):
        for delimiter in ";,\t":
            names = [re.sub(r"[\W_]", "", cell).casefold() for cell in line.split(delimiter)]
            if set(_HEADERS.values()) <= set(names):
                return number, delimiter, names
    wanted = "Kood, Nimetus, Kehtivuse_alguse_kpv, Kehtivuse_lõpu_kpv"
    raise ListError(1, _("No header with the columns %(names)s was found.") % {"names": wanted})


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield number, cells
            number = start + reader.line_num + 1
    except csv.Error:
        raise ListError(number, _("A quotation mark is misplaced or not closed.")) from None
