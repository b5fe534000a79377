"""A scenario's ceiling on covered time, and the names behind it."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.wording import MOST_NAMED
from dsnsim.sim.model import Model
from dsnsim.solvers.ceiling import QUICK_ENTRIES, QUICK_LINKS, Certificate, relaxed_bound, with_sleep


class Ceiling(NamedTuple):
    seconds: float | None
    targets: list[str]
    sensors: list[str]


def ceiling_of(model: Model, proved: Certificate | None = None) -> Ceiling:
    """From a quick relaxation, unless the planner has already proved a bound for the fresh network."""
    energy_j, horizon_s = model.initial_charge_j, math.inf
    if model.recharges:  # as if the whole harvest were in every battery from the start
        assert model.site.harvest is not None and model.settings.stop.horizon is not None
        horizon_s, proved = model.settings.stop.horizon, None
        energy_j = energy_j + model.site.harvest.energy_j(horizon_s) * (model.capacity_j > 0)
    problem = model.fresh_problem(energy_j)
    certificate = proved or relaxed_bound(problem, QUICK_ENTRIES, QUICK_LINKS)
    if math.isinf(certificate.net_s):
        return Ceiling(None, [], [])
    seconds = with_sleep(problem, certificate.net_s, always_draws=not (model.recharges or model.has_repairs))
    if seconds >= horizon_s:
        return Ceiling(horizon_s, [], [])
    targets = _weightiest(certificate.target_weight[model.coverage.target_of])
    return Ceiling(
        seconds,
        [model.site.targets.ids[target] for target in targets],
        [model.site.sensors.ids[sensor] for sensor in _weightiest(certificate.sensor_weight)],
    )


def _weightiest(weight: Floats) -> Ints:
    heavy = np.flatnonzero(weight > 0.02 * weight.max())
    return heavy[np.argsort(-np.round(weight[heavy] / weight.max(), 6), kind="stable")][:MOST_NAMED]
