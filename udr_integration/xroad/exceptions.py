"""The app's exceptions. Their text never contains personal data, so it is safe to log."""

from enum import StrEnum, auto


class UdrError(Exception):
    """A refusal or a failure, identified by a stable `code`.

    `detail`, `fault_code` and `fault_id` may quote the server's reply, and so may contain personal
    data. They are meant for the audit record, and are left out of `str()` and `repr()`.
    """

    def __init__(
        self, code: str, detail: str = "", *, fault_code: str = "", fault_id: str = ""
    ) -> None:
        super().__init__(code)
        self.code = code
        self.detail = detail
        self.fault_code = fault_code
        self.fault_id = fault_id


class ReplyTooLarge(UdrError):
    def __init__(self, max_bytes: int) -> None:
        super().__init__("bad_reply", f"over {max_bytes // 2**20} MB")
        self.args = (max_bytes,)  # This lets the exception be copied and pickled.
        self.max_bytes = max_bytes

    def __str__(self) -> str:
        return self.code


def gateway_error(status: int) -> UdrError:
    """Return the error to raise when a proxy answers with an error page.

    The HTTP status is stored in the error's `detail`, where `gateway_status` can read it.
    """
    return UdrError("gateway_error", f"HTTP {status}")


def gateway_status(detail: str) -> int | None:
    """Return the HTTP status that `gateway_error` stored in an error's `detail`, if any."""
    status = detail.removeprefix("HTTP ")
    return int(status) if status.isdecimal() else None


class Reason(StrEnum):
    """The reasons why a value cannot be used."""

    MISSING = auto()
    TOO_LONG = auto()
    FORBIDDEN_CHARACTER = auto()
    NOT_AN_IDENTIFIER = auto()
    NOT_A_SUBSYSTEM = auto()
    IS_A_MEMBER = auto()
    NOT_A_URL = auto()
    NOT_A_HOST_NAME = auto()
    NOT_A_CERTIFICATE = auto()
    NOT_ITS_KEY = auto()
    IS_DER = auto()
    IS_PKCS12 = auto()
    IS_UTF16 = auto()
    HAS_PASSWORD = auto()
    WRONG_ORDER = auto()
    TOO_WEAK = auto()
    KEY_LOST = auto()
    NO_TEMPORARY_FOLDER = auto()
    HOLDS_A_KEY = auto()
    IS_A_CLIENTS = auto()
    NO_CERTIFICATE_IN_FILE = auto()
    FILE_TOO_LARGE = auto()
    UNREADABLE_FILE = auto()
    PRIVATE_KEY = auto()
    NEEDS_HTTPS = auto()
    OUT_OF_RANGE = auto()


class InvalidValue(UdrError):
    """The error raised for a value that cannot be used.

    The error contains the field's name and the reason, but never the value. `field` is usually a
    dotted name, such as `filter.county`. A name without a dot refers to a field of the X-Road
    configuration.
    """

    def __init__(self, field: str, reason: str) -> None:
        owner = field.rpartition(".")[0] or "configuration"
        super().__init__(f"invalid_{owner}", f"{field}: {reason}")
        self.args = (field, reason)
        self.field = field
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.code} ({self.detail})"
