"""CSV and XLSX for Estonian Excel. No cell can run as a formula."""

import codecs
import csv
import io
import itertools
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import xlsxwriter
from django.utils import timezone
from django.utils.translation import gettext as _

from .rows import Row, Table, label

SHEET_ROWS = 1_048_575  # Excel's limit, less the header.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def as_csv(table: Table) -> Iterator[bytes]:
    yield codecs.BOM_UTF8
    line = io.StringIO()
    writer = csv.writer(line, delimiter=";")
    for cells in itertools.chain([_header(table)], _cells(table.rows)):
        writer.writerow(map(_csv_cell, cells))
        yield line.getvalue().encode()
        line.seek(0)
        line.truncate()


def as_xlsx(table: Table) -> Iterator[bytes]:
    # A ZIP file is whole only at its end, so it is built on disk, in a folder of its own.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export.xlsx")
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        with xlsxwriter.Workbook(path, options) as book:
            _fill(book, table)
        with path.open("rb") as file:
            yield from iter(lambda: file.read(2**16), b"")


def _header(table: Table) -> list[Any]:
    return [_("Local time"), *map(label, table.columns)]


def _cells(rows: Iterable[Row]) -> Iterator[list[Any]]:
    zone = timezone.get_current_timezone()
    for row in rows:
        moment = datetime.fromisoformat(row["time"]).astimezone(zone)
        yield [moment.replace(tzinfo=None, microsecond=0), *row.values()]


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    return f"{value:%d.%m.%Y %H:%M:%S}" if isinstance(value, datetime) else value


def _fill(book: Any, table: Table) -> None:
    as_time = book.add_format({"num_format": "dd.mm.yyyy hh:mm:ss"})
    as_text = book.add_format({"num_format": "@"})
    sheet, number = _new_sheet(book, table), 0
    for moment, *cells in _cells(table.rows):
        if number == SHEET_ROWS:
            sheet, number = _new_sheet(book, table), 0
        number += 1
        sheet.write_datetime(number, 0, moment, as_time)
        for column, value in enumerate(cells, 1):
            if isinstance(value, int):
                sheet.write_number(number, column, value)
            elif value:
                # XlsxWriter would take text of this shape for ready-made XML.
                is_markup = value.startswith("<r>") and value.endswith("</r>")
                sheet.write_string(number, column, f"'{value}" if is_markup else value, as_text)
    if table.note:
        book.add_worksheet(_("Archives")).write_string(0, 0, table.note)


def _new_sheet(book: Any, table: Table) -> Any:
    sheet = book.add_worksheet()
    sheet.set_column(0, len(table.columns), 22)
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, _header(table), book.add_format({"bold": True}))
    return sheet
