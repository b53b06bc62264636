"""The result of a booking attempt, as views and hosts receive it."""

from dataclasses import asdict, dataclass, field

from udr_integration.errors.codes import ERRORS, NOT_SIGNED_IN, NotSignedIn, RetryLater
from udr_integration.errors.reasons import explain
from udr_integration.xroad import UdrError


@dataclass(frozen=True)
class Result:
    url: str = field(default="", repr=False)
    error_code: str = ""
    message: str = ""
    message_id: str = ""
    status: int = 200
    retry_after: int | None = None
    advice: str = ""

    @property
    def ok(self) -> bool:
        return not self.error_code

    def as_dict(self) -> dict[str, str | int | bool | None]:
        """Return the result as a dict for `JsonResponse`. Never log it: it holds the login URL."""
        return {"ok": self.ok, **asdict(self)}

    @classmethod
    def of_error(cls, error: UdrError, message_id: str = "") -> "Result":
        if isinstance(error, NotSignedIn):
            spec = NOT_SIGNED_IN
            message = str(spec.sentence)
        else:
            spec = ERRORS[error.code]
            message = explain(error)
        return cls(
            error_code=error.code,
            message=message,
            advice=str(spec.advice),
            message_id=message_id,
            status=spec.status,
            retry_after=error.seconds if isinstance(error, RetryLater) else None,
        )
