"""Writes CSV that Excel opens under Estonian regional settings. No cell can run as a formula."""

import codecs
import csv
import io
from collections.abc import Iterator

from .rows import Table, spreadsheet_header, with_local_time

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write(table: Table) -> Iterator[bytes]:
    yield codecs.BOM_UTF8
    line = io.StringIO()
    writer = csv.writer(line, delimiter=";")
    for cells in _lines(table):
        writer.writerow([_without_formula(cell) for cell in cells])
        yield line.getvalue().encode()
        line.seek(0)
        line.truncate()


def _lines(table: Table) -> Iterator[list[object]]:
    yield list(spreadsheet_header(table.columns))
    for moment, row in with_local_time(table.rows):
        yield [f"{moment:%d.%m.%Y %H:%M:%S}" if moment else "", *row.values()]


def _without_formula(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
