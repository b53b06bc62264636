"""Handles dates and times in the clinic's time zone, whether or not the host has `USE_TZ` on."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from .exceptions import DamagedLog

DATE_FORMATS = ("%Y-%m-%d", "%d.%m.%Y")
# These limits are wide enough for any log, and narrow enough that date arithmetic cannot overflow.
FIRST_DAY = date(1900, 1, 1)
LAST_DAY = date(9000, 1, 1)


class UnreadableTime(datetime):
    """Stands in for a stored time that is damaged, so that the rest of the record can be read.

    In comparisons it counts as 1 January 1900. The attribute `stored` holds the damaged value.
    """

    stored: object = ""


def read_time(text: str) -> datetime:
    """Parse a stored time in any ISO 8601 form. Return an `UnreadableTime` if that fails."""
    with suppress(ValueError, TypeError):
        moment = datetime.fromisoformat(text)
        if FIRST_DAY <= moment.date() <= LAST_DAY:
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    unreadable = UnreadableTime.combine(FIRST_DAY, time(), UTC)
    unreadable.stored = text
    return unreadable


def stored_time(text: str) -> datetime:
    """Parse a stored time. Raise `DamagedLog` if it is unreadable."""
    moment = read_time(text)
    if isinstance(moment, UnreadableTime):
        raise DamagedLog(
            _(
                "A timestamp in the audit log is damaged and cannot be read. Verify the log to "
                "find the damaged record."
            )
        )
    return moment


def local(moment: datetime) -> datetime:
    return moment.astimezone(timezone.get_current_timezone())


def time_text(moment: datetime, *, seconds: bool = False) -> str:
    """Format a moment in local time, such as "21.12.2026 08:30".

    When the clocks go back in autumn, one hour occurs twice. A time in that hour is shown with its
    UTC offset.
    """
    if isinstance(moment, UnreadableTime):
        return _("Time unreadable")
    moment = local(moment)
    text = f"{moment:%d.%m.%Y %H:%M:%S}" if seconds else f"{moment:%d.%m.%Y %H:%M}"
    if moment.replace(fold=0).utcoffset() == moment.replace(fold=1).utcoffset():
        return text
    offset = f"{moment:%z}"
    return f"{text} {offset[:3]}:{offset[3:]}"


def today() -> date:
    return local(datetime.now(UTC)).date()


def start_of(day: date) -> datetime:
    return datetime.combine(day, time(), timezone.get_current_timezone())


def within_range(day: date) -> date:
    return min(max(day, FIRST_DAY), LAST_DAY)


def each_day(since: date, until: date) -> list[date]:
    """Return the days of a period, including its first and last day."""
    return [since + timedelta(days) for days in range((until - since).days + 1)]


def day_text(day: date) -> str:
    """Format a day as Estonians write it, whatever the active language is."""
    return f"{day:%d.%m.%Y}"
