"""What an entry point gets back from the sequence."""

from dataclasses import dataclass, field

from ..errors.codes import ERRORS, RetryLater
from ..errors.reasons import explain
from ..xroad import UdrError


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
