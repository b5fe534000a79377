"""What an agent sees. It comes from the `Problem` alone, which knows nothing of the failures to come."""

import numpy as np
from numpy.typing import NDArray

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.units import DAY_S
from dsnsim.problem.instant import Problem

Observation = NDArray[np.float32]

# Trained agents depend on this order: another set of columns needs another version of the environment.
FEATURES = ("charge", "usable", "awake", "gain", "scarcity", "draw", "at_base", "risk", "harvest", "repair", "day")


def observe(problem: Problem) -> Observation:
    """A row for each sensor and a column for each of `FEATURES`, from 0 to 1."""
    draw_w, harvest_j = problem.active_w * problem.drain_per_w, problem.harvest_j(problem.round_s)
    columns: dict[str, Floats | Bools | float] = {
        "charge": problem.charge_j / problem.largest_j,
        "usable": problem.usable,
        "awake": problem.awake,
        "gain": _of_greatest(_best_gains(problem) * problem.usable),
        "scarcity": _scarcity(problem),
        "draw": _of_greatest(draw_w),
        "at_base": problem.at_base,
        "risk": 1 - problem.survival(problem.round_s, active=True),
        "harvest": _ratio(harvest_j, harvest_j + draw_w * problem.round_s),
        "repair": problem.is_repair,
        "day": (problem.time_s or 0.0) % DAY_S / DAY_S,
    }
    table = np.empty((len(problem.alive), len(FEATURES)), np.float32)
    for place, name in enumerate(FEATURES):
        table[:, place] = columns[name]
    return table.clip(0, 1)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)


def _of_greatest(values: Floats) -> Floats:
    return values / (values.max() or 1.0)


def _best_gains(problem: Problem) -> Floats:
    """The demand that each sensor would meet by itself, facing its best way."""
    utility, size = problem.utility, len(problem.option_sensor)
    met = np.minimum(utility.data, problem.demand[utility.indices]) * problem.weight[utility.indices]
    by_option = np.bincount(np.repeat(np.arange(size), np.diff(utility.indptr)), met, size)
    return np.maximum.reduceat(by_option, problem.coverage.sensor_start[:-1])


def _scarcity(problem: Problem) -> Floats:
    """The least stock of any target over the least of the sensor's own. A stock is charge in reach, per demand."""
    target, sensor, gain = problem.coverage.sensor_gains
    in_reach_j = np.bincount(target, gain * (problem.charge_j * problem.usable)[sensor], len(problem.demand))
    by_target = _of_greatest(_ratio(problem.demand, in_reach_j.astype(float)))
    by_sensor = np.zeros(len(problem.alive))
    np.maximum.at(by_sensor, sensor, by_target[target])
    return by_sensor * problem.usable
