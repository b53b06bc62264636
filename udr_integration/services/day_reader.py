"""Dates in the spellings that spreadsheets save."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

from django.utils.translation import gettext as _

from ..audit.dates import today

# How English and Estonian month names begin.
_MONTHS = (
    *("jan|jaan", "feb|veebr", "mar|mär", "apr", "may|mai", "jun|juun"),
    *("jul|juul", "aug", "sep", "oct|okt", "nov", "dec|dets"),
)
_TIME = re.compile(r"[T ]+\d{1,2}:\d\d.*")
_SLASHED = re.compile(r"(\d{1,2})/(\d{1,2})/")
_EXCEL_EPOCH = date(1899, 12, 30)


class DayReader:
    """Whether 03/04/2024 is March or April is settled by the file's other dates, or not at all."""

    def __init__(self, texts: Iterable[str]) -> None:
        pairs = [(int(m[1]), int(m[2])) for m in map(_SLASHED.match, texts) if m]
        self._day_first = any(first > 12 for first, _second in pairs)
        self._month_first = any(second > 12 for _first, second in pairs)

    def read_start(self, text: str) -> date | None:
        """A start that has passed whichever way round it is read is left out, not guessed."""
        if self._is_ambiguous(text):
            with suppress(ValueError):
                if max(_day(text, True), _day(text, False)) <= today():
                    return None
        return self.read(text)

    def read(self, text: str) -> date | None:
        if self._is_ambiguous(text):
            cause = _("The day and month in %(date)s could be either way round. Write 31.12.2026.")
            raise ValueError(cause % {"date": text})
        return _day(text, bool(_SLASHED.match(text)) and self._month_first) if text else None

    def _is_ambiguous(self, text: str) -> bool:
        pair = _SLASHED.match(text)
        return bool(pair and self._day_first == self._month_first and int(pair[1]) != int(pair[2]))


def _day(text: str, month_first: bool) -> date:
    try:
        return _parse(_TIME.sub("", text).lower(), month_first)
    except (ValueError, OverflowError):
        cause = _("%(date)s is not a date. Write 31.12.2026.")
        raise ValueError(cause % {"date": repr(text)}) from None


def _parse(text: str, month_first: bool) -> date:
    if re.fullmatch(r"\d{5}([.,]0+)?", text):
        return _EXCEL_EPOCH + timedelta(int(text[:5]))
    if re.fullmatch(r"\d{8}", text):
        return date.fromisoformat(text)
    first, second, third = re.findall(r"\w+", text)
    if len(first) == 4 and first.isdigit():
        return date(int(first), _month(second), int(third))
    day, month = (second, first) if month_first or first.isalpha() else (first, second)
    if len(third) not in {2, 4}:
        raise ValueError
    return date(int(third) + (2000 if len(third) == 2 else 0), _month(month), int(day))


def _month(text: str) -> int:
    named = [number for number, start in enumerate(_MONTHS, 1) if re.match(start, text)]
    return named[0] if named else int(text)
