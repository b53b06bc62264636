"""A service list in XLSX. Nothing is unpacked to disk."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from . import table
from .entries import Entry
from .exceptions import ListError

# An XLSX is a ZIP. The other is Excel's older format, which is also what a password makes of it.
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A few bytes can name a cell that lies a very long way off, and every cell up to it is then made.
_COLUMNS_READ = 100
_SHEETS_READ = 10
_LAST_ROW = 2**20  # Excel's own.


def read(content: bytes, max_bytes: int) -> list[Entry]:
    """From the first sheet that has a header."""
    try:
        return _first_table(_unpacked(content, max_bytes))
    except ListError:
        raise
    except Exception:  # On a damaged file, zipfile and openpyxl raise errors of any kind.
        cause = _(
            "The file cannot be read as an XLSX workbook. "
            "Save it as CSV or XLSX, with no password and not inside a ZIP file."
        )
        raise ListError(cause) from None


def _unpacked(content: bytes, max_bytes: int) -> io.BytesIO:
    """The same ZIP with nothing compressed. The sizes that a ZIP states may be false."""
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
                raise ListError(_("The file is over 5 MB unpacked. A service list is far smaller."))
            if b"<!DOCTYPE" in part.replace(b"\0", b""):  # Entities would be one more packing.
                raise zipfile.BadZipFile
            unpacked.writestr(name, part)
    return result


def _first_table(file: io.BytesIO) -> list[Entry]:
    # Imported only here: it is slow to load, and few processes ever read a workbook.
    import openpyxl  # type: ignore[import-untyped]

    with warnings.catch_warnings():
        # It warns of styles and extensions that it drops. We read only the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook:
            for sheet in workbook.worksheets[:_SHEETS_READ]:
                rows = _rows(sheet)
                for number, cells in rows:
                    if header := table.header_of(number, cells):
                        return table.entries_of(header, rows)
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
    return str(value).replace("_x000D_", "\r")  # How XLSX spells a carriage return.
