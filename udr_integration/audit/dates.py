"""Days as the clinic counts them, whether or not the host uses time zones."""

from datetime import UTC, date, datetime, time

from django.utils import timezone

DATE_FORMATS = ("%Y-%m-%d", "%d.%m.%Y")
# Far enough for any log, and near enough for arithmetic on days not to overflow.
FIRST_DAY, LAST_DAY = date(1900, 1, 1), date(9000, 1, 1)


def local(moment: datetime) -> datetime:
    return moment.astimezone(timezone.get_current_timezone())


def today() -> date:
    return local(datetime.now(UTC)).date()


def start_of(day: date) -> datetime:
    return datetime.combine(day, time(), timezone.get_current_timezone())


def within_range(day: date) -> date:
    return min(max(day, FIRST_DAY), LAST_DAY)
