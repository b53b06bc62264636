"""Writes an Excel workbook, with codes as text. No cell can run as a formula."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import xlsxwriter
from django.utils.translation import gettext as _

from udr_integration.audit.exceptions import AuditProblem
from udr_integration.audit.models import Outcome
from udr_integration.errors.codes import ERRORS

from .rows import Row, Table, spreadsheet_header, with_local_time
from .work_folders import work_folder

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
SHEET_ROWS = 1_048_575  # This is Excel's limit, minus the header row.
_COLUMN_WIDTH = 22
_CHUNK = 2**16


def write(table: Table) -> Iterator[bytes]:
    # A workbook is a ZIP file, which cannot be sent until it is complete, so it is built on disk.
    try:
        with work_folder() as folder:
            path = folder / "export.xlsx"
            _build(path, table)
            with path.open("rb") as file:
                while chunk := file.read(_CHUNK):
                    yield chunk
    except (OSError, xlsxwriter.exceptions.FileCreateError) as error:
        raise _not_built(error) from None


def _build(path: Path, table: Table) -> None:
    options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
    book = xlsxwriter.Workbook(path, options)
    try:
        _fill(book, table)
        book.close()
    finally:
        # After a failure XlsxWriter leaves these files open, and an open file keeps its disk space.
        for sheet in book.worksheets():
            for file in (sheet.row_data_fh, sheet.fh):
                with suppress(OSError):
                    file.close()


def _not_built(error: Exception) -> AuditProblem:
    cause = error if isinstance(error, OSError) else error.args[0]  # XlsxWriter wraps an OSError.
    text = _(
        "The Excel file could not be built in the server's temporary folder (%(cause)s). Ask your "
        "administrator to free some disk space, or export as CSV, which needs no temporary file."
    )
    return AuditProblem(text % {"cause": cause.strerror or cause})


def _fill(book: xlsxwriter.Workbook, table: Table) -> None:
    as_time = book.add_format({"num_format": "dd.mm.yyyy hh:mm:ss"})
    as_text = book.add_format({"num_format": "@"})
    words = _CodesInWords()
    header = words.header(table.columns)
    sheet = _new_sheet(book, header)
    number = 0
    for moment, row in with_local_time(table.rows):
        if number == SHEET_ROWS:
            sheet.autofilter(0, 0, number, len(header) - 1)
            sheet = _new_sheet(book, header)
            number = 0
        number += 1
        if moment:
            sheet.write_datetime(number, 0, moment, as_time)
        for column, value in enumerate(words.cells(row), 1):
            if isinstance(value, int):
                sheet.write_number(number, column, value)
            elif value:
                sheet.write_string(number, column, _without_markup(value), as_text)
    sheet.autofilter(0, 0, number, len(header) - 1)
    for title, note in table.notes.items():
        if note:
            book.add_worksheet(title).write_string(0, 0, note)


class _CodesInWords:
    """Adds a readable label beside each outcome and error code. Each label is translated once."""

    def __init__(self) -> None:
        self._labels = {"outcome": _("Outcome in words"), "error_code": _("Cause in words")}
        self._words = {
            "outcome": {code: str(label) for code, label in Outcome.choices},
            "error_code": {code: str(spec.sentence) for code, spec in ERRORS.items()},
        }

    def header(self, columns: tuple[str, ...]) -> list[str]:
        local_time, *labels = spreadsheet_header(columns)
        header = [local_time]
        for column, label in zip(columns, labels, strict=True):
            header.append(label)
            if column in self._labels:
                header.append(self._labels[column])
        return header

    def cells(self, row: Row) -> Iterator[str | int | None]:
        for column, value in row.items():
            yield value
            if column in self._words:
                yield self._words[column].get(value)


def _new_sheet(book: xlsxwriter.Workbook, header: list[str]) -> "xlsxwriter.worksheet.Worksheet":
    sheet = book.add_worksheet()
    sheet.set_column(0, len(header) - 1, _COLUMN_WIDTH)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    return sheet


def _without_markup(text: str) -> str:
    """Escape text that XlsxWriter would otherwise write into the file as raw XML."""
    if text.startswith("<r>") and text.endswith("</r>"):
        return f"'{text}"
    return text
