"""Survival curves and harvested power, from their keys and tables."""

import math

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import duration
from dsnsim.files.dates import typical_year, unix_seconds
from dsnsim.files.table import Table
from dsnsim.files.times import elapsed_times, looks_like_day_numbers, numbered_dates, written_dates
from dsnsim.scenario.keys.energy import ConstantHarvest, CycleHarvest, TraceHarvest
from dsnsim.scenario.site.series import HarvestSteps, SurvivalCurve

_LONGEST_RECORD_DAYS = 3650
_HOLE_IN_STEPS = 10  # a step this many times the usual one is likelier missing data than steady power


def _ordered_times(table: Table, may_be_typical_year: bool = False) -> tuple[Floats, Ints]:
    """Sorted times, with dates counted from the first, and the rows in that order."""
    if len(table) < 2:
        raise InputError(f"{table.name}: has fewer than two rows. Add more.")
    moments = written_dates(table, "time").get("time")
    if moments is None:
        time = elapsed_times(table, "time", required=True, low=0)
        stamps = numbered_dates(table, "time", time) if table.rules.recognises_dates else None
        if stamps is not None:
            table.notes.append(f"{table.name}: time was read as {stamps.form}, and counts from the first.")
            time = stamps.to_unix(time) - stamps.to_unix(time).min()
        elif table.rules.recognises_dates and table.is_bare("time") and looks_like_day_numbers(time):
            if np.ptp(time) < _LONGEST_RECORD_DAYS:  # a wider span is a day's daylight in seconds
                raise table.error(
                    0, 'time could be seconds or a spreadsheet\'s day number. Save it as a date, or head it "time (s)".'
                )
    else:
        time = unix_seconds(moments)
        if may_be_typical_year and (folded := typical_year(list(filter(None, moments)))) is not None:
            table.notes.append(f"{table.name}: its months come from different years, and were read as one year.")
            time = folded
        time = time - time.min()
    order = np.argsort(time, kind="stable")
    for place in np.flatnonzero(np.diff(time[order]) == 0)[:1]:
        raise table.error(int(order[place + 1]), "its time is there twice. Keep one row for each time.")
    return time[order], order


def survival_curve(table: Table) -> SurvivalCurve:
    time, order = _ordered_times(table)
    measured = table.numbers("alive", "", low=0, required=True)[order]
    # A sensor that is heard from again had not died.
    alive = np.maximum.accumulate(measured[::-1])[::-1]
    if alive[0] == 0:
        raise InputError(f"{table.name}: no sensor is ever alive. Check the alive column.")
    if (alive != measured).any():
        table.notes.append(f"{table.name}: the curve rises in places; those dips were not counted as deaths.")
    if time[0] > 0:
        if alive[0] > 1:
            raise InputError(f"{table.name}: counts survivors but not how many began. Add a row for time 0.")
        return SurvivalCurve(np.append(0.0, time), np.append(1.0, alive))
    if alive[0] != 1:
        table.notes.append(f"{table.name}: the curve starts at {alive[0]:.4g} and was scaled to start at 1.")
    return SurvivalCurve(time, alive / alive[0])


def regular_harvest(source: ConstantHarvest | CycleHarvest) -> HarvestSteps:
    if isinstance(source, ConstantHarvest):
        return HarvestSteps(np.zeros(1), np.array([source.power]), math.inf)
    sunset = (source.sunrise + source.daylight) % source.period
    levels = {0.0: source.power if sunset < source.sunrise else 0.0} | {sunset: 0.0, source.sunrise: source.power}
    starts = sorted(levels)
    return HarvestSteps(np.array(starts), np.array([levels[start] for start in starts]), source.period)


def measured_harvest(table: Table, source: TraceHarvest) -> HarvestSteps:
    time, order = _ordered_times(table, may_be_typical_year=table.rules.recognises_dates)
    steps = np.diff(time)
    if steps.max() > max(DAY_S, _HOLE_IN_STEPS * float(np.median(steps))):
        table.notes.append(
            f"{table.name}: has no row for {duration(steps.max())} after {table.reading.row_word} "
            f"{table.rows[order[steps.argmax()]][0]}, whose power holds all that time."
        )
    power = table.numbers("power", "W", low=0, required=True)[order] * source.scale
    period = source.period or float(2 * time[-1] - time[-2])
    if period <= time[-1]:
        raise InputError(f"{table.name}: runs to {time[-1]:g} s, past harvest.period. Lengthen the period.")
    if time[0] > 0:
        table.notes.append(f"{table.name}: starts at {time[0]:g} s; nothing is harvested before that.")
        time, power = np.append(0.0, time), np.append(0.0, power)
    return HarvestSteps(time, power, period)
