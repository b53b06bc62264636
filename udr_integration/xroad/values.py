"""What every frozen input value is built from: checked text, set once."""

import re

from .exceptions import InvalidValue, Reason

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# PostgreSQL cannot store a NUL, UTF-8 a lone surrogate, nor XML (a spreadsheet) the others.
_NOT_PRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
# Copying from a web page or a PDF brings along zero-width marks that `str.strip` keeps.
INVISIBLE = "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"
_INVISIBLE_MARK = re.compile(f"[{INVISIBLE}]")


def trimmed(value: object) -> str:
    """The value as text, without the blanks around it. None is empty."""
    return "" if value is None else str(value).strip().strip(INVISIBLE).strip()


def visible(text: str) -> str:
    """Without zero-width marks, wherever they stand."""
    return _INVISIBLE_MARK.sub("", text)


def printable(text: str) -> str:
    """With U+FFFD in place of each control character."""
    return _NOT_PRINTABLE.sub("\ufffd", text)


def text(value: object, field: str, limit: int, *, required: bool = True) -> str:
    """Trimmed text that XML can carry, at most `limit` characters long."""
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
