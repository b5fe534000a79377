"""A finished run's batteries carried forward: its draws repeat, and the harvest goes on. No policy adapts to it."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints, row_starts
from dsnsim.core.units import DAY_S
from dsnsim.scenario.site.arrays import Site
from dsnsim.sim.records import Columns
from dsnsim.sim.states import ACTIVE, DEPLETED

_ROUNDING = 1e-9
_MOST_REPEATS = 1000  # a run shorter than this against the harvest's cycle counts by its mean draw


class Course(NamedTuple):
    """What becomes of one battery, or of several that share their charge perfectly."""

    empty_s: float  # when it would run out; infinite if never
    deficit_w: float  # the mean draw beyond the mean harvest, or 0
    deepest_j: float  # its greatest fall from full. With no deficit, that is the capacity that it needs


class Projection:
    """The draws that repeat are those of the run's last whole cycles of the harvest, or else of its last whole days."""

    def __init__(self, site: Site, states: Columns, by_sensor: Columns, gaps_s: Floats, end_s: float) -> None:
        assert site.harvest is not None
        self._sensors, self._by_sensor, self._end_s = site.sensors, by_sensor, end_s
        self._rows, self._first_row = states, row_starts(states["sensor"].astype(np.int64), len(site.sensors))
        self._in_gaps_s, self._gap_s = _time_within(gaps_s, states["start_s"], states["end_s"]), np.diff(gaps_s).sum()
        self._missed_s = self._in_gaps_s * (states["state"] == DEPLETED)
        cycle_s = site.harvest.period_s if math.isfinite(site.harvest.period_s) else min(end_s, DAY_S)
        unit_s = cycle_s if cycle_s <= end_s * (1 + _ROUNDING) else min(end_s, DAY_S)
        unit_s = unit_s if site.hours is None else max(unit_s, min(end_s, site.hours.cycle_s))
        self._window_s = unit_s * math.floor(end_s / unit_s * (1 + _ROUNDING))
        # After one span a battery has forgotten how it began, so the second stands for all that follow.
        self._span_s = max(self._window_s, cycle_s)
        edges_s, power_w = site.harvest.between(end_s, end_s + 2 * self._span_s)
        self._edges_s, self._offered_j = edges_s - end_s, _running_total(edges_s, power_w)
        self._mean_harvest_w = site.harvest.energy_j(cycle_s) / cycle_s

    def has_left_gaps(self, sensors: Ints) -> bool:
        """Whether any of them was empty during a gap."""
        return bool(self._missed_s[self._rows_of(sensors)].any())

    def course(self, sensors: Ints) -> Course:
        capacity_j, factor = self._sensors.capacity_j[sensors].sum(), self._sensors.harvest_factor[sensors].sum()
        knots_s, drawn_j = self._drawn(sensors)
        repeats = math.ceil(2 * self._span_s / self._window_s)
        turns_s = np.add.outer(self._window_s * np.arange(repeats * (repeats <= _MOST_REPEATS)), knots_s).ravel()
        times_s = np.unique(np.concatenate([self._edges_s, turns_s[turns_s < self._edges_s[-1]], [self._span_s]]))
        whole, part_s = np.divmod(times_s, self._window_s)
        gained_j = factor * np.interp(times_s, self._edges_s, self._offered_j)
        gained_j -= whole * drawn_j[-1] + np.interp(part_s, knots_s, drawn_j)
        unspilled_j = self._by_sensor["charge_left_j"][sensors].sum() + gained_j
        charge_j = unspilled_j - np.maximum.accumulate(np.maximum(unspilled_j - capacity_j, 0.0))
        # Just touching empty counts only where the run has shown that it costs a gap.
        charge_j += _ROUNDING * (capacity_j + drawn_j[-1]) * (-1 if self.has_left_gaps(sensors) else 1)

        draw_w = drawn_j[-1] / self._window_s
        deficit_w = draw_w - factor * self._mean_harvest_w
        deficit_w = float(deficit_w) if deficit_w > _ROUNDING * draw_w else 0.0
        if deficit_w and charge_j.min() >= 0:  # each later span is the second, lowered by what one span loses
            second = times_s >= self._span_s
            spans = math.floor(charge_j[second].min() / (deficit_w * self._span_s)) + 1
            times_s = times_s[second] + spans * self._span_s
            charge_j = charge_j[second] - spans * deficit_w * self._span_s
        deepest_j = float((np.maximum.accumulate(gained_j) - gained_j).max())
        return Course(self._end_s + _first_below_zero(times_s, charge_j), deficit_w, deepest_j)

    def _rows_of(self, sensors: Ints) -> Ints:
        return np.concatenate([np.arange(*self._first_row[sensor : sensor + 2]) for sensor in sensors.tolist()])

    def _drawn(self, sensors: Ints) -> tuple[Floats, Floats]:
        """Times in the window, and the energy by each."""
        rows, totals = self._rows_of(sensors), self._by_sensor
        start_s, end_s, power_w = (self._rows[name][rows] for name in ("start_s", "end_s", "power_w"))
        power_w = power_w + self._spared_j(rows) / (end_s - start_s)
        changes_s = np.clip(np.append(start_s, end_s) - (self._end_s - self._window_s), 0, self._window_s)
        knots_s, knot = np.unique(np.append(changes_s, [0, self._window_s]), return_inverse=True)
        draw_w = np.bincount(knot[:-2], np.append(power_w, -power_w), len(knots_s)).cumsum()[:-1]
        return knots_s, _running_total(knots_s, draw_w + totals["energy_switching_j"][sensors].sum() / self._end_s)

    def _spared_j(self, rows: Ints) -> Floats:
        """What service through the gaps would have taken beyond what was drawn, whether they were empty or rested."""
        own, in_gaps_s = {name: column[rows] for name, column in self._rows.items()}, self._in_gaps_s[rows]
        if (served_s := self._end_s - self._gap_s) <= _ROUNDING * self._end_s:
            return self._sensors.active_w[own["sensor"]] * self._missed_s[rows]
        serving_w = (own["power_w"] * (own["end_s"] - own["start_s"] - in_gaps_s)).sum() / served_s
        spared_j = max(serving_w * self._gap_s - (own["power_w"] * in_gaps_s).sum(), 0.0)
        resting_s = in_gaps_s * (own["state"] != ACTIVE)
        return spared_j * resting_s / (resting_s.sum() or 1.0)


def _running_total(edges_s: Floats, power_w: Floats) -> Floats:
    return np.append(0.0, (power_w * np.diff(edges_s)).cumsum())


def _time_within(spans_s: Floats, start_s: Floats, end_s: Floats) -> Floats:
    """How much of each stretch lies in the spans, which are rows of a start and an end."""
    edges_s = np.append(0.0, spans_s)
    so_far_s = _running_total(edges_s, np.resize([0.0, 1.0], spans_s.size))
    return np.interp(end_s, edges_s, so_far_s) - np.interp(start_s, edges_s, so_far_s)


def _first_below_zero(times_s: Floats, charge_j: Floats) -> float:
    if not (is_below := charge_j < 0).any():
        return math.inf
    at = int(is_below.argmax())
    around = [at, max(at - 1, 0)]
    return float(np.interp(0.0, charge_j[around], times_s[around]))
