"""The one shape of every limit on an append: at most this many more records like this.

A limit counts with the ORM, before the chain is locked. Under the lock, the append counts only the
similar records that have come since. If those have used up the room, the limit counts again. So
a limit is exact across workers and machines, and the SQL knows nothing of rates or outages.
"""

from abc import ABC, abstractmethod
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


@dataclass(frozen=True, repr=False)
class Allowance:
    """A limit's answer: there is `room` for that many similar records after record `after`."""

    similar: Similar
    after: int
    room: int
