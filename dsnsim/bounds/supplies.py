"""The most energy that the batteries can hold in each part of a run, given the harvest and the visits."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.problem.setup import Setup


class Supply(NamedTuple):
    """Each stretch between two of `times_s` has at most `energy_j` to spend."""

    energy_j: Floats
    times_s: Floats | None  # None for a whole run, whatever its horizon
    always_draws: bool  # no sensor that is out comes back within a stretch
    is_endless: bool = False  # the energy is renewed as often as it is needed


def supplies_of(setup: Setup) -> list[Supply]:
    maintenance, horizon_s = setup.settings.maintenance, setup.settings.stop.horizon
    energy_j, always_draws = setup.initial_charge_j, not setup.has_repairs
    if maintenance is None and not setup.recharges:
        return [Supply(energy_j, None, always_draws)]
    assert horizon_s is not None
    whole_s = np.array([0.0, horizon_s])
    if maintenance is not None and maintenance.every is None:
        return [Supply(setup.capacity_j, whole_s, always_draws=False, is_endless=True)]
    every_s = horizon_s if maintenance is None or maintenance.every is None else maintenance.every
    times_s = np.append(np.arange(0.0, horizon_s, every_s).clip(max=horizon_s), horizon_s)
    if setup.recharges:  # as if the whole harvest and every visit's batteries were there from the start
        assert setup.site.harvest is not None
        harvest_j = setup.site.harvest.energy_j(horizon_s) * setup.harvest_factor * setup.refills
        return [Supply(energy_j + harvest_j + (len(times_s) - 2) * setup.capacity_j, whole_s, always_draws=False)]
    if len(times_s) == 2 or np.array_equal(energy_j, setup.capacity_j):
        return [Supply(energy_j, times_s, always_draws)]
    return [Supply(energy_j, times_s[:2], always_draws), Supply(setup.capacity_j, times_s[1:], always_draws)]
