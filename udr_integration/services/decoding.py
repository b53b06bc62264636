"""From the bytes of a service list to its text."""

import codecs
import re

from django.utils.translation import gettext as _

from .exceptions import ListError

# What Estonian text holds beyond ASCII, and what both Windows code pages agree on. They and
# ISO-8859-15 differ in š and ž, which read by the wrong one become something that is not here.
_UNEXPECTED = re.compile(
    "[^\0-\x7fõäöüšžéåóßÕÄÖÜŠŽÉÅÓ\xa0\xad–—‘’‚“”„‹›«»…•†‡‰€£¢°µ±×÷·¬¶§¹²³¼½¾®©™]"
)
_ONLY_1257 = re.compile(rb"[\xd0\xde\xf0\xfe]")  # Its Š, Ž, š and ž.
# Bytes that Windows-1257 lacks, and what it makes of the ž of Windows-1252.
_NOT_1257 = re.compile("[\ufffd˛]")
_ESTONIAN_IN_UTF8 = [letter.encode() for letter in "õäöüšžÕÄÖÜŠŽ\N{COMBINING TILDE}"]


def decode(content: bytes) -> str:
    encoding = _unicode_encoding(content)
    if encoding is None:
        return _from_code_page(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise _unreadable(content[: error.start].decode(encoding, "replace")) from None


def _unicode_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a BOM, UTF-16 shows by the zero byte in its first character.
    if content[:1] == b"\0":
        return "utf-16-be"
    if content[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8" if _is_meant_as_utf8(content) else None


def _is_meant_as_utf8(content: bytes) -> bool:
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # One damaged byte must not pass the file off as being in a code page.
        has_letters = any(letter in content for letter in _ESTONIAN_IN_UTF8)
        return has_letters or content.startswith(codecs.BOM_UTF8)
    return True


def _from_code_page(content: bytes) -> str:
    baltic = content.decode("cp1257", "replace")
    doubt = _UNEXPECTED.search(baltic)
    if doubt is None:
        return baltic
    western = content.decode("cp1252", "replace")
    if not _UNEXPECTED.search(western):
        return western
    if _ONLY_1257.search(content) and not _NOT_1257.search(baltic):
        return baltic  # Its š or ž settles what the other letters are.
    raise _unreadable(baltic[: doubt.start()])


def _unreadable(text_before: str) -> ListError:
    cause = _("The text's encoding cannot be told for certain. Save the file as UTF-8.")
    line_breaks = re.findall("\r\n?|\n", text_before)
    return ListError(cause, line=len(line_breaks) + 1)
