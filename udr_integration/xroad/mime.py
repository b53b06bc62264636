"""The parts of a reply: its SOAP message, and the attachment that may follow.

Not `email`'s parser, whose memory grows with a part's lines and its recursion with their nesting.
"""

import base64
import binascii
import codecs
import quopri
import re
from dataclasses import dataclass
from email.parser import BytesHeaderParser

from .exceptions import UdrError
from .transport import Response

_BLANK_LINE = re.compile(rb"\n\r?\n")
_MAX_HEADER_BYTES = 2**16


@dataclass(frozen=True, repr=False)
class Part:
    content: bytes
    charset: str


def soap_part(response: Response) -> Part:
    if not _is_multipart(response):
        return Part(response.body, _parameter(response.content_type, "charset"))
    parts = _first_raw_parts(response, 1)
    if not parts:
        raise UdrError("bad_reply", "damaged multipart")
    return _decode(parts[0])


def first_attachment(response: Response) -> Part | None:
    if not _is_multipart(response):
        return None
    parts = _first_raw_parts(response, 2)
    return _decode(parts[1]) if len(parts) == 2 else None


def _is_multipart(response: Response) -> bool:
    return response.content_type.strip().lower().startswith("multipart/")


def _first_raw_parts(response: Response, count: int) -> list[bytes]:
    """Up to `count` whole parts. Each starts with the rest of its delimiter's line."""
    boundary = _parameter(response.content_type, "boundary")
    if not boundary:
        return []
    delimiter = b"\n--" + boundary.encode("latin-1", "replace")
    body = b"\n" + response.body.removeprefix(codecs.BOM_UTF8)
    preamble_parts_and_rest = body.split(delimiter, count + 1)
    return preamble_parts_and_rest[1:-1]


def _decode(raw: bytes) -> Part:
    end_of_headers = _BLANK_LINE.search(raw, 0, _MAX_HEADER_BYTES)
    if not end_of_headers:
        raise UdrError("bad_reply", "damaged multipart")
    _delimiter_line, _, header_lines = raw[: end_of_headers.end()].partition(b"\n")
    headers = BytesHeaderParser().parsebytes(header_lines)
    content = raw[end_of_headers.end() :].removesuffix(b"\r")

    transfer_encoding = str(headers.get("Content-Transfer-Encoding", "")).strip().lower()
    if transfer_encoding == "quoted-printable":
        content = quopri.decodestring(content)
    elif transfer_encoding == "base64":
        try:
            content = base64.b64decode(content + b"==")  # Its padding may be missing.
        except binascii.Error:
            raise UdrError("bad_reply", "damaged multipart") from None
    return Part(content, _parameter(str(headers.get("Content-Type", "")), "charset"))


def _parameter(content_type: str, name: str) -> str:
    pattern = rf';\s*{name}\s*=\s*(?:"(?P<quoted>[^"]*)"|(?P<bare>[^;\s]*))'
    found = re.search(pattern, content_type, re.IGNORECASE)
    if not found:
        return ""
    return found["quoted"] or found["bare"] or ""
