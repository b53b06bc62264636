"""Catching an exception without passing on the personal data in it."""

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
    """Any exception leaves the block as a `UdrError`, and a savepoint undoes a failed query.

    A foreign exception becomes `code`, and so does a `UdrError` whose code is not in `ERRORS`. We
    keep only its type and place, since its text may hold personal data.
    """
    try:
        with lazy_savepoints():
            yield
    except Exception as error:
        if isinstance(error, UdrError) and error.code in ERRORS:
            raise
        # Only the host's own bugs are logged whole. The call's exceptions may hold the token.
        cause = only_under_debug(error) if code == "internal_error" else None
        raise UdrError(code, type_and_place(error)) from cause


class guarded_property(Generic[T]):
    """A `cached_property` that runs `guarded`, and remembers a failure too.

    So a page of 200 buttons does not wait 200 times for a locked table.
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
    """For `raise ... from`. An exception of the host's code is logged whole if it is the cause."""
    return error if settings.DEBUG else None


def type_and_place(error: Exception) -> str:
    """Such as `KeyError at clinic/adapter.py:12 < booking/context.py:70`."""
    innermost_first = traceback.extract_tb(error.__traceback__)[::-1]
    places = []
    for frame in innermost_first[:_FRAMES_NAMED]:
        path = Path(frame.filename)
        places.append(f"{path.parent.name}/{path.name}:{frame.lineno}")
    return f"{type(error).__name__} at {' < '.join(places)}"


def log_own_fault(what: str, error: UdrError) -> None:
    """Other errors are ordinary refusals, or quote the other side."""
    if error.code in OWN_FAULTS:
        text = "%s failed: error=%s cause=%r"
        logger.error(text, what, error.code, error.detail, exc_info=error.__cause__)
