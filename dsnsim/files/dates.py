"""Dates and clock times as people write them."""

import calendar
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.units import DAY_S

Order = Literal["day first", "month first", "year first"]

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(\d{4}|\d\d(?!:))(?!\d)"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)(?!\d)[日일]?")
_NUMBERS = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?{_YEAR}")
_DAY_THEN_NAME = re.compile(rf"(\d\d?)(?:\.|st|nd|rd|th)?[- ]{_MONTH},?[- ]{_YEAR}", re.IGNORECASE)
_NAME_THEN_DAY = re.compile(rf"{_MONTH} (\d\d?)(?:st|nd|rd|th)?,? {_YEAR}", re.IGNORECASE)
_FIRST_SHORT_YEAR = 1969  # as in POSIX
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([AP])\.?M\.?)?", re.IGNORECASE)
_ZONE = re.compile(r"(?: ?(?:Z|UTC|GMT)| ?(?:UTC|GMT)?([-+])(\d\d):?(\d\d)?(?: UTC)?)$")
_MOST_OF_A_YEAR_S = 300 * DAY_S
_LONGEST_MONTH_S = 31 * DAY_S


class Moment(NamedTuple):
    """A date as it was written, with its clock time and zone."""

    day: date
    clock_s: float  # up to 24:00, which belongs to the day that it ends
    zone_s: float | None  # ahead of UTC; None where no zone is named

    @property
    def unix_s(self) -> float:
        return (self.day - date(1970, 1, 1)).days * DAY_S + self.clock_s - (self.zone_s or 0)


def unix_seconds(moments: Iterable[Moment | None]) -> Floats:
    return np.array([moment.unix_s if moment else np.nan for moment in moments], float)


def narrow(text: str) -> str:
    """With plain digits and signs in place of full-width ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def elapsed_seconds(text: str) -> float | None:
    """For h:mm or h:mm:ss, with any number of hours, or with AM or PM."""
    if (match := _CLOCK.fullmatch(narrow(text))) is None or len(match[1]) > 9:
        return None
    hours = int(match[1])
    if match[4]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (match[4].upper() == "P")
    return hours * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))


def looks_like_date(text: str) -> bool:
    text = narrow(text)
    forms = (_YEAR_FIRST, _DAY_THEN_NAME, _NAME_THEN_DAY)
    return bool(re.match(r"\d+[-/.] ?\d\d?[-/.] ?\d+", text)) or any(form.match(text) for form in forms)


def has_short_year(text: str) -> bool:
    text = narrow(text)
    match = _NUMBERS.match(text) or _DAY_THEN_NAME.match(text) or _NAME_THEN_DAY.match(text)
    return match is not None and len(match[3]) == 2


def proven_order(text: str) -> Order | None:
    """Of day and month, if the year is last: only a day can pass 12."""
    if (match := _NUMBERS.match(narrow(text))) is None or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return "day first" if int(match[1]) > 12 else "month first"


def lone_date(text: str) -> Moment | None:
    return None if has_short_year(text) else parse_date(text, proven_order(text))


def parse_date(text: str, order: Order | None) -> Moment | None:
    """None for text that is no date, or that needs an `order` and has none."""
    text = narrow(text)
    if (match := _YEAR_FIRST.match(text)) or (order == "year first" and (match := _NUMBERS.match(text))):
        year, month, day = match.groups()
    elif (match := _NUMBERS.match(text)) and (order or int(match[1]) == int(match[2])):
        day, month, year = match.group(2, 1, 3) if order == "month first" else match.groups()
    elif match := _DAY_THEN_NAME.match(text):
        day, month, year = match.groups()
    elif match := _NAME_THEN_DAY.match(text):
        month, day, year = match.groups()
    else:
        return None
    if len(year) == 1:
        return None
    full_year = int(year) if len(year) == 4 else _FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1
        return _at_time(date(full_year, number, int(day)), text[match.end() :])
    except ValueError:
        return None


def _at_time(day: date, rest: str) -> Moment:
    """ISO 8601's many forms are the library's. It knows neither 9:05, nor PM, nor 24:00."""
    zone = _ZONE.search(rest)
    clock_s = elapsed_seconds(rest[: zone.start() if zone else None].lstrip("T ,"))
    if clock_s is not None and clock_s <= DAY_S:
        offset_s = zone and int(f"{zone[1] or '+'}1") * (int(zone[2] or 0) * 3600 + int(zone[3] or 0) * 60)
        return Moment(day, clock_s, offset_s)
    moment = datetime.fromisoformat(day.isoformat() + rest.removesuffix(" UTC"))
    offset = moment.utcoffset()
    since_midnight = moment - moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return Moment(day, since_midnight.total_seconds(), None if offset is None else offset.total_seconds())


def typical_year(moments: Sequence[Moment]) -> Floats | None:
    """Seconds within one year, if the dates are a patchwork of months from different years; otherwise None."""
    dated = unix_seconds(moments)
    is_in_file_order = np.diff(dated).min() > -_MOST_OF_A_YEAR_S
    if is_in_file_order and np.diff(np.sort(dated)).max() < _MOST_OF_A_YEAR_S:
        return None
    has_leap_day = any((moment.day.month, moment.day.day) == (2, 29) for moment in moments)
    year = 2000 if has_leap_day else 2001
    folded = unix_seconds(moment._replace(day=moment.day.replace(year=year)) for moment in moments)
    candidates = [folded]
    falls = np.flatnonzero(np.diff(folded) < -_MOST_OF_A_YEAR_S)
    if len(falls) == 1:  # the file may run on from December into January
        is_next_year = np.arange(len(folded)) > falls[0]
        candidates.insert(0, folded + is_next_year * (365 + calendar.isleap(year)) * DAY_S)
    return next(filter(_is_one_unbroken_year, candidates), None) if _takes_months_whole(moments) else None


def _is_one_unbroken_year(seconds: Floats) -> bool:
    steps = np.diff(np.sort(seconds))
    return bool(steps.min() > 0 and steps.max() <= _LONGEST_MONTH_S and steps.sum() <= 366 * DAY_S)


def _takes_months_whole(moments: Sequence[Moment]) -> bool:
    """Each month from one year, but for its first instant, which may close the month before."""
    months = {(m.day.month, m.day.year) for m in moments if (m.day.day, m.clock_s) != (1, 0)}
    return len(months) == len(dict(months))
