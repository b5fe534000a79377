"""Slices of time under a harvest: energy is spent only after it comes, and a battery carries only so much onwards.

Slices of one *kind* share their prices, which keeps the LP small however long the run. Any prices give a bound.
"""

from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import ROUNDING, Certificate, allows_for, net_power
from dsnsim.bounds.covering import add_timeshare, covering_of, least_cover_price, worth_at
from dsnsim.bounds.program import Program
from dsnsim.bounds.shifts import Shift
from dsnsim.core import portable
from dsnsim.core.arrays import Floats, Ints
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.network.traffic import least_send_w
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Setup
from dsnsim.scenario.site.series import is_bright

_MOST_STEPS = 1_000_000  # of the harvest, which are all held at once: a century of hours
_FEWEST_KINDS = 2  # the bright and the dark


class _Kinds(NamedTuple):
    """Totals over the slices of each kind."""

    demanded_s: Floats
    income_j: Floats  # kinds × sensors: the first charge, the harvest and the visits' batteries
    earlier: Ints  # of each pair of kinds that follow one another
    later: Ints
    crossings: Ints  # how often they do


@allows_for(IDEAL_WORLD)
def slice_bound(problem: Problem, setup: Setup, shift: Shift, entries: int) -> list[Certificate]:
    """In real time, since a sensor is charged its whole draw while active and none otherwise.

    `entries` caps sightings × kinds.
    """
    harvest, horizon_s = setup.site.harvest, setup.settings.stop.horizon
    assert harvest is not None and horizon_s is not None
    covering = covering_of(problem, entries // _FEWEST_KINDS)
    if covering is None or horizon_s / harvest.period_s * len(harvest.start_s) > _MOST_STEPS:
        return []
    sensors, owner = np.unique(covering.sensor, return_inverse=True)
    kinds = _kinds_of(setup, shift, sensors, *harvest.between(0.0, horizon_s), entries // covering.gains.nnz)
    net, capacity_j = net_power(problem), setup.capacity_j[sensors]
    draw_w = net.by_level[covering.level]  # of each option
    for more_w in (net.floor, problem.self_discharge_w, least_send_w(problem.links)):
        draw_w = draw_w + more_w[covering.sensor]
    draw_w = draw_w * problem.drain_per_w[covering.sensor]
    unit_s = horizon_s / len(kinds.demanded_s)

    program = Program()
    times = [add_timeshare(program, covering, demanded_s / unit_s) for demanded_s in kinds.demanded_s]
    battery = np.array([program.rows(len(sensors), income_j / capacity_j) for income_j in kinds.income_j])
    for own, rows in zip(times, battery, strict=True):
        program.put(rows[owner], own.option_time, draw_w * unit_s / capacity_j[owner])
    for earlier, later, crossings in zip(kinds.earlier, kinds.later, kinds.crossings, strict=True):
        carried = program.columns(len(sensors), crossings)
        program.put(battery[earlier], carried, 1.0)
        program.put(battery[later], carried, -1.0)
    price = program.prices(np.concatenate([own.covered for own in times]))

    joule_price = price[battery] * (unit_s / capacity_j) * problem.drain_per_w[sensors]
    rises = (joule_price[kinds.later] - joule_price[kinds.earlier]).clip(min=0)
    sensor_weight, target_weight = np.zeros(len(problem.usable)), np.zeros(len(problem.demand))
    sensor_weight[sensors] = (joule_price * kinds.income_j).sum(axis=0) + capacity_j * portable.dot(
        rises.T, kinds.crossings
    )
    seconds = float(sensor_weight.sum())
    for own, own_price, demanded_s in zip(times, joule_price, kinds.demanded_s, strict=True):
        value, earned = worth_at(covering, price[own.demand_rows])
        seconds += demanded_s * max(1 - least_cover_price(covering, value, earned, own_price[owner] * draw_w), 0)
        target_weight[covering.target] += value * demanded_s
    return [Certificate(float(seconds * ROUNDING), sensor_weight, target_weight)]


def _kind_of_steps(edges_s: Floats, power_w: Floats, most: int) -> Ints:
    """Each step by itself if they fit; or else the bright and the dark of each stretch of consecutive days."""
    if len(power_w) <= most:
        return np.arange(len(power_w))
    bright = is_bright(edges_s, power_w)
    day = np.append(0, (bright[1:] != bright[:-1]).cumsum()) // 2
    stretch = day * (most // _FEWEST_KINDS) // (day[-1] + 1)
    return np.unique(_FEWEST_KINDS * stretch + bright, return_inverse=True)[1]


def _kinds_of(setup: Setup, shift: Shift, sensors: Ints, edges_s: Floats, power_w: Floats, most: int) -> _Kinds:
    kind = _kind_of_steps(edges_s, power_w, most)
    count, maintenance = int(kind.max()) + 1, setup.settings.maintenance
    income_j = np.outer(np.bincount(kind, power_w * np.diff(edges_s)), (setup.harvest_factor * setup.refills)[sensors])
    income_j[kind[0]] += setup.initial_charge_j[sensors]
    if maintenance is not None:
        assert maintenance.every is not None
        visits_s = np.arange(maintenance.every, edges_s[-1], maintenance.every)
        visited = kind[np.searchsorted(edges_s[:-1], visits_s, side="right") - 1]
        income_j += np.outer(np.bincount(visited, minlength=count), setup.capacity_j[sensors])
    pairs, crossings = np.unique((kind[:-1] * count + kind[1:])[kind[:-1] != kind[1:]], return_counts=True)
    demanded_s = np.bincount(kind, shift.time_in_s(edges_s)).astype(float)
    return _Kinds(demanded_s, income_j, pairs // count, pairs % count, crossings)
