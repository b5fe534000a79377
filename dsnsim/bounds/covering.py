"""The requirement as rows of an LP, and the least that a second of cover can cost at any prices.

The LPs only suggest prices. Every bound is worked out from them here, so none rests on an LP's accuracy.
"""

from typing import Any, NamedTuple

import numpy as np

from dsnsim.bounds.certificate import ROUNDING, Certificate
from dsnsim.bounds.program import Program
from dsnsim.core.arrays import Floats, Ints
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.flat import flatten, gains_by_target, spare_weight
from dsnsim.problem.instant import Problem

_CANCELLING = 1e-12  # of the terms of a difference: more than its rounding error


class Covering(NamedTuple):
    """Some of a problem's targets, and the usable options that see them."""

    target: Ints
    demand: Floats
    weight: Floats
    spare: float
    gains: Any  # SciPy COO array, these targets × these options; none is above its demand
    sensor: Ints  # of each option
    level: Ints


class Timeshare(NamedTuple):
    """A covering's place in a program."""

    covered: Ints  # one column
    option_time: Ints
    excused: Ints  # a column for each target
    demand_rows: Ints


def covering_of(problem: Problem, entries: int) -> Covering | None:
    """The least watched targets that fit in `entries`. None if all of those may go short."""
    flat, spare = flatten(problem), spare_weight(problem)
    weakest_first = np.argsort(flat.potential / flat.demand, kind="stable")
    targets = weakest_first[np.diff(flat.target_start)[weakest_first].cumsum() <= entries]
    if flat.weight[targets].sum() <= spare:
        return None
    seen = gains_by_target(flat)[targets]
    options = np.unique(seen.indices)
    if not len(options):
        return None
    gains, demand = seen[:, options].tocoo(), flat.demand[targets]
    gains.data = np.minimum(gains.data, demand[gains.row])
    owners = flat.option_sensor[options], flat.option_level[options]
    return Covering(flat.target[targets], demand, flat.weight[targets], spare, gains, *owners)


def add_timeshare(program: Program, covering: Covering, most: float = np.inf) -> Timeshare:
    """Over the covered time each target gets its demand on average, unless it is excused."""
    targets, gains = len(covering.target), covering.gains
    sensors, owner = np.unique(covering.sensor, return_inverse=True)
    covered, option_time = program.columns(1, most), program.columns(len(owner))
    excused = program.columns(targets, np.inf if covering.spare else 0.0)
    demand_rows, sensor_rows = program.rows(targets), program.rows(len(sensors))
    program.put(demand_rows[gains.row], option_time[gains.col], -gains.data)
    program.put(demand_rows, covered, covering.demand)
    program.put(sensor_rows[owner], option_time, 1.0)
    program.put(sensor_rows, covered, -1.0)
    if covering.spare:
        within, allowance = program.rows(targets), program.rows(1)
        program.put(demand_rows, excused, -covering.demand)
        program.put(within, excused, 1.0)
        program.put(within, covered, -1.0)
        program.put(allowance, excused, covering.weight)
        program.put(allowance, covered, -covering.spare)
    return Timeshare(covered, option_time, excused, demand_rows)


def worth_at(covering: Covering, target_price: Floats) -> tuple[Floats, Floats]:
    """What meeting each target is worth, and what each option earns."""
    gains = covering.gains
    earned = np.bincount(gains.col, gains.data * target_price[gains.row], len(covering.sensor))
    return target_price * (covering.demand - DEMAND_SLACK), earned.astype(float)


def least_value_met(value: Floats, weight: Floats, spare: float) -> float:
    """The dearest targets are the ones that a schedule would leave out."""
    order = np.argsort(-value / weight, kind="stable")
    excused = np.clip((spare - (weight[order].cumsum() - weight[order])) / weight[order], 0, 1)
    return float((value[order] * (1 - excused)).sum())


def least_cover_price(
    covering: Covering, value: Floats, earned: Floats, cost: Floats, relay_profit: Floats | None = None
) -> float:
    """A cover earns at least the value of the targets that it meets, so it costs that less its sensors' profits."""
    profit = np.zeros(covering.sensor.max() + 1) if relay_profit is None else relay_profit.clip(min=0)
    np.maximum.at(profit, covering.sensor, earned - cost)
    price = least_value_met(value, covering.weight, covering.spare) - profit.sum()
    return max(float(price - _CANCELLING * (value.sum() + earned.sum() + profit.sum())), 0.0)


def share_per_joule(problem: Problem) -> Floats:
    """Of each battery; 0 for a sensor whose energy is not counted."""
    return np.divide(1.0, problem.charge_j, out=np.zeros(len(problem.usable)), where=problem.batteries)


def priced_bound(
    problem: Problem, covering: Covering, joule_price: Floats, value: Floats, cover_price: float, counts_relaying: bool
) -> list[Certificate]:
    """The worth of all the batteries, over the least price of a second of cover."""
    worth, target_weight = joule_price * problem.charge_j, np.zeros(len(problem.demand))
    target_weight[covering.target] = value
    if cover_price <= 0:
        return []
    return [Certificate(float(worth.sum() / cover_price * ROUNDING), worth, target_weight, counts_relaying)]
