"""An Excel workbook, with codes as text. No cell can run as a formula."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from django.utils.translation import gettext as _
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from . import spreadsheets
from .rows import Table

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
SHEET_ROWS = 1_048_575  # Excel's limit, less the header.
_COLUMN_WIDTH = 22
_CHUNK = 2**16


def write(table: Table) -> Iterator[bytes]:
    # A ZIP file is whole only at its end, so it is built on disk, in a folder of its own.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export.xlsx")
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with Workbook(path, options) as book:
            _fill(book, table)
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK):
                yield chunk


def _fill(book: Workbook, table: Table) -> None:
    as_time = book.add_format({"num_format": "dd.mm.yyyy hh:mm:ss"})
    as_text = book.add_format({"num_format": "@"})
    header = spreadsheets.header(table.columns)
    sheet = _new_sheet(book, header)
    number = 0
    for moment, row in spreadsheets.with_local_time(table.rows):
        if number == SHEET_ROWS:
            sheet = _new_sheet(book, header)
            number = 0
        number += 1
        sheet.write_datetime(number, 0, moment, as_time)
        for column, value in enumerate(row.values(), 1):
            if isinstance(value, int):
                sheet.write_number(number, column, value)
            elif value:
                sheet.write_string(number, column, _without_markup(value), as_text)
    if table.note:
        book.add_worksheet(_("Archives")).write_string(0, 0, table.note)


def _new_sheet(book: Workbook, header: list[str]) -> Worksheet:
    sheet = book.add_worksheet()
    sheet.set_column(0, len(header) - 1, _COLUMN_WIDTH)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    return sheet


def _without_markup(text: str) -> str:
    """XlsxWriter would take text of this shape for ready-made XML."""
    if text.startswith("<r>") and text.endswith("</r>"):
        return f"'{text}"
    return text
