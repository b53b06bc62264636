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
    marks = "" if result.isascii() else _marks_in(result)
    if not marks:
        return result
    spaces = "".join(character for character in result if character.isspace())
    return result.strip(spaces + marks)


def visible(text: str) -> str:
    """Return the text without invisible characters, such as zero-width spaces."""
    return text if text.isascii() else text.translate(str.maketrans("", "", _marks_in(text)))


def _marks_in(text: str) -> str:
    """Return the invisible characters in the text, such as zero-width spaces.

    Unicode calls them format characters. They often appear in text that was copied from a web page,
    a PDF or a contact list.
    """
    if text.isprintable():  # No mark is printable, and this test is quick.
        return ""
    return "".join(character for character in text if unicodedata.category(character) == "Cf")


def printable(text: str) -> str:
    """Replace each character that is unsafe in a database or spreadsheet with U+FFFD.

    The replaced characters are U+0000 to U+001F, lone surrogates, U+FFFE and U+FFFF.
    """
    return _NOT_PRINTABLE.sub("\ufffd", text)


def text(value: object, field: str, limit: int, *, required: bool = True) -> str:
    """Return `value` as trimmed text that can be sent in an XML message.

    Raise `InvalidValue` for `field` if the text is required but empty, is longer than `limit`, or
    has a character that XML forbids.
    """
    result = trimmed(value)
    if required and not result:
        raise InvalidValue(field, Reason.MISSING)
    if len(result) > limit:
        raise InvalidValue(field, Reason.TOO_LONG)
    if _NOT_XML.search(result):
        raise InvalidValue(field, Reason.FORBIDDEN_CHARACTER)
    return result


def set_fields(value: object, /, **parsed: object) -> None:
    """Set fields on the frozen dataclass instance `value`.

    Call this function from `__post_init__` to replace raw values with parsed values.
    """
    for name, each in parsed.items():
        object.__setattr__(value, name, each)
