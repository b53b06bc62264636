"""Catching an exception without passing on the personal data in it."""

import logging
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..db.savepoints import contained
from ..xroad import UdrError
from .codes import ERRORS, OWN_FAULTS

T = TypeVar("T")
logger = logging.getLogger("udr_integration")


def tried(work: Callable[[], T], code: str = "internal_error") -> T | UdrError:
    """What `work` returns, or what it raised as one of our errors. No transaction is spoilt."""
    try:
        return contained(work)
    except Exception as error:
        return as_udr_error(error, code)


def required(result: T | UdrError) -> T:
    """The result of `tried`, where a failure counts."""
    if isinstance(result, UdrError):
        raise result.with_traceback(None)
    return result


def optional(result: T | UdrError) -> T | None:
    """The result of `tried`, where it does not."""
    return None if isinstance(result, UdrError) else result


def as_udr_error(error: Exception, code: str = "internal_error") -> UdrError:
    """Of a foreign exception we keep the type and the place. Its text may hold personal data."""
    if isinstance(error, UdrError) and error.code in ERRORS:
        return error
    frames = traceback.extract_tb(error.__traceback__)
    places = ("/".join(Path(f.filename).parts[-2:]) + f":{f.lineno}" for f in frames[:-5:-1])
    return UdrError(code, f"{type(error).__name__} at {' < '.join(places)}")


def log_own_fault(what: str, error: UdrError) -> None:
    if error.code in OWN_FAULTS:
        logger.error("%s failed: error=%s cause=%r", what, error.code, error.detail)
