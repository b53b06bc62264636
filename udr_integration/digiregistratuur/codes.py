"""Tidies and checks Estonian codes, accepting the ways in which people type and paste them."""

import re
from enum import StrEnum, auto

from stdnum.ee import ik, registrikood
from stdnum.exceptions import InvalidComponent

from udr_integration.xroad.exceptions import InvalidValue
from udr_integration.xroad.values import text, trimmed, visible

PERSONAL_CODE_OID = "1.3.6.1.4.1.28284.6.2.2.1"
WORKER_CODE_OID = "1.3.6.1.4.1.28284.6.2.4.9"
MAX_CODE = 32
_COUNTRY_PREFIX = re.compile("^(PNOEE|EE)-?(?=[0-9])")
_WORKER_CODE = re.compile("[A-Z][0-9]{5}")


class CodeReason(StrEnum):
    """The reasons why a code or filter cannot be sent to digiregistratuur.

    Reasons that apply to any X-Road service are in `xroad.exceptions`.
    """

    NOT_DIGITS = auto()
    ROUNDED = auto()
    NOT_11_DIGITS = auto()
    NOT_8_DIGITS = auto()
    WRONG_BIRTH_DATE = auto()
    WRONG_CHECK_DIGIT = auto()
    NOT_A_STAFF_CODE = auto()
    NOT_A_SERVICE_CODE = auto()
    NOT_A_COUNTY = auto()
    NOT_AN_OID = auto()
    NOT_AN_ORIGIN = auto()
    TEST_ONLY = auto()
    SEARCH_ONLY = auto()


def without_marks(value: object) -> str:
    """Return a code as text, without surrounding spaces or any invisible characters."""
    code = trimmed(value)
    return code if code.isascii() else visible(code).strip()


def compact(value: object) -> str:
    """Return a person's code without spaces or a country prefix. The code is not validated."""
    return _COUNTRY_PREFIX.sub("", _normalized(value))


def personal_code(value: object, field: str, *, strict: bool = True) -> str:
    code = _digits(compact(value), field)
    if not strict:
        return code
    if len(code) != 11:
        raise InvalidValue(field, CodeReason.NOT_11_DIGITS)
    # `ik.validate` would tidy the code a second time, which slows down a long list of buttons.
    try:
        ik.get_birth_date(code)
    except InvalidComponent:
        raise InvalidValue(field, CodeReason.WRONG_BIRTH_DATE) from None
    if code[-1] != ik.calc_check_digit(code):
        raise InvalidValue(field, CodeReason.WRONG_CHECK_DIGIT)
    return code


def staff_code(value: object, field: str, *, strict: bool = True) -> str:
    """Return a valid personal code, or a healthcare worker's code such as D01234."""
    code = compact(value)
    if _WORKER_CODE.fullmatch(code):
        return code
    if code and not code.isdigit():
        raise InvalidValue(field, CodeReason.NOT_A_STAFF_CODE)
    return personal_code(code, field, strict=strict)


def code_system(code: str) -> str:
    return WORKER_CODE_OID if _WORKER_CODE.fullmatch(code) else PERSONAL_CODE_OID


def registry_code(value: object, field: str, *, strict: bool = True) -> str:
    code = _digits(_normalized(value), field)
    if strict and len(code) != 8:
        raise InvalidValue(field, CodeReason.NOT_8_DIGITS)
    return code


def has_usual_check_digit(code: str) -> bool:
    """Return whether an organisation's registry code ends in the expected check digit.

    The check digit is a convention and not an official rule. If it is wrong, callers show a warning
    but still accept the code.
    """
    return registrikood.is_valid(code)


def service_code(value: object, field: str) -> str:
    code = text(_normalized(value), field, MAX_CODE)
    if not re.fullmatch("[A-Z]{2,5}[0-9]{2,5}", code):
        raise InvalidValue(field, CodeReason.NOT_A_SERVICE_CODE)
    return code


def bare_oid(value: str) -> str:
    """Return the OID without its `urn:oid:` prefix. The OID is not validated."""
    return value.removeprefix("urn:oid:")


def oid(value: object, field: str) -> str:
    result = bare_oid(text(without_marks(value), field, 128))
    if not re.fullmatch(r"[0-9]+(\.[0-9]+)+", result):
        raise InvalidValue(field, CodeReason.NOT_AN_OID)
    return result


def _normalized(value: object) -> str:
    """Return the value in upper case, without any spaces or invisible characters."""
    words = without_marks(value).split()
    return "".join(words).upper()


def _digits(code: str, field: str) -> str:
    if not re.fullmatch("[0-9]+", text(code, field, MAX_CODE)):
        raise InvalidValue(field, CodeReason.NOT_DIGITS)
    return code
