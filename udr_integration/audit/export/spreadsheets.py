"""What CSV and XLSX share: a header in the reader's language, and the local time first."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from django.utils import timezone
from django.utils.translation import gettext as _

from .rows import Row, label


def header(columns: Iterable[str]) -> list[str]:
    return [_("Local time")] + [label(column) for column in columns]


def with_local_time(rows: Iterable[Row]) -> Iterator[tuple[datetime, Row]]:
    """Excel knows no time zones, so the time is naive."""
    zone = timezone.get_current_timezone()
    for row in rows:
        moment = datetime.fromisoformat(row["time"]).astimezone(zone)
        yield moment.replace(tzinfo=None, microsecond=0), row
