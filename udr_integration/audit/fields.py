"""Defines the audit log's time field.

The field stores a time in the same form on every database, whatever the time zone settings are.
"""

from datetime import UTC, date, datetime
from typing import Any

from django.db import models
from django.db.models.functions import Cast

from .dates import UnreadableTime, read_time, start_of

# Select this to get the column's text without parsing it.
TIME_AS_STORED = Cast("time", models.CharField())


def utc_text(moment: datetime) -> str:
    """Return a moment in the form in which the log stores it."""
    if isinstance(moment, UnreadableTime):
        return str(moment.stored)
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


class UtcTimeField(models.Field):
    """A time that is fixed-width ISO 8601 text in the database, and an aware `datetime` in Python.

    The time is part of a record's hash, so it must never change. A `DateTimeField` is not stable
    enough: under `USE_TZ=False` its meaning depends on `TIME_ZONE`, and `dumpdata` truncates its
    microseconds.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["max_length"] = 27
        super().__init__(*args, **kwargs)

    def get_internal_type(self) -> str:
        return "CharField"

    def from_db_value(self, value: str | None, *_: object) -> datetime | None:
        return None if value is None else read_time(value)

    def value_from_object(self, obj: models.Model) -> Any:
        """Return the stored text, so that `dumpdata` writes exactly what was hashed."""
        return self.get_prep_value(super().value_from_object(obj))

    def get_prep_value(self, value: Any) -> Any:
        if isinstance(value, datetime):
            return utc_text(value)
        if isinstance(value, date):
            return utc_text(start_of(value))
        return value
