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


def decode(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ListError(1, _("This is a workbook. Save it as CSV first."))
    if not (encoding := _unicode_encoding(content)):
        return _from_code_page(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise _unreadable(content[: error.start].decode(encoding, "replace")) from None


def _unicode_encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    # The header has an õ, so one damaged byte further down cannot pass the file off as 1257.
    is_utf8 = content.startswith(codecs.BOM_UTF8) or re.search(rb"\xc3[\xb5\x95]|\xcc\x83", content)
    return "utf-8" if is_utf8 else ""


def _from_code_page(content: bytes) -> str:
    baltic, western = (content.decode(name, "replace") for name in ("cp1257", "cp1252"))
    if not (doubt := _UNEXPECTED.search(baltic)):
        return baltic
    if not _UNEXPECTED.search(western):
        return western
    if _ONLY_1257.search(content) and not re.search("[\ufffd˛]", baltic):
        return baltic  # Its š or ž settles what the other letters are.
    raise _unreadable(baltic[: doubt.start()])


def _unreadable(before: str) -> ListError:
    cause = _("The text's encoding cannot be told for certain. Save the file as CSV UTF-8.")
    return ListError(len(re.findall("\r\n?|\n", before)) + 1, cause)
