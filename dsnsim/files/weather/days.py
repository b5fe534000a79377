"""Rows of irradiance as whole days without holes."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S, HOUR_S
from dsnsim.core.wording import duration
from dsnsim.files.weather.record import Intervals, written_time

TYPICAL_YEAR = 2001  # any without a leap day
_YEAR_JUMP_S = 300 * DAY_S
_LONGEST_INTERPOLATED_S = 3 * HOUR_S
_LONGEST_HOLE_DAYS = 3


class Days(NamedTuple):
    """Irradiance as a row for each day."""

    first: date
    irradiance: Floats  # days × steps, in W/m²
    phase_s: float  # how long after midnight each day's first step starts
    is_typical: bool

    @property
    def last(self) -> date:
        return self.first + timedelta(len(self.irradiance) - 1)


def whole_days(rows: Intervals, values: Floats, is_typical: bool, name: str, notes: list[str]) -> Days:
    start_s, step_s = rows.start_s, rows.step_s
    is_eve = start_s < start_s.min() // DAY_S * DAY_S + DAY_S
    # A file of ends that opens at midnight holds one row of the day before, which is too little to make a day of.
    if is_eve.sum() == 1 and start_s.min() % DAY_S + step_s >= DAY_S and len(start_s) > 4:
        if values[is_eve][0] > 0:
            notes.append(f"{name}: its first row is all that it has of that day, and was left out.")
        start_s, values = start_s[~is_eve], values[~is_eve]
    if is_typical or np.abs(np.diff(start_s)).max() > _YEAR_JUMP_S:
        folded_s = _in_one_year(start_s)
        is_kept = ~np.isnan(folded_s)
        is_typical = bool(is_kept.any()) and len(np.unique(folded_s[is_kept])) == is_kept.sum()
        # A real record across New Year, written out of order, jumps too; but it has no gap once sorted.
        if is_typical and (np.ptp(start_s) > 366 * DAY_S or np.ptp(folded_s[is_kept]) <= np.ptp(start_s)):
            start_s, values = folded_s[is_kept], values[is_kept]
            if not is_kept.all():
                notes.append(f"{name}: is a typical year, so its 29 February was left out.")
        else:
            is_typical = False
    times, uses = np.unique(start_s, return_counts=True)
    for twice_s in times[uses > 1][:1]:
        raise InputError(
            f"{name}: has two rows for the interval from {written_time(twice_s)}. "
            "Keep one; if clocks went back then, write the times in standard time or with their zones."
        )
    phase_s = float(np.median(start_s % step_s))
    for stray_s in start_s[start_s % step_s != phase_s][:1]:
        raise InputError(
            f"{name}: {written_time(stray_s)} is out of step with rows {duration(step_s)} apart. Resample the file."
        )
    day = start_s // DAY_S
    known = ~np.isnan(values)
    if not known.any():
        raise InputError(f"{name}: has no usable irradiance. Use another file.")
    first, last = day[known].min(), day[known].max()
    if left_out := int(first - day.min() + day.max() - last):
        notes.append(f"{name}: {duration(left_out * DAY_S)} at its start or end have no values, and were left out.")
    _refuse_long_holes(np.sort(start_s[known]), step_s, is_typical, name)
    grid = np.full((int(last - first) + 1, int(DAY_S / step_s)), np.nan)
    grid.flat[((start_s[known] - first * DAY_S) // step_s).astype(int)] = values[known]
    _fill(grid, step_s, name, notes)
    return Days(date(1970, 1, 1) + timedelta(int(first)), grid, phase_s, is_typical)


def _in_one_year(seconds: Floats) -> Floats:
    """NaN on 29 February."""
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    day = times.day_of_year.to_numpy() - 1 - (times.is_leap_year & (times.month > 2))
    folded = ((date(TYPICAL_YEAR, 1, 1) - date(1970, 1, 1)).days + day) * DAY_S + seconds % DAY_S
    return np.where((times.month == 2) & (times.day == 29), np.nan, folded)


def _refuse_long_holes(known_s: Floats, step_s: float, is_typical: bool, name: str) -> None:
    holes_s = np.diff(known_s) - step_s
    for place in np.flatnonzero(holes_s > _LONGEST_HOLE_DAYS * DAY_S)[:1]:
        since = written_time(known_s[place] + step_s)[5 if is_typical else 0 :]
        raise InputError(
            f"{name}: has no irradiance for {duration(holes_s[place])} from {since}, and only holes of up to "
            f"{_LONGEST_HOLE_DAYS} days are filled. Fill it, or cut the file there."
        )


def _fill(grid: Floats, step_s: float, name: str, notes: list[str]) -> None:
    flat, measured = grid.reshape(-1), grid.copy()
    missing, known = np.flatnonzero(np.isnan(flat)), np.flatnonzero(~np.isnan(flat))
    inner = missing[(missing > known[0]) & (missing < known[-1])]
    after = np.searchsorted(known, inner)
    short = inner[(known[after] - known[after - 1] - 1) * step_s <= _LONGEST_INTERPOLATED_S]
    flat[short] = np.interp(short, known, flat[known])
    for distance in range(1, _LONGEST_HOLE_DAYS + 1):
        np.copyto(grid[distance:], measured[:-distance], where=np.isnan(grid[distance:]))
        np.copyto(grid[:-distance], measured[distance:], where=np.isnan(grid[:-distance]))
    dark = int(np.isnan(flat).sum())
    flat[np.isnan(flat)] = 0
    remedies = {
        "interpolated": len(short),
        "taken from the same time on the nearest day": len(missing) - len(short) - dark,
        "counted as dark": dark,
    }
    if done := [f"{steps * step_s / HOUR_S:,.6g} h {remedy}" for remedy, steps in remedies.items() if steps]:
        notes.append(f"{name}: has holes in its days: {'; '.join(done)}.")
