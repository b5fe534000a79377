"""Which of a weather file's days stands for each day of a run."""

import calendar
import math
from datetime import date, datetime, time, timedelta
from itertools import count

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import duration
from dsnsim.files.weather.days import Days

_MOST_YEARS = 40  # whole leap cycles, so that the seasons stay in step when these repeat


def lay_out(
    days: Days, start: datetime | None, lead_s: float, horizon_s: float, name: str, notes: list[str]
) -> tuple[Floats, Floats, float]:
    """Each step's start in the run's time, its irradiance, and their period.

    The site's clock is `lead_s` ahead of the file's.
    """
    first = _first_day(days, start, name, notes)
    start = start or datetime.combine(first if (first.month, first.day) == (1, 1) else date(2001, 1, 1), time())
    # The calendar repeats every 400 years, and this keeps a start in the year 9999 from overflowing.
    day = start.date().replace(year=2000 + start.year % 400)
    since_midnight_s = (start - datetime.combine(start, time())).total_seconds()
    skipped, into_day_s = divmod(since_midnight_s - lead_s - days.phase_s, DAY_S)
    file_years = next(n for n in count() if _in_year(days.first, days.first.year + n + 1) > days.last + timedelta(1))
    if file_years:
        lengths = ((_in_year(day, day.year + years) - day).days for years in range(1, _MOST_YEARS + 1))
        length = next((n for n in lengths if n * DAY_S >= horizon_s), None)
        if length is None:
            length = (_in_year(day, day.year + _MOST_YEARS) - day).days
            notes.append(f"{name}: the run's first {_MOST_YEARS} years of weather repeat after that.")
        dates = (day + timedelta(skipped + n) for n in range(length + 1))
        rows = [_row(days, today, today.year - day.year + first.year, file_years) for today in dates]
    else:
        length = len(days.irradiance)
        rows = [((first - days.first).days + int(skipped) + n) % length for n in range(length + 1)]
    left_s = ((days.last - first).days + 1) * DAY_S - since_midnight_s
    if horizon_s > left_s and not (days.is_typical and file_years):
        seasons = "by whole years" if file_years else "from its first day, whatever the season"
        notes.append(f"{name}: ends {duration(left_s)} into the run, and then repeats {seasons}.")
    step_s, period_s = DAY_S / days.irradiance.shape[1], length * DAY_S
    irradiance = days.irradiance[rows].reshape(-1)
    start_s = np.arange(len(irradiance)) * step_s - into_day_s
    used = slice(math.floor(into_day_s / step_s), int(np.searchsorted(start_s, period_s)))
    return np.maximum(start_s[used], 0), irradiance[used], period_s


def _in_year(day: date, year: int) -> date:
    is_lost = (day.month, day.day) == (2, 29) and not calendar.isleap(year)
    return date(year, day.month, 28 if is_lost else day.day)


def _row(days: Days, today: date, year: int, file_years: int) -> int:
    last = days.last
    while _in_year(today, year) > last:
        year -= file_years
    while _in_year(today, year) < days.first:
        year += file_years
    return min((_in_year(today, year) - days.first).days, len(days.irradiance) - 1)


def _first_day(days: Days, start: datetime | None, name: str, notes: list[str]) -> date:
    """The day of the file on which the run starts."""
    if start is not None and days.first <= start.date() <= days.last:
        return start.date()
    wanted = date(2001, 1, 1) if start is None else start.date()
    same_dates = (_in_year(wanted, year) for year in range(days.first.year, days.last.year + 1))
    found = next((day for day in same_dates if days.first <= day <= days.last), None)
    cause = "start is not set" if start is None else f"start is {wanted}"
    if found is None:
        notes.append(
            f"{name}: has no {wanted.day} {wanted:%B} ({cause}), so the run starts on its first day, "
            f"{days.first.day} {days.first:%B}. Set start to a day that it has."
        )
    elif not days.is_typical:
        notes.append(f"{name}: runs from {days.first} to {days.last} and {cause}, so the run starts on its {found}.")
    elif start is None:
        notes.append(f"{name}: start is not set, so the run starts at midnight on 1 January.")
    return found or days.first
