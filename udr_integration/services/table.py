"""Reads services from the rows of a CSV file or a worksheet.

Two sets of column names are supported. The English names come from TermX, the program that
publishes TEHIK's lists today. The Estonian names come from TEHIK's former publishing centre. A list
that an admin makes by hand may use either set.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from .entries import Entry, ServiceList, services_of, simplified
from .exceptions import ListError, WrongFile

Row = tuple[int, list[str]]  # A row is its line number and its cells.

# TEHIK's own files have columns that are not needed, whose simplified names start like this.
_OTHER_PUBLISHED_COLUMNS = (
    *("display", "definition", "status"),
    *("lühinimetus", "pikknimetus", "hierarhiaaste", "viimanemuudatus", "staatus", "selgitus"),
    "teenuselevastavaeriala",
)


@dataclass(frozen=True)
class HeaderRow:
    """A table's header row, with the column index of each field that the import reads."""

    line: int
    headings: list[str]
    code: int
    name: int
    valid_from: int | None
    valid_until: int | None
    parents: int | None


def header_of(line: int, cells: list[str]) -> HeaderRow | None:
    """Return a `HeaderRow` if the cells include the code and name headings, and None otherwise."""
    names = [simplified(cell) for cell in cells]

    def column(*spellings: str) -> int | None:
        for spelling in spellings:
            if spelling in names:
                return names.index(spelling)
        return None

    def starting_with(start: str) -> list[str]:
        return [name for name in names if name.startswith(start)]

    # If a concept has two values for one column, TermX numbers the columns. The first is used.
    code, name = column("code"), column("displayet", "displayet1", "display")
    if code is None or name is None:
        code, name = column("kood"), column("nimetus")
    if code is None or name is None:
        return None
    # Only the start of an Estonian heading is compared, because people retype it in many ways.
    valid_from = column("effectivedate", "effectivedate1", *starting_with("kehtivusealg"))
    valid_until = column("retirementdate", "retirementdate1", *starting_with("kehtivusel"))
    parents = column("parent", "isa", "vanemkood")
    # Only a ValueSet has these two columns. Without end dates, retired services would be offered.
    if {"codesystem", "codesystemversion"} <= set(names) and valid_until is None:
        raise WrongFile(
            _(
                "This file is a ValueSet, a version of the list that leaves out the services' "
                "start and end dates."
            )
        )
    headings = [cell.strip().strip('"') for cell in cells]
    return HeaderRow(line, headings, code, name, valid_from, valid_until, parents)


def no_header() -> WrongFile:
    cause = _(
        "No header row was found. A service list needs the columns “Kood” and “Nimetus”, "
        "or “code” and “display:et”."
    )
    return WrongFile(cause, line=1)


def read(header: HeaderRow, rows: Iterable[Row]) -> ServiceList:
    """Return the services in the rows below the header, with a warning about unused columns."""
    entries = []
    filled = {column for column, heading in enumerate(header.headings) if heading}
    for line, cells in rows:
        stripped = [cell.strip() for cell in cells]
        if any(stripped):
            entries.append(_entry(header, line, stripped))
            filled.update(column for column, cell in enumerate(stripped) if cell)
    if not entries:
        cause = _(
            "The file has no services below its header row. Check that this is the right file."
        )
        raise ListError(cause, header.line)
    unused = _unused_columns(header, filled)
    return ServiceList(services_of(entries), [_unused_columns_warning(unused)] if unused else [])


def _entry(header: HeaderRow, line: int, cells: list[str]) -> Entry:
    needed = (header.code, header.name, header.valid_from, header.valid_until)
    is_too_short = any(column >= len(cells) for column in needed if column is not None)
    is_too_long = any(cells[len(header.headings) :])
    if is_too_short or is_too_long:
        cause = _(
            "This row does not have the same number of columns as the header. "
            "Look for a missing or extra separator."
        )
        raise ListError(cause, line)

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


def _unused_columns(header: HeaderRow, filled: set[int]) -> list[str]:
    """Return the names of the ignored columns that the user should be warned about.

    A column's name is its heading, or its number if the column has no heading.

    The usual extra columns of TEHIK's own files are included only if a date column is missing,
    because one of them might hold the dates.
    """
    used = {header.code, header.name, header.valid_from, header.valid_until, header.parents}
    has_both_dates = None not in (header.valid_from, header.valid_until)
    unused = []
    for column in sorted(filled - used):
        heading = header.headings[column]
        if not (has_both_dates and simplified(heading).startswith(_OTHER_PUBLISHED_COLUMNS)):
            unused.append(f"“{heading}”" if heading else str(column + 1))
    return unused


def _unused_columns_warning(columns: list[str]) -> str:
    text = ngettext(
        "The column %(columns)s was not used. If it holds start or end dates, rename it to "
        "“Kehtivuse_alguse_kpv” or “Kehtivuse_lõpu_kpv” and import the file again.",
        "The columns %(columns)s were not used. If they hold start or end dates, rename them to "
        "“Kehtivuse_alguse_kpv” and “Kehtivuse_lõpu_kpv” and import the file again.",
        len(columns),
    )
    return text % {"columns": Truncator(", ".join(columns)).chars(1000)}
