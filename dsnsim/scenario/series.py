"""Inputs that run along time: outage logs, survival curves and harvested power."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import duration
from dsnsim.files.dates import typical_year, unix_seconds
from dsnsim.files.table import Table
from dsnsim.files.times import elapsed_times, looks_like_day_numbers, numbered_dates, written_dates
from dsnsim.scenario.keys.energy import ConstantHarvest, CycleHarvest, TraceHarvest

_LONGEST_RECORD_DAYS = 3650
_DARK = 0.5  # of the mean power: dawn and dusk count as night, since they too draw on the battery
_HOLE_IN_STEPS = 10  # a step this many times the usual one is likelier missing data than steady power


class Outages(NamedTuple):
    """Times for which sensors are down. An infinite end is for good."""

    sensor: Ints
    start_s: Floats
    end_s: Floats  # infinite for a permanent failure


class SurvivalCurve(NamedTuple):
    """The share of sensors that is alive at each age."""

    time_s: Floats
    alive: Floats


@dataclass(frozen=True)
class HarvestSteps:
    """Power that holds from each start to the next, and repeats every period."""

    start_s: Floats
    power_w: Floats
    period_s: float

    def step(self, number: int) -> tuple[float, float]:
        """The start and the power of a step, counted from 0 across periods."""
        cycle, place = divmod(number, len(self.start_s))
        return (cycle * self.period_s if cycle else 0.0) + float(self.start_s[place]), float(self.power_w[place])

    def between(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """The edges of the steps from one time to a later one, and the power of each."""
        if math.isinf(self.period_s):
            return np.array([start_s, end_s]), self.power_w[:1]
        first, last = (self._step_at(time_s) for time_s in (start_s, end_s))
        cycle, place = np.divmod(np.arange(max(first - 1, 0), last + 2), len(self.start_s))
        starts_s = cycle * self.period_s + self.start_s[place]  # one more at each end, against rounding
        inside = slice(np.searchsorted(starts_s, start_s, "right") - 1, np.searchsorted(starts_s, end_s))
        return np.append(starts_s[inside].clip(min=start_s), end_s), self.power_w[place[inside]]

    def _step_at(self, time_s: float) -> int:
        cycle, rest_s = divmod(time_s, self.period_s)
        return int(cycle) * len(self.start_s) + int(np.searchsorted(self.start_s, rest_s, "right")) - 1

    def energy_j(self, until_s: float) -> float:
        if math.isinf(self.period_s):
            return float(self.power_w[0] * until_s)
        cycles, rest = divmod(until_s, self.period_s)
        edges = np.append(self.start_s, self.period_s)
        return float(portable.dot(self.power_w, cycles * np.diff(edges) + np.diff(np.minimum(edges, rest))))


def is_bright(edges_s: Floats, power_w: Floats) -> Bools:
    return power_w > _DARK * portable.dot(power_w, np.diff(edges_s)) / (edges_s[-1] - edges_s[0])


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
