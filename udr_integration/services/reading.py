"""Reads a file in any of the supported formats into a `ServiceList`."""

import json
from contextlib import suppress
from typing import IO

from django.utils.translation import gettext as _

from . import csv_file, fhir, workbook
from .entries import ServiceList
from .exceptions import ListError

MAX_BYTES = 5 * 2**20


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

    text, encoding = _decode(content)
    service_list = fhir.read(text) if text.lstrip().startswith("{") else csv_file.read(text)
    if not encoding.startswith("utf"):
        warning = _(
            "The file is not in UTF-8, so its encoding had to be guessed. Check the letters "
            "õ, ä, ö, ü, š and ž in the names. They will be wrong if the file was saved as an "
            "MS-DOS or Macintosh CSV. In that case, save the list as “CSV UTF-8” and import it "
            "again."
        )
        service_list.warnings.append(warning)
    return service_list


def _decode(content: bytes) -> tuple[str, str]:
    """Return the file's text and the name of its encoding, or raise `ListError`.

    A statistical detector such as charset_normalizer is not used. It takes the doubled vowels in
    words such as “töö” for damage, and then refuses or misreads a valid file.
    """
    # `json.detect_encoding` tells UTF-8 from UTF-16 by the first bytes, so it works for CSV too.
    encodings: list[str] = [json.detect_encoding(content)]
    # A file with Estonian letters in UTF-8 is never in a Windows encoding, even if it is damaged.
    if encodings == ["utf-8"] and not any(letter.encode() in content for letter in "õäöü"):
        # The two Windows encodings agree on all Estonian letters except these four.
        is_baltic = any(byte in content for byte in "šžŠŽ".encode("cp1257"))
        encodings.append("cp1257" if is_baltic else "cp1252")
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            if "\0" not in text:
                return text.lstrip("\ufeff"), encoding
    raise ListError(
        _(
            "The file cannot be read as text. If it is a picture, a PDF or another kind of "
            "document, choose a JSON, CSV or XLSX file instead. If it is a CSV file, it is "
            "damaged or has the MS-DOS or Macintosh encoding, so save the list as XLSX."
        )
    )
