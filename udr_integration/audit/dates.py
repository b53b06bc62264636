"""Days as the clinic counts them, whether or not the host uses time zones."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from .exceptions import DamagedLog

DATE_FORMATS = ("%Y-%m-%d", "%d.%m.%Y")
# Far enough for any log, and near enough for arithmetic on days not to overflow.
FIRST_DAY = date(1900, 1, 1)
LAST_DAY = date(9000, 1, 1)


def stored_time(text: str) -> datetime:
    """An edit may have left another spelling, which is read if it can be."""
    with suppress(ValueError, TypeError):
        moment = datetime.fromisoformat(text)
        if FIRST_DAY <= moment.date() <= LAST_DAY:
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    raise damaged_time()


def damaged_time() -> DamagedLog:
    return DamagedLog(_("A time in the log is damaged. Verify the log."))


def local(moment: datetime) -> datetime:
    return moment.astimezone(timezone.get_current_timezone())


def today() -> date:
    return local(datetime.now(UTC)).date()


def start_of(day: date) -> datetime:
    return datetime.combine(day, time(), timezone.get_current_timezone())


def within_range(day: date) -> date:
    return min(max(day, FIRST_DAY), LAST_DAY)


def each_day(since: date, until: date) -> list[date]:
    """Both ends count."""
    return [since + timedelta(days) for days in range((until - since).days + 1)]


def day_text(day: date) -> str:
    """As Estonians write it, in any language."""
    return f"{day:%d.%m.%Y}"
