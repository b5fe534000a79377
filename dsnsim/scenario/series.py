"""Inputs that run along time: outage logs, survival curves and harvested power."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.errors import InputError, suggestion
from dsnsim.scenario.schema import ConstantHarvest, CycleHarvest, OutageLog, Scripted, TraceHarvest
from dsnsim.scenario.tables.table import Table, parse_date


class Outages(NamedTuple):
    sensor: Ints
    start_s: Floats
    end_s: Floats  # infinite for a permanent failure


class SurvivalCurve(NamedTuple):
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

    def energy_j(self, until_s: float) -> float:
        if math.isinf(self.period_s):
            return float(self.power_w[0] * until_s)
        cycles, rest = divmod(until_s, self.period_s)
        edges = np.append(self.start_s, self.period_s)
        return float(self.power_w @ (cycles * np.diff(edges) + np.diff(np.minimum(edges, rest))))


def scripted_outages(source: Scripted, index_of: dict[str, int], place: str) -> Outages:
    for number, event in enumerate(source.events):
        if event.sensor not in index_of:
            hint = suggestion(event.sensor, index_of)
            raise InputError(f'{place}.events.{number}.sensor = "{event.sensor}" is an unknown sensor. {hint}')
    return Outages(
        np.array([index_of[event.sensor] for event in source.events], np.int64),
        np.array([event.time for event in source.events], float),
        np.array([event.time + (event.repair or math.inf) for event in source.events], float),
    )


def logged_outages(table: Table, source: OutageLog, index_of: dict[str, int], place: str) -> Outages:
    start, dated = table.times("start")
    end, end_dated = table.times("end", required=False)
    if end_dated != dated and not np.isnan(end).all():
        raise InputError(f"{table.name}: one of start and end holds dates and the other does not. Use one form.")
    end = np.where(np.isnan(end), start + table.numbers("duration", "s", low=0), end)
    if source.start and not dated and len(start) and 30_000 < start.min() <= start.max() < 60_000:
        raise table.error(
            0, f"start could be seconds or a spreadsheet's day number. Save it as a date, or remove {place}.start."
        )
    if dated:
        origin = parse_date(source.start or "")
        if origin is None:
            raise InputError(
                f"{place}.start must say when the run begins, "
                f'as {table.name} holds dates. Add start = "2024-02-01 00:00".'
            )
        start, end = start - origin, end - origin
    for row in np.flatnonzero(end <= start)[:1]:
        raise table.error(int(row), "the outage does not end after it starts. Correct it, or remove the row.")
    for row in np.flatnonzero(start < 0)[:1]:
        raise table.error(int(row), "the outage starts before the run does. Move start back, or remove the row.")
    return Outages(table.indices("sensor", index_of), start, np.nan_to_num(end, nan=math.inf))


def _ordered_times(table: Table) -> tuple[Floats, Ints]:
    """Sorted times, with dates counted from the first, and the rows in that order."""
    time, dated = table.times("time")
    if len(time) < 2:
        raise InputError(f"{table.name}: has fewer than two rows. Add more.")
    order = np.argsort(time, kind="stable")
    for place in np.flatnonzero(np.diff(time[order]) == 0)[:1]:
        raise table.error(int(order[place + 1]), "its time is there twice. Keep one row for each time.")
    return time[order] - (time.min() if dated else 0.0), order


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
    time, order = _ordered_times(table)
    power = table.numbers("power", "W", low=0, required=True)[order] * source.scale
    period = source.period or float(2 * time[-1] - time[-2])
    if period <= time[-1]:
        raise InputError(f"{table.name}: runs to {time[-1]:g} s, past harvest.period. Lengthen the period.")
    if time[0] > 0:
        table.notes.append(f"{table.name}: starts at {time[0]:g} s; nothing is harvested before that.")
        time, power = np.append(0.0, time), np.append(0.0, power)
    return HarvestSteps(time, power, period)
