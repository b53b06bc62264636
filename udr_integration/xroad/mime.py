"""Finds the SOAP message and the first attachment in a reply, which may be multipart.

Python's `email` package reads the headers and decodes the content. The parts are separated with
`bytes.split` instead, because the `email` parser has no limit on its cost. It takes seconds and
over 100 MB for a large WSDL with short lines, and seconds for 100 kB of deeply nested parts.
"""

import codecs
import re
from dataclasses import dataclass
from email.errors import InvalidBase64LengthDefect
from email.message import Message
from email.parser import BytesHeaderParser
from typing import cast

from .exceptions import UdrError
from .transport import Response

_BLANK_LINE = re.compile(rb"\n\r?\n")
_MAX_HEADER_BYTES = 2**16
# The time that `email` takes to read a Content-Type grows with the square of its length.
_MAX_CONTENT_TYPE_LENGTH = 2**12


@dataclass(frozen=True, repr=False)
class Part:
    content: bytes
    charset: str


def soap_part(response: Response) -> Part:
    return _parts(response, 1)[0]


def first_attachment(response: Response) -> Part | None:
    parts = _parts(response, 2)
    return parts[1] if len(parts) == 2 else None


def _parts(response: Response, count: int) -> list[Part]:
    """Return the reply's first `count` parts. A reply that is not multipart has one part."""
    main_type, boundary, charset = _parse_content_type(response.content_type)
    if main_type != "multipart":
        return [Part(response.body, charset)]
    delimiter = b"\n--" + boundary.encode("latin-1", "replace")
    body = b"\n" + response.body.removeprefix(codecs.BOM_UTF8)
    # The first piece is the preamble, and the last is the part of the body that is not needed.
    raw_parts = body.split(delimiter, count + 1)[1:-1]
    if not boundary or not raw_parts:
        raise UdrError("bad_reply", "damaged multipart")
    return [_decode(raw) for raw in raw_parts]


def _decode(raw: bytes) -> Part:
    """Decode one part. `raw` starts with the end of the delimiter's line."""
    blank_line = _BLANK_LINE.search(raw, 0, _MAX_HEADER_BYTES)
    if not blank_line:
        raise UdrError("bad_reply", "damaged multipart")
    header_lines = [line.rstrip() for line in raw[: blank_line.end()].split(b"\n")[1:]]
    part = BytesHeaderParser().parsebytes(b"\n".join(header_lines))
    part.set_payload(raw[blank_line.end() :].removesuffix(b"\r"))
    content = cast(bytes, part.get_payload(decode=True))
    if any(isinstance(defect, InvalidBase64LengthDefect) for defect in part.defects):
        raise UdrError("bad_reply", "damaged multipart")
    _main_type, _boundary, charset = _parse_content_type(str(part.get("Content-Type", "")))
    return Part(content, charset)


def _parse_content_type(value: str) -> tuple[str, str, str]:
    """Return the main type, the boundary and the charset."""
    header = Message()
    header["Content-Type"] = value[:_MAX_CONTENT_TYPE_LENGTH]
    try:
        boundary, charset = header.get_boundary(""), header.get_content_charset("")
    except (TypeError, ValueError):  # `email` raises these for some malformed parameters.
        raise UdrError("bad_reply", "damaged Content-Type") from None
    return header.get_content_maintype(), boundary, charset
