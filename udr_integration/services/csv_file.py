"""Reads a service list in CSV."""

import csv
import io
from collections.abc import Iterator

from django.utils.translation import gettext as _

from . import table
from .entries import ServiceList
from .exceptions import ListError

_DELIMITERS = (";", ",", "\t")


def read(text: str) -> ServiceList:
    """Find the header row in the CSV text, and return the services listed below it.

    Each line is split with each supported delimiter until the known column names appear.
    `csv.Sniffer` is not used, because it cannot detect the delimiter of a file that starts with a
    title line.
    """
    lines = list(io.StringIO(text, newline=""))
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            if delimiter not in line:
                continue
            # `csv.reader` would fail on a title that contains a single quotation mark.
            if header := table.header_of(number, line.split(delimiter)):
                return table.read(header, _rows(lines, number, delimiter))
    raise table.no_header()


def _rows(lines: list[str], header_line: int, delimiter: str) -> Iterator[table.Row]:
    below = lines[header_line:]
    reader = csv.reader(below, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = header_line + 1
    try:
        for cells in reader:
            yield number, cells
            number = header_line + reader.line_num + 1  # A quoted cell may span lines.
    except csv.Error:
        cause = _("A quotation mark is misplaced or not closed. Correct it or remove it.")
        raise ListError(cause, number) from None
