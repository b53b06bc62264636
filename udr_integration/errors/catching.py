"""Catches exceptions without passing on the personal data that their text may hold."""

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

from django.conf import settings

from udr_integration.db.savepoints import lazy_savepoints
from udr_integration.xroad import UdrError

from .codes import ERRORS, OWN_FAULTS

T = TypeVar("T")
logger = logging.getLogger("udr_integration")
_FRAMES_NAMED = 4


@contextmanager
def guarded(code: str = "internal_error") -> Iterator[None]:
    """Turn any exception in the block into a `UdrError`, and roll back a failed query.

    A `UdrError` with a known code passes through unchanged. Any other exception is replaced by a
    `UdrError` with the given `code`. The new error names the exception's type, file and line. It
    leaves out the exception's text, which may hold personal data.
    """
    try:
        with lazy_savepoints():
            yield
    except Exception as error:
        if isinstance(error, UdrError) and error.code in ERRORS:
            raise
        # Only a bug in the host's code is ever logged in full. An exception from the call to X-Road
        # may hold the token.
        cause = only_under_debug(error) if code == "internal_error" else None
        raise UdrError(code, type_and_place(error)) from cause


class guarded_property(Generic[T]):
    """A `cached_property` that also caches a failure.

    The method runs inside `guarded`, which turns any exception into a `UdrError`. Later reads raise
    the same error at once, so that a page of 200 buttons waits only once for a locked table.
    """

    def __init__(self, method: Callable[[Any], T]) -> None:
        self._method = method
        self._name = method.__name__

    def __get__(self, instance: object, _owner: type | None = None) -> T:
        failures: dict[str, UdrError] = vars(instance).setdefault("_failures", {})
        if self._name in failures:
            raise failures[self._name].with_traceback(None)
        try:
            with guarded():
                value = self._method(instance)
        except UdrError as error:
            failures[self._name] = error
            raise
        vars(instance)[self._name] = value
        return value


def only_under_debug(error: Exception) -> Exception | None:
    """Return the exception if `DEBUG` is on, and otherwise None.

    Write `raise ... from only_under_debug(error)`. The original exception's text, which may hold
    personal data, then reaches the log only during development.
    """
    return error if settings.DEBUG else None


def type_and_place(error: Exception) -> str:
    """Describe an exception without its text, as in `KeyError at clinic/adapter.py:12`."""
    innermost_first = traceback.extract_tb(error.__traceback__)[::-1]
    places = []
    for frame in innermost_first[:_FRAMES_NAMED]:
        path = Path(frame.filename)
        places.append(f"{path.parent.name}/{path.name}:{frame.lineno}")
    return f"{type(error).__name__} at {' < '.join(places)}"


def log_own_fault(what: str, error: UdrError) -> None:
    """Log the error if it shows a bug or a wrong setting in the app or the host.

    An ordinary refusal needs no log line. An error from X-Road is not logged here either, because
    its detail may quote personal data.
    """
    if error.code in OWN_FAULTS:
        text = "%s failed: error=%s cause=%r"
        logger.error(text, what, error.code, error.detail, exc_info=error.__cause__)
