"""The network without one of its sensors or base stations, and the targets that it can then no longer serve."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from dsnsim.core.arrays import Bools, Floats, Ints, mask_of, row_entries
from dsnsim.coverage.metrics import is_met
from dsnsim.network.build import build_links
from dsnsim.network.reach import still_reachable
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Demand, Setup
from dsnsim.scenario.site.landscape import Viewpoints


@dataclass(frozen=True, eq=False)
class Damaged(Setup):
    """A setup in which some sensors are dead from the start, whatever a harvest or a visit brings."""

    dead: Ints | None = None

    def fresh_problem(self, charge_j: Floats | None = None, demand: Demand | None = None) -> Problem:
        charge_j = (self.initial_charge_j if charge_j is None else charge_j).copy()
        charge_j[self.dead] = 0.0
        return super().fresh_problem(charge_j, demand)


def without_sensors(setup: Setup, dead: Ints) -> Setup:
    return Damaged(setup.scenario, setup.site, setup.coverage, setup.links, dead=dead)


def without_station(setup: Setup, station: int) -> Setup:
    site, landscape = setup.site, setup.site.landscape
    assert site.stations is not None
    if not (kept := ~mask_of(np.array([station]), len(site.stations))).any():
        return without_sensors(setup, np.arange(len(site.sensors)))
    if landscape is not None and landscape.stations is not None:
        landscape = replace(landscape, stations=Viewpoints._make(part[kept] for part in landscape.stations))
    site = replace(site, stations=site.stations[kept], landscape=landscape)
    return replace(setup, site=site, links=build_links(setup.scenario, site))


def at_its_best(setup: Setup, demand: Demand | None = None) -> Problem:
    """With every sensor that is not dead: an empty one counts if the harvest or a visit would fill it."""
    comes_back = setup.refills | (setup.settings.maintenance is not None)
    comes_back &= ~setup.site.sensors.is_dead
    return setup.fresh_problem(np.where(comes_back, setup.capacity_j, setup.initial_charge_j), demand)


def surviving(problem: Problem, dead: Ints) -> Bools:
    """The sensors that are still usable."""
    return still_reachable(problem.links, problem.usable, problem.usable & ~mask_of(dead, len(problem.usable)), dead)


class Blinding:
    """Finds the targets whose demand is within reach of the whole network, and no longer of what is left."""

    def __init__(self, problem: Problem) -> None:
        target, sensor, gain = problem.coverage.sensor_gains
        self._problem = problem
        self._gains = csr_array((gain, (sensor, target)), (len(problem.usable), len(problem.demand)))
        self._potential = problem.coverage.potential(problem.usable)
        self._was_met = is_met(self._potential, problem.demand)

    def lost(self, usable: Bools) -> Bools:
        problem, gains = self._problem, self._gains
        entries, _ = row_entries(gains.indptr, np.flatnonzero(problem.usable & ~usable))
        taken = np.bincount(gains.indices[entries], gains.data[entries], len(problem.demand))
        return self._was_met & ~is_met(self._potential - taken, problem.demand)
