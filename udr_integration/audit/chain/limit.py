"""The conditions that can stop an append: a `Limit` on similar records, or a `Once`.

Before the chain is locked, a limit uses the ORM to work out its room: how many more records it
allows. Under the lock, the append counts only the similar records that have been added since. If
those have used up the room, the limit counts again. This makes a limit exact across workers and
machines, and keeps the rules about rates and outages out of the SQL.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Similar:
    """Describes the records of one type whose `column` starts with `prefix`.

    The description must match every record that the limit would count. If it matches more, the only
    cost is an extra count.
    """

    type: str
    column: str
    prefix: str


class Limit(ABC):
    similar: Similar

    @abstractmethod
    def room(self) -> int | None:
        """Return how many more records may be appended now, or None if there is no limit.

        A limit may remember what it has seen, such as how long to wait, to explain a refusal.
        """


class Once:
    """A limit of one, for an event that two workers may both try to record."""

    def __init__(self, action: str, is_recorded: Callable[[], bool]) -> None:
        self.similar = Similar("event", "action", action)
        self._is_recorded = is_recorded

    def room(self) -> int:
        return 0 if self._is_recorded() else 1


Precondition = Limit | Once


@dataclass(frozen=True, repr=False)
class Allowance:
    """Permission to append while fewer than `room` similar records follow record `after`."""

    similar: Similar
    after: int
    room: int
