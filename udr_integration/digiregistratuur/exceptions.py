"""Why this service cannot use a value. X-Road's own reasons are in `xroad.exceptions`."""

from enum import StrEnum, auto


class CodeReason(StrEnum):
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
