"""Defines `Limit` and `Once`, the conditions that can stop a record from being appended.

A limit, such as a rate limit, must hold even when several workers append at the same time. It is
therefore checked in two steps:

1. Before the log is locked, the limit calculates how many more records it allows (its "room").

2. With the log locked, the writer counts the records that other workers have added since step 1 and
that count towards the limit. If those records fill the room, the writer returns to step 1.

Step 1 uses the ORM, so the rules about rates and outages need not be written in SQL.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Similar:
    """A filter for the records that count towards a limit.

    The filter selects the records of one type whose `column` starts with `prefix`. If it missed a
    record that counts, the limit could be exceeded. Selecting too many records is harmless: at
    worst, the limit is checked again.
    """

    type: str
    column: str
    prefix: str


class Limit(ABC):
    similar: Similar

    @abstractmethod
    def room(self) -> int | None:
        """Return how many more records may be appended now, or None if there is no limit.

        A subclass may also store details here, such as how long the user must wait. The caller can
        use them in its error message if the append is refused.
        """


class Once:
    """A condition that keeps an event from being recorded twice, even by two workers at once."""

    def __init__(self, action: str, is_recorded: Callable[[], bool]) -> None:
        self.similar = Similar("event", "action", action)
        self._is_recorded = is_recorded

    def room(self) -> int:
        return 0 if self._is_recorded() else 1


Precondition = Limit | Once


@dataclass(frozen=True, repr=False)
class Allowance:
    """Says how many more audit records may be written before a limit is reached.

    That number, `room`, is calculated before the log is locked, so it may be out of date. The
    writer therefore counts the similar records that were added since, and appends only if there are
    fewer than `room`.
    """

    similar: Similar
    after: int  # The number of the log's last record when `room` was calculated.
    room: int
