"""Each target alone: its watchers can serve it only for as long as their batteries last."""

import numpy as np

from dsnsim.bounds.certificate import Certificate, longest_time, longest_times
from dsnsim.core.arrays import Floats
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.flat import FlatProblem
from dsnsim.problem.instant import Problem


def watchers_bound(problem: Problem, flat: FlatProblem, lasts_s: Floats, spare: float) -> tuple[Floats, Certificate]:
    """How long each of the flat problem's targets could be served, and the bound that follows."""
    target, sensor, gain = problem.coverage.sensor_gains
    need = np.where(problem.demand > DEMAND_SLACK, problem.demand - DEMAND_SLACK, 1.0)
    alone = longest_times(target, np.minimum(gain, need[target]), lasts_s[sensor], need)[flat.target]
    together = longest_time(flat.weight, alone, flat.weight.sum() - spare) if spare else float(alone.min())
    target_weight, sensor_weight = np.zeros(len(problem.demand)), np.zeros(len(problem.usable))
    target_weight[flat.target] = flat.weight * (alone <= together * (1 + 1e-6))
    sensor_weight[sensor[target_weight[target] > 0]] = 1.0
    return alone, Certificate(together, sensor_weight * np.where(np.isinf(lasts_s), 0.0, lasts_s), target_weight)
