"""A record before it has its place in the chain."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from ..fields import utc_text
from . import store
from .records import COLUMNS

# As an outcome's `attempt_id`: the attempt that is appended with it. No stored text has a NUL.
RECORD_BEFORE = "\0before"
# PostgreSQL cannot store a NUL, UTF-8 a lone surrogate, nor XML (a spreadsheet) the others.
_UNSTORABLE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, repr=False)
class Draft:
    type: str
    values: Mapping[str, str | int]

    def stored(self, now: datetime) -> "Draft":
        """Text is made storable and cut to its column, so that odd input never loses a record."""
        data = {}
        for name, limit in _limits(self.type).items():
            value = self.values.get(name, "")
            is_text = isinstance(value, str) and name != "attempt_id"
            data[name] = fitted(str(value), limit) if is_text else value
        return Draft(self.type, data | {"time": utc_text(now)})


@dataclass(frozen=True, repr=False)
class Condition:
    """SQL that is true or false, with `%s` for each parameter."""

    sql: str
    parameters: Sequence[str | int]


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def fitted(text: str, limit: int | None) -> str:
    """As a column of that length stores it."""
    return storable(text[:limit]).strip()


@cache
def _limits(kind: str) -> dict[str, int | None]:
    lengths = {field.column: field.max_length for field in store.MODELS[kind]._meta.fields}
    return {name: lengths[name] for name in COLUMNS[kind]}
