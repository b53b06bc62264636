"""A service list as a table, with the former publishing centre's columns or with TermX's."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from django.utils.translation import gettext as _

from .entries import Entry
from .exceptions import ListError, WrongFile

Row = tuple[int, list[str]]  # Its line number, and its cells.


@dataclass(frozen=True)
class HeaderRow:
    """Where each value stands in a row."""

    line: int
    width: int
    code: int
    name: int
    valid_from: int | None
    valid_until: int | None
    parents: int | None


def header_of(line: int, cells: list[str]) -> HeaderRow | None:
    """None if this row is not the header: a title may stand above it."""
    names = [_simplified(cell) for cell in cells]

    def column(*spellings: str) -> int | None:
        for spelling in spellings:
            if spelling in names:
                return names.index(spelling)
        return None

    def column_starting(start: str) -> int | None:
        return column(*(name for name in names if name.startswith(start)))

    # TermX leaves out a property that no concept has, and numbers one that some have twice.
    code = column("code")
    name = column("displayet", "displayet1", "display")
    valid_from = column("effectivedate", "effectivedate1")
    valid_until = column("retirementdate", "retirementdate1")
    parents = column("parent", "isa")
    if code is None or name is None:
        code = column("kood")
        name = column("nimetus")
        # By their starts: a retyped heading must not make the dates vanish without a word.
        valid_from = column_starting("kehtivusealg")
        valid_until = column_starting("kehtivusel")
        parents = column("vanemkood")
    if code is None or name is None:
        return None
    # TermX adds these two to a ValueSet. Without end dates, retired services would be offered.
    if {"codesystem", "codesystemversion"} <= set(names) and valid_until is None:
        raise WrongFile(_("This is a ValueSet, which lacks the services' dates."))
    return HeaderRow(line, len(names), code, name, valid_from, valid_until, parents)


def no_header() -> WrongFile:
    cause = _("No header was found. It needs the columns code and display:et, or Kood and Nimetus.")
    return WrongFile(cause, line=1)


def entries_of(header: HeaderRow, rows: Iterable[Row]) -> list[Entry]:
    entries = []
    for line, cells in rows:
        stripped = [cell.strip() for cell in cells]
        if any(stripped):
            entries.append(_entry(header, line, stripped))
    if not entries:
        raise ListError(_("No services follow the header."), header.line)
    return entries


def _entry(header: HeaderRow, line: int, cells: list[str]) -> Entry:
    needed = (header.code, header.name, header.valid_from, header.valid_until)
    is_too_short = any(column >= len(cells) for column in needed if column is not None)
    is_too_long = any(cells[header.width :])
    if is_too_short or is_too_long:
        raise ListError(_("It has other columns than the header."), line)

    def cell(column: int | None) -> str:
        if column is None or column >= len(cells):
            return ""
        return cells[column]

    return Entry(
        code=cell(header.code),
        name=cell(header.name),
        valid_from=None if header.valid_from is None else cell(header.valid_from),
        valid_until=None if header.valid_until is None else cell(header.valid_until),
        parents=tuple(code for code in cell(header.parents).split("#") if code),
        line=line,
    )


def _simplified(name: str) -> str:
    """Only its letters and digits, in lower case: `display:et` is the same as `Display#et`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", name)).casefold()
