"""What can stop an append: a `Limit` on records like it, or a `Once` that has been done already.

A limit counts with the ORM, before the chain is locked. Under the lock, the append counts only the
similar records that have come since. If those have used up the room, the limit counts again. So
a limit is exact across workers and machines, and the SQL knows nothing of rates or outages.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Similar:
    """Records of one type whose `column` starts with `prefix`.

    It must match every record that the limit would count. Matching more costs only a recount.
    """

    type: str
    column: str
    prefix: str


class Limit(ABC):
    similar: Similar

    @abstractmethod
    def room(self) -> int | None:
        """How many more records may be appended, going by the log now. None is any number.

        A limit may keep what it has seen, such as how long to wait, to explain its refusal.
        """


class Once:
    """For an event that two workers may both come to record. It is counted as a limit of one."""

    def __init__(self, action: str, is_recorded: Callable[[], bool]) -> None:
        self.similar = Similar("event", "action", action)
        self._is_recorded = is_recorded

    def room(self) -> int:
        return 0 if self._is_recorded() else 1


Precondition = Limit | Once


@dataclass(frozen=True, repr=False)
class Allowance:
    """A limit's answer: there is `room` for that many similar records after record `after`."""

    similar: Similar
    after: int
    room: int
