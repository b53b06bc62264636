"""Finds the SOAP message and the first attachment in a reply, which may be multipart.

Python's `email` package is used only for headers, because a malicious body could make it use too
much memory or time. For example, the package needs hundreds of megabytes to parse 8 MB of short
lines, and several seconds to parse 100 kB of deeply nested parts. This module splits the body with
`bytes.split` instead, and decodes each part in a single call.
"""

import base64
import binascii
import codecs
import quopri
import re
from dataclasses import dataclass
from email.message import Message
from email.parser import BytesHeaderParser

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
    # The first piece is the preamble, and the last is whatever follows the wanted parts.
    raw_parts = body.split(delimiter, count + 1)[1:-1]
    if not boundary or not raw_parts:
        raise UdrError("bad_reply", "damaged multipart")
    return [_read_part(raw) for raw in raw_parts]


def _read_part(raw: bytes) -> Part:
    """Parse one MIME part. `raw` is all the bytes between two multipart boundaries."""
    blank_line = _BLANK_LINE.search(raw, 0, _MAX_HEADER_BYTES)
    if not blank_line:
        raise UdrError("bad_reply", "damaged multipart")
    _rest_of_delimiter_line, _, header_lines = raw[: blank_line.end()].partition(b"\n")
    headers = BytesHeaderParser().parsebytes(header_lines)
    _main_type, _boundary, charset = _parse_content_type(str(headers.get("Content-Type", "")))
    encoding = str(headers.get("Content-Transfer-Encoding", "")).strip().lower()
    return Part(_decode(raw[blank_line.end() :].removesuffix(b"\r"), encoding), charset)


def _decode(content: bytes, transfer_encoding: str) -> bytes:
    if transfer_encoding == "quoted-printable":
        return quopri.decodestring(content)
    if transfer_encoding == "base64":
        try:
            return base64.b64decode(content + b"==")  # The sender may have left out the padding.
        except binascii.Error:
            raise UdrError("bad_reply", "damaged multipart") from None
    return content


def _parse_content_type(value: str) -> tuple[str, str, str]:
    """Return a Content-Type's main type (such as `multipart`), boundary and charset."""
    header = Message()
    header["Content-Type"] = value[:_MAX_CONTENT_TYPE_LENGTH]
    try:
        boundary, charset = header.get_boundary(""), header.get_content_charset("")
    except (TypeError, ValueError):  # `email` raises these for some malformed parameters.
        raise UdrError("bad_reply", "damaged Content-Type") from None
    return header.get_content_maintype(), boundary, charset
