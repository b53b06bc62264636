"""Defines `Draft`, an audit record that has not been appended to the log yet.

A draft has no record number or hash. It gets both when it is appended.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache

from udr_integration.audit.fields import utc_text
from udr_integration.db.charsets import Charsets
from udr_integration.xroad.values import printable

from . import store
from .records import COLUMNS


@dataclass(frozen=True, repr=False)
class Draft:
    type: str
    values: Mapping[str, str | int]
    # True for an outcome whose attempt is appended just before it, and so has no number yet.
    answers_previous: bool = False

    def as_stored(self, now: datetime) -> "Draft":
        """Return a copy of the draft whose values are exactly what the database will store.

        The record's hash must be computed from these values, or it would not match the stored row.
        """
        charsets = store.charsets()
        values: dict[str, str | int] = {}
        for column, max_length in _max_lengths(self.type).items():
            value = self.values.get(column, "")
            values[column] = _fit(value, max_length, charsets) if isinstance(value, str) else value
        values["time"] = utc_text(now)
        if self.answers_previous:
            del values["attempt_id"]
        return replace(self, values=values)


def stored_text(text: str, max_length: int | None = None) -> str:
    """Return the text as the log would store it.

    Pass a search term through this function first, so that the term can match the stored text.
    """
    return _fit(text, max_length, store.charsets())


def _fit(text: str, max_length: int | None, charsets: Charsets) -> str:
    """Replace the characters that the column cannot store, and cut the text to `max_length`.

    Otherwise the database could reject unusual input, and the record would not be written.
    """
    return charsets.fit(printable(text), max_length).strip()


@cache
def _max_lengths(record_type: str) -> dict[str, int | None]:
    lengths = {field.column: field.max_length for field in store.MODELS[record_type]._meta.fields}
    return {column: lengths[column] for column in COLUMNS[record_type]}
