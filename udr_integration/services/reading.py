"""Reads a file in any of the supported formats into a `ServiceList`."""

import json
from typing import IO

import charset_normalizer
from django.utils.translation import gettext as _

from . import csv_file, fhir, workbook
from .entries import ServiceList
from .exceptions import ListError

MAX_BYTES = 5 * 2**20

# charset_normalizer confuses Windows-1257 with Windows-1252. The two differ in only four Estonian
# letters, so a file in either is read as Windows-1252, and those letters are then replaced.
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

    # The first bytes settle the encoding, unless they could be either UTF-8 or a Windows encoding.
    detected = json.detect_encoding(content)
    encodings = ["utf-8", "cp1252"] if detected == "utf-8" else [detected.removesuffix("-sig")]
    # With the default threshold, doubled vowels such as those in “töö” would count as damage.
    decoded = charset_normalizer.from_bytes(content, cp_isolation=encodings, threshold=100).best()
    if decoded is None or "\0" in str(decoded):
        raise ListError(
            _(
                "The file cannot be read as text. Choose a JSON, CSV or XLSX file, not a picture "
                "or a PDF. If you chose a CSV file, it may be damaged, or saved in the MS-DOS or "
                "Macintosh format. Save it as XLSX and try again."
            )
        )
    if decoded.encoding != "cp1252":
        return _read_text(str(decoded))

    service_list = _read_text(str(decoded).translate(_WINDOWS_1257_LETTERS))
    service_list.warnings.append(
        _(
            "The file is not in UTF-8, so the letters õ, ä, ö, ü, š and ž may have been read "
            "incorrectly. Such errors are most common in MS-DOS and Macintosh CSV files. If these "
            "letters look wrong in the service names, save the list as “CSV UTF-8” and import it "
            "again."
        )
    )
    return service_list


def _read_text(text: str) -> ServiceList:
    text = text.lstrip("\ufeff")
    return fhir.read(text) if text.lstrip().startswith("{") else csv_file.read(text)
