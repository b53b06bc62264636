"""Functions that tidy and check the text of input values."""

import re
import unicodedata

from .exceptions import InvalidValue, Reason

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# PostgreSQL cannot store a NUL, and UTF-8 cannot encode a lone surrogate. XML, and so a
# spreadsheet, cannot hold most of the others.
_NOT_PRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def trimmed(value: object) -> str:
    """Return the value as text, without spaces or invisible marks at either end.

    None becomes an empty string.
    """
    result = "" if value is None else str(value).strip()
    return result if result.isascii() else result.strip(_marks_in(result)).strip()


def visible(text: str) -> str:
    """Return the text without any invisible marks."""
    return text if text.isascii() else text.translate(str.maketrans("", "", _marks_in(text)))


def _marks_in(text: str) -> str:
    """Return the text's invisible marks, which Unicode calls format characters.

    Copying from a web page, a PDF or a contact list brings them along.
    """
    if text.isprintable():  # No mark is printable, and this test is quick.
        return ""
    return "".join(character for character in text if unicodedata.category(character) == "Cf")


def printable(text: str) -> str:
    """Return the text with U+FFFD in place of each control character."""
    return _NOT_PRINTABLE.sub("\ufffd", text)


def text(value: object, field: str, limit: int, *, required: bool = True) -> str:
    """Return the trimmed text, or raise `InvalidValue` if the text cannot be sent."""
    result = trimmed(value)
    if required and not result:
        raise InvalidValue(field, Reason.MISSING)
    if len(result) > limit:
        raise InvalidValue(field, Reason.TOO_LONG)
    if _NOT_XML.search(result):
        raise InvalidValue(field, Reason.FORBIDDEN_CHARACTER)
    return result


def set_fields(value: object, /, **parsed: object) -> None:
    """Replace a frozen dataclass's raw fields with their parsed form, in `__post_init__`."""
    for name, each in parsed.items():
        object.__setattr__(value, name, each)
