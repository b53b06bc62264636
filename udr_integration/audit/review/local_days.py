"""Lets the database group records by their local day.

The database cannot convert a stored time to local time, because the stored text may be damaged and
MariaDB may have no time zone tables. Instead, Python computes the moment at which each local day
starts, and the database compares the stored text with those moments.
"""

from collections.abc import Sequence
from datetime import date

from django.db import connections
from django.db.models import Case, Expression, Func, IntegerField, Value, When

from udr_integration.audit.chain import store
from udr_integration.audit.dates import start_of
from udr_integration.audit.fields import utc_text


def day_number(days: Sequence[date]) -> Expression:
    """Return an SQL expression for a record's day: 1 for `days[0]`, 2 for `days[1]` and so on."""
    starts = [utc_text(start_of(day)) for day in days]
    if connections[store.alias()].vendor != "postgresql":
        return _binary_search(starts, 1)
    # In a large log, PostgreSQL would spend seconds compiling a year's CASE to machine code.
    array = Func(Value(" ".join(starts)), Value(" "), function="string_to_array")
    return Func("time", array, function="width_bucket", output_field=IntegerField())


def _binary_search(starts: Sequence[str], first_number: int) -> Expression:
    """Return a nested SQL CASE that finds a record's day by binary search.

    For a period of one year, the database makes at most nine comparisons for each record.
    """
    if len(starts) == 1:
        return Value(first_number)
    middle = len(starts) // 2
    earlier = When(time__lt=starts[middle], then=_binary_search(starts[:middle], first_number))
    return Case(earlier, default=_binary_search(starts[middle:], first_number + middle))
