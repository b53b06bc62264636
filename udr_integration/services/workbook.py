"""Reads a service list in XLSX, without unpacking anything to disk."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from . import table
from .entries import ServiceList
from .exceptions import ListError

# An XLSX file is a ZIP archive, which has the first signature. The second is that of Excel's older
# format and of workbooks with a password. Those cannot be read, but get a fitting message here.
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A tiny file can name a very distant cell, and openpyxl then creates every cell before it. These
# limits keep such a file from using up memory and time.
_COLUMNS_READ = 100
_SHEETS_READ = 10
_LAST_ROW = 2**20  # This is the last row that Excel allows.


def read(content: bytes, max_bytes: int) -> ServiceList:
    """Return the services on the first sheet that has a header row."""
    try:
        return _first_table(_unpacked(content, max_bytes))
    except ListError:
        raise
    except Exception:  # On a damaged file, zipfile and openpyxl raise errors of any kind.
        cause = _(
            "The file cannot be read as an XLSX workbook. Save the list as CSV or XLSX, "
            "without a password. If the list is inside a ZIP file, unpack it first."
        )
        raise ListError(cause) from None


def _unpacked(content: bytes, max_bytes: int) -> io.BytesIO:
    """Return an uncompressed copy of the workbook's ZIP archive.

    Raise `ListError` if the uncompressed content is larger than `max_bytes`. The bytes are counted
    during unpacking, because a ZIP file can declare false sizes.
    """
    room = max_bytes
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as packed, zipfile.ZipFile(result, "w") as unpacked:
        for name in set(packed.namelist()):
            # zipfile unpacks the other methods without a limit, and no spreadsheet uses them.
            if packed.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with packed.open(name) as member:
                part = member.read(room + 1)
            room -= len(part)
            if room < 0:
                cause = _(
                    "The workbook is over 5 MB when unpacked, which is too large for a service "
                    "list. Save the sheet with the services as CSV, or choose another file."
                )
                raise ListError(cause)
            # A DOCTYPE can define XML entities, which would expand past the size limit.
            if b"<!DOCTYPE" in part.replace(b"\0", b""):
                raise zipfile.BadZipFile
            unpacked.writestr(name, part)
    return result


def _first_table(file: io.BytesIO) -> ServiceList:
    # openpyxl is imported here because it is slow to load, and few processes read a workbook.
    import openpyxl  # type: ignore[import-untyped]

    with warnings.catch_warnings():
        # openpyxl warns about the styles and extensions that it drops, but only values are needed.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook:
            for sheet in workbook.worksheets[:_SHEETS_READ]:
                rows = _rows(sheet)
                for number, cells in rows:
                    if header := table.header_of(number, cells):
                        return table.read(header, rows)
    raise table.no_header()


def _rows(sheet: Any) -> Iterator[table.Row]:
    sheet.reset_dimensions()  # Some programs state fewer rows than there are.
    for number, values in enumerate(sheet.iter_rows(max_col=_COLUMNS_READ, values_only=True), 1):
        if number > _LAST_ROW:
            raise ValueError
        if any(values):
            yield number, [_as_text(value) for value in values]


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()
    return str(value).replace("_x000D_", "\r")  # XLSX escapes a carriage return this way.
