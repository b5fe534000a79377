"""Sensors that must choose: each one's time is shared among its directions."""

import numpy as np
from scipy.sparse import coo_array

from dsnsim.bounds.certificate import Certificate, allows_for, longest_time
from dsnsim.bounds.covering import least_value_met
from dsnsim.core import highs
from dsnsim.core.arrays import Floats, Ints
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.problem.flat import FlatProblem, gains_by_target, spare_weight
from dsnsim.problem.instant import Problem


@allows_for(IDEAL_WORLD)
def turning_bound(
    problem: Problem, flat: FlatProblem, lasts_s: Floats, weakest_first: Ints, entries: int
) -> list[Certificate]:
    """A sensor's time is shared among its directions. An LP finds prices; the bound rests on them alone."""
    sizes = np.diff(flat.target_start)[weakest_first]
    targets, spare = weakest_first[sizes.cumsum() <= entries], spare_weight(problem)
    if len(targets) < 2 or flat.weight[targets].sum() <= spare:
        return []
    gains = gains_by_target(flat)[targets]
    options = np.unique(gains.indices)
    sensors, owner = np.unique(flat.option_sensor[options], return_inverse=True)
    gains, demand, weight = gains[:, options], flat.demand[targets], flat.weight[targets]
    price = _target_prices(gains, owner, lasts_s[sensors] / lasts_s[sensors].max(), demand, weight, spare)
    worth = np.zeros(len(lasts_s))
    np.maximum.at(worth, sensors[owner], gains.T @ price)
    value = price * (demand - DEMAND_SLACK)
    need = least_value_met(value, weight, spare)
    if need <= 0:
        return []
    net_s = longest_time(worth, lasts_s, need)
    target_weight = np.zeros(len(problem.demand))
    target_weight[flat.target[targets]] = value
    return [Certificate(net_s, worth * lasts_s * (lasts_s <= net_s * (1 + 1e-6)), target_weight)]


def _target_prices(
    gains: coo_array, owner: Ints, lasts: Floats, demand: Floats, weight: Floats, spare: float
) -> Floats:
    """Variables: the time in each option, each target's time excused, and the lifetime."""
    targets, options, sensors = len(demand), len(owner), len(lasts)
    each_target, each_option, each_sensor = np.arange(targets), np.arange(options), np.arange(sensors)
    excused, lifetime, pairs = options + each_target, options + targets, gains.tocoo()
    battery, one_way, within, allowance = np.cumsum([targets, sensors, sensors, targets])
    blocks = [  # rows, columns, values; every row is bounded above
        (pairs.row, pairs.col, -pairs.data),
        (each_target, lifetime, demand),
        (battery + owner, each_option, 1.0),
        (one_way + owner, each_option, 1.0),
        (one_way + each_sensor, lifetime, -1.0),
    ]
    if spare:
        blocks += [
            (each_target, excused, -demand),
            (within + each_target, excused, 1.0),
            (within + each_target, lifetime, -1.0),
        ]
        blocks += [(allowance, excused, weight), ([allowance], lifetime, -spare)]
    row, column, value = map(np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True))
    rows = coo_array((value, (row, column)), shape=(allowance + 1, lifetime + 1))
    upper = np.zeros(allowance + 1)
    upper[battery:one_way] = lasts
    model = highs.new_model(np.append(np.zeros(options + targets), -1.0), presolve="off")
    highs.add_rows(model, rows, -np.inf, upper)
    if highs.run(model) != highs.Status.kOptimal:
        return np.zeros(targets)
    return np.maximum(-np.array(model.getSolution().row_dual)[:targets], 0.0)
