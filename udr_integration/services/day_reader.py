"""Dates in the spellings that spreadsheets save."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from udr_integration.audit.dates import today

# How English and Estonian month names begin.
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
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(Z|[+-]\d\d:?\d\d)")  # With its zone.
_SLASHED = re.compile(r"(?P<first>\d{1,2})/(?P<second>\d{1,2})/")
_EXCEL_SERIAL = re.compile(r"(?P<days>\d{5})([.,]0+)?")
_EXCEL_EPOCH = date(1899, 12, 30)


class DayReader:
    """Whether 03/04/2024 is March or April is settled by the file's other dates, or not at all."""

    def __init__(self, texts: Iterable[str]) -> None:
        slashed = [match for match in map(_SLASHED.match, texts) if match]
        shows_day_first = any(int(match["first"]) > 12 for match in slashed)
        shows_month_first = any(int(match["second"]) > 12 for match in slashed)
        self._is_settled = shows_day_first != shows_month_first
        self._month_first = shows_month_first

    def read_start(self, text: str) -> date | None:
        """A start that has passed whichever way round it is read is left out, not guessed."""
        if self._is_ambiguous(text):
            with suppress(ValueError):
                later = max(_day(text, month_first=True), _day(text, month_first=False))
                if later <= today():
                    return None
        return self.read(text)

    def read(self, text: str) -> date | None:
        if not text:
            return None
        if self._is_ambiguous(text):
            cause = _("The day and month in %(date)s could be either way round. Write 31.12.2026.")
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
        if _MOMENT.fullmatch(text):
            return _day_in_estonia(datetime.fromisoformat(text))
        return _parse(_TIME.sub("", text).lower(), month_first)
    except (ValueError, OverflowError):
        cause = _("%(date)s is not a date. Write 31.12.2026.")
        raise ValueError(cause % {"date": repr(text)}) from None


def _day_in_estonia(moment: datetime) -> date:
    """A day's first or last minute stands for that day, in whichever zone it is written."""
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
    if len(text) == 2:
        return 2000 + int(text)
    if len(text) == 4:
        return int(text)
    raise ValueError


def _month(text: str) -> int:
    for number, beginnings in _MONTHS.items():
        if text.startswith(beginnings):
            return number
    return int(text)
