"""Reads a file in any of the supported formats into a `ServiceList`."""

from typing import IO

import charset_normalizer
from django.utils.translation import gettext as _

from . import csv_file, fhir, workbook
from .entries import ServiceList
from .exceptions import ListError

MAX_BYTES = 5 * 2**20

# Windows-1257 is left out because charset_normalizer confuses it with Windows-1252. The two differ
# in only four Estonian letters, so such a file is read as Windows-1252 and those are replaced.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_WINDOWS_1257_LETTERS = str.maketrans("ðþÐÞ", "šžŠŽ")


def read(file: IO[bytes]) -> ServiceList:
    """Return the services in the file, or raise `ListError`.

    The format is recognised by the content, because a downloaded file is often misnamed.
    """
    content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ListError(
            _("The file is over 5 MB, which is too large for a service list. Choose another file.")
        )
    if content.startswith(workbook.SIGNATURES):
        return workbook.read(content, MAX_BYTES)

    decoded = charset_normalizer.from_bytes(content, cp_isolation=_ENCODINGS).best()
    if decoded is None:
        raise ListError(
            _(
                "The file cannot be read as text. If it is a picture, a PDF or another kind of "
                "document, choose a JSON, CSV or XLSX file instead. If it is a CSV file, it is "
                "damaged or has the MS-DOS or Macintosh encoding, so save the list as XLSX."
            )
        )
    if decoded.encoding != "cp1252":
        return _read_text(str(decoded))

    service_list = _read_text(str(decoded).translate(_WINDOWS_1257_LETTERS))
    service_list.warnings.append(
        _(
            "The file is not in UTF-8, so its encoding had to be guessed. Check the letters "
            "õ, ä, ö, ü, š and ž in the names. They will be wrong if the file was saved as an "
            "MS-DOS or Macintosh CSV. In that case, save the list as “CSV UTF-8” and import it "
            "again."
        )
    )
    return service_list


def _read_text(text: str) -> ServiceList:
    text = text.lstrip("\ufeff")
    return fhir.read(text) if text.lstrip().startswith("{") else csv_file.read(text)
