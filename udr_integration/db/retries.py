"""Retries a database operation until it succeeds or a deadline passes.

An operation is retried after a lock timeout, a deadlock or a conflict with another writer.
"""

import random
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from django.db import DatabaseError, IntegrityError

from .driver_errors import has_code

P = ParamSpec("P")
T = TypeVar("T")

DEADLINE_SECONDS = 3
_LONGEST_SLEEP = 0.005

TRANSIENT_CODES = {
    # PostgreSQL
    "55P03",  # lock_not_available
    "40001",  # serialization_failure
    "40P01",  # deadlock_detected
    "23505",  # unique_violation: another writer took our record's number
    # MariaDB and MySQL
    1020,  # ER_CHECKREAD: the row has changed since the snapshot
    1205,  # ER_LOCK_WAIT_TIMEOUT
    1213,  # ER_LOCK_DEADLOCK
    # SQLite
    "SQLITE_BUSY",
    "SQLITE_LOCKED",
}


class TransientError(DatabaseError):
    """Raised when a database operation wrote nothing and may succeed if it is retried."""


class RetryDeadline:
    """A time limit for retries, which several database operations can share.

    Each operation is tried at least once, even if the time has run out.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (DEADLINE_SECONDS if seconds is None else seconds)
        self.has_given_up = False

    def retry(self, step: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        while True:
            try:
                return step(*args, **kwargs)
            except DatabaseError as error:
                if not is_transient(error):
                    raise
                if time.monotonic() >= self._end:
                    self.has_given_up = True
                    raise
            time.sleep(random.uniform(0, _LONGEST_SLEEP))


def is_transient(error: BaseException) -> bool:
    """Return whether the step that raised this error may succeed if it is tried again."""
    return isinstance(error, TransientError | IntegrityError) or has_code(error, TRANSIENT_CODES)
