"""From the bytes of a service list to its lines."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

# Our name for each column, and TEHIK's header in lower case without blanks or underscores.
_HEADERS = {
    "code": "kood",
    "name": "nimetus",
    "valid_from": "kehtivusealgusekpv",
    "valid_until": "kehtivuselõpukpv",
}


class ListError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(_("Line %(line)s: %(cause)s") % {"line": line, "cause": cause})


@dataclass(frozen=True)
class Line:
    number: int
    code: str
    name: str
    valid_from: str
    valid_until: str


def read_table(content: bytes) -> list[Line]:
    lines = list(io.StringIO(unicodedata.normalize("NFC", _decode(content)), newline=""))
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


def _decode(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ListError(1, _("This is a workbook. Save it as CSV first."))
    encoding = _encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = _("The text is not UTF-8, UTF-16 or Windows-1257. Save the file as CSV UTF-8.")
        raise ListError(line, cause) from None


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    # The header has an õ, so one damaged byte further down cannot pass the file off as 1257.
    is_utf8 = content.startswith(codecs.BOM_UTF8) or re.search(rb"\xc3[\xb5\x95]|\xcc\x83", content)
    return "utf-8" if is_utf8 else "cp1257"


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
