"""A time column that no setting or database can reinterpret."""

from datetime import UTC, date, datetime
from typing import Any

from django.db import models
from django.db.models.functions import Cast

from .dates import start_of, stored_time

# The column's own text. It is what the database sorts by, and can be read however damaged it is.
TIME_AS_STORED = Cast("time", models.CharField())


def utc_text(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


class UtcTimeField(models.Field):
    """Fixed-width ISO 8601 text in the database, an aware `datetime` in Python.

    A `DateTimeField` would not do for a hashed value: it changes meaning with `TIME_ZONE` under
    `USE_TZ=False`, and `dumpdata` cuts its microseconds.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["max_length"] = 27
        super().__init__(*args, **kwargs)

    def get_internal_type(self) -> str:
        return "CharField"

    def from_db_value(self, value: str | None, *_: object) -> datetime | None:
        return None if value is None else stored_time(value)

    def value_from_object(self, obj: models.Model) -> Any:
        """What `dumpdata` writes."""
        return self.get_prep_value(super().value_from_object(obj))

    def get_prep_value(self, value: Any) -> Any:
        if isinstance(value, datetime):
            return utc_text(value)
        if isinstance(value, date):
            return utc_text(start_of(value))
        return value
