"""Defines the conditions that can stop an append: `Limit` and `Once`.

A limit, such as a rate limit, is checked in two steps. First, before the log is locked, the limit
uses the ORM to work out how many more records it allows. This number is called its room. Then, with
the log locked, the append counts the similar records that other workers have added since the first
step. If those records have used up the room, both steps are repeated.

This makes a limit exact across workers and machines, and keeps the rules about rates and outages
out of the SQL.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Similar:
    """A filter for the records that count towards a limit.

    It matches the records of one type whose `column` starts with `prefix`. It must match every
    record that the limit counts. Matching other records too is harmless, and at worst makes the
    limit repeat its count.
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
    """The result of checking a limit before the log is locked.

    The append may go ahead if fewer than `room` similar records have been added since record number
    `after`.
    """

    similar: Similar
    after: int
    room: int
