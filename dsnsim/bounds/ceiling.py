"""A scenario's ceiling on covered time, and the names behind it."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, with_sleep
from dsnsim.bounds.relaxations import QUICK_ENTRIES, QUICK_LINKS, relaxed_bound
from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.wording import MOST_NAMED
from dsnsim.problem.setup import Setup


class Ceiling(NamedTuple):
    seconds: float | None
    targets: list[str]
    sensors: list[str]


def ceiling_of(setup: Setup, proved: Certificate | None = None) -> Ceiling:
    """From a quick relaxation, unless the planner has already proved a bound for the fresh network."""
    energy_j, horizon_s = setup.initial_charge_j, math.inf
    if setup.recharges:  # as if the whole harvest were in every battery from the start
        assert setup.site.harvest is not None and setup.settings.stop.horizon is not None
        horizon_s, proved = setup.settings.stop.horizon, None
        energy_j = energy_j + setup.site.harvest.energy_j(horizon_s) * (setup.capacity_j > 0)
    problem = setup.fresh_problem(energy_j)
    certificate = proved or relaxed_bound(problem, QUICK_ENTRIES, QUICK_LINKS)
    if math.isinf(certificate.net_s):
        return Ceiling(None, [], [])
    seconds = with_sleep(problem, certificate.net_s, always_draws=not (setup.recharges or setup.has_repairs))
    if seconds >= horizon_s:
        return Ceiling(horizon_s, [], [])
    targets = _weightiest(certificate.target_weight[setup.coverage.target_of])
    return Ceiling(
        seconds,
        [setup.site.targets.ids[target] for target in targets],
        [setup.site.sensors.ids[sensor] for sensor in _weightiest(certificate.sensor_weight)],
    )


def _weightiest(weight: Floats) -> Ints:
    heavy = np.flatnonzero(weight > 0.02 * weight.max())
    return heavy[np.argsort(-np.round(weight[heavy] / weight.max(), 6), kind="stable")][:MOST_NAMED]
