"""What a door asks of the sequence, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..errors.codes import ERRORS, RetryLater
from ..errors.reasons import explain
from ..xroad import UdrError

REFERRAL, SEARCH = "referral", "search"


@dataclass(frozen=True, repr=False)
class LaunchRequest:
    kind: str = ""  # Empty if the door could not tell.
    obj: object = None  # The host's patient or referral,
    key: str = ""  # or the key by which the adapter finds it.
    filters: Mapping[str, str] = field(default_factory=dict)
    refusal: UdrError | None = None  # The door's own reason to refuse.


@dataclass(frozen=True)
class Result:
    url: str = field(default="", repr=False)
    error_code: str = ""
    message: str = ""
    message_id: str = ""
    status: int = 200
    retry_after: int | None = None

    @property
    def ok(self) -> bool:
        return not self.error_code

    @classmethod
    def of_error(cls, error: UdrError, message_id: str = "") -> "Result":
        return cls(
            error_code=error.code,
            message=explain(error),
            message_id=message_id,
            status=ERRORS[error.code].status,
            retry_after=error.seconds if isinstance(error, RetryLater) else None,
        )
