"""What a battery loses by waiting for its turn: to sleep, to self-discharge and to failure."""

import numpy as np

from dsnsim.bounds.certificate import net_power
from dsnsim.core.arrays import Floats
from dsnsim.problem.instant import Problem

_LEAST_KEPT = 1e-3  # even a doomed battery keeps a price, so that the search can rank it


def sleep_loss_j(problem: Problem, wait_s: float) -> Floats:
    return (net_power(problem).floor + problem.self_discharge_w) * wait_s


def kept_from_sleep(problem: Problem, plan_s: float) -> Floats:
    """The mean share of each charge that is left, if its turn may come at any time in the plan.

    It is least for a battery that has been begun, so pricing by it finishes one before beginning the next.
    """
    charge_j, lost_j = problem.charge_j, sleep_loss_j(problem, plan_s)
    larger_j = np.maximum(charge_j, lost_j)
    ratio = np.divide(np.minimum(charge_j, lost_j), 2 * larger_j, out=np.zeros(len(charge_j)), where=larger_j > 0)
    return np.where(charge_j >= lost_j, 1 - ratio, ratio).clip(min=_LEAST_KEPT)


def kept_from_failure(problem: Problem, plan_s: float) -> Floats:
    """The same for each unit's chance of being there, by Simpson's rule. The worn are then used first."""
    return ((1 + 4 * problem.survival(plan_s / 2) + problem.survival(plan_s)) / 6).clip(min=_LEAST_KEPT)
