"""Reads dates in the formats that spreadsheet programs save.

A general parser such as dateutil is not used, because it guesses when a date is ambiguous, and the
import must reject such a date. For example, dateutil fills in missing parts from today's date, and
may silently swap the day and the month.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from udr_integration.audit.dates import today

# A month is recognised by the start of its English or Estonian name.
_MONTHS = {
    1: ("jan", "jaan"),
    2: ("feb", "veebr"),
    3: ("mar", "mär"),
    4: ("apr",),
    5: ("may", "mai"),
    6: ("jun", "juun"),
    7: ("jul", "juul"),
    8: ("aug",),
    9: ("sep",),
    10: ("oct", "okt"),
    11: ("nov",),
    12: ("dec", "dets"),
}
_TIME = re.compile(r"(T|(?<! ) +)\d{1,2}:\d\d.*")
_TIME_WITH_ZONE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(Z|[+-]\d\d:?\d\d)")
_SLASHED = re.compile(r"(?P<first>\d{1,2})/(?P<second>\d{1,2})/")
_EXCEL_SERIAL = re.compile(r"(?P<days>\d{5})([.,]0+)?")
_EXCEL_EPOCH = date(1899, 12, 30)
# A two-digit year up to this one is in the 2000s. A later one is refused, because 99 can mean 1999
# in a start date and 2099 in an end date.
_LAST_SHORT_YEAR = 49


class _UnclearCentury(ValueError):
    pass


class DayReader:
    """Parses the dates in one file.

    The constructor takes every date in the file, to work out whether the day or the month comes
    first. For example, 03/04/2024 could be in March or April, but if the file also contains
    31/12/2024, the day must come first.
    """

    def __init__(self, texts: Iterable[str]) -> None:
        slashed = [match for match in map(_SLASHED.match, texts) if match]
        shows_day_first = any(int(match["first"]) > 12 for match in slashed)
        shows_month_first = any(int(match["second"]) > 12 for match in slashed)
        self._is_settled = shows_day_first != shows_month_first
        self._month_first = shows_month_first

    def read_start(self, text: str) -> date | None:
        """Parse a service's start date.

        This works like `read`, except for an ambiguous date such as 03/04/2020. If both possible
        dates are in the past, return None instead of raising an error. The service has already
        started in either case, so its exact start date is not needed.
        """
        if self._is_ambiguous(text):
            with suppress(ValueError):
                later = max(_day(text, month_first=True), _day(text, month_first=False))
                if later <= today():
                    return None
        return self.read(text)

    def read(self, text: str) -> date | None:
        """Return the date, or None for empty text. Raise `ValueError` if the date is unclear."""
        if not text:
            return None
        if self._is_ambiguous(text):
            cause = _(
                "It is not clear which number in %(date)s is the day and which is the month. "
                "Write the date in the form 31.12.2026."
            )
            raise ValueError(cause % {"date": text})
        is_slashed = _SLASHED.match(text) is not None
        return _day(text, month_first=is_slashed and self._month_first)

    def _is_ambiguous(self, text: str) -> bool:
        match = _SLASHED.match(text)
        if match is None or self._is_settled:
            return False
        return int(match["first"]) != int(match["second"])


def _day(text: str, *, month_first: bool) -> date:
    try:
        if _TIME_WITH_ZONE.fullmatch(text):
            return _day_in_estonia(datetime.fromisoformat(text))
        return _parse(_TIME.sub("", text).lower(), month_first)
    except _UnclearCentury:
        cause = _(
            "The year in %(date)s could be in the 1900s or the 2000s. Write the year with "
            "four digits."
        )
    except (ValueError, OverflowError):
        cause = _("%(date)s is not a date. Write the date in the form 31.12.2026.")
    raise ValueError(cause % {"date": repr(text)})


def _day_in_estonia(moment: datetime) -> date:
    """Return the date in Estonia at the given moment.

    If the time is 00:00 or 23:59, return the date as written, without converting the time zone.
    Those two times only stand for the start and the end of a day, so converting them could give the
    wrong date.
    """
    if f"{moment:%H:%M}" in ("00:00", "23:59"):
        return moment.date()
    return moment.astimezone(ZoneInfo("Europe/Tallinn")).date()


def _parse(text: str, month_first: bool) -> date:
    if serial := _EXCEL_SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(days=int(serial["days"]))
    if re.fullmatch(r"\d{8}", text):
        return date.fromisoformat(text)
    first, second, third = re.findall(r"\w+", text)
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif month_first or first.isalpha():
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    return date(_year(year), _month(month), int(day))


def _year(text: str) -> int:
    year = int(text)
    if len(text) == 4:
        return year
    if len(text) != 2:
        raise ValueError
    if year > _LAST_SHORT_YEAR:
        raise _UnclearCentury
    return 2000 + year


def _month(text: str) -> int:
    for number, beginnings in _MONTHS.items():
        if text.startswith(beginnings):
            return number
    return int(text)
