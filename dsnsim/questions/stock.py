"""What the LP of a design knows of time and energy, and what its optimum says of a real life."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from dsnsim.bounds.certificate import Pace, finite_sum, lives_s, net_power, with_sleep
from dsnsim.bounds.shifts import Shift, shifts_of
from dsnsim.bounds.supplies import supplies_of
from dsnsim.bounds.survival import mean_bound_s
from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.problem.setup import Setup

_AGES_S = np.append(0.0, portable.power(10.0, np.linspace(-3, 13, 20_000)))
_TOLERANCE = 1 + 1e-6  # HiGHS's


class Stock:
    """The LP counts whole draws and no sleep: by net draws, a device that sleeps badly would look thrifty."""

    def __init__(self, setup: Setup) -> None:
        self._setup, supplies = setup, supplies_of(setup)
        if not self._demanded_s:
            raise InputError(f"{setup.scenario.name}: no target is demanded before stop.horizon. Lengthen it.")
        stretches = [1 if supply.times_s is None else len(supply.times_s) - 1 for supply in supplies]
        energy_j = np.sum([times * supply.energy_j for times, supply in zip(stretches, supplies, strict=True)], axis=0)
        if setup.settings.has_processes:  # a choice whose batteries start empty may be charged, and must get its runs
            energy_j = np.maximum(energy_j, setup.capacity_j)
        self._always_draws = setup.settings.maintenance is None and supplies[0].always_draws
        self._net = setup.fresh_problem(energy_j)
        if supplies[0].is_endless:
            self._net = replace(self._net, drain_per_w=np.zeros(len(energy_j)))
        self.problem = replace(self._net, sleep_w=np.zeros(len(energy_j)))
        self.power = net_power(self.problem)
        self.lasts_s = lives_s(self.problem, self.power.active)

    @cached_property
    def open_share(self) -> Floats:
        """Of the demanded time, by target."""
        if (hours := self._setup.site.hours) is None:
            return np.ones(len(self.problem.demand))
        is_open = np.array([demand.is_open for demand in self._setup.demands])
        return portable.dot(is_open.T, np.bincount(hours.shift, np.diff(hours.edges_s))) / hours.demanded_s(
            hours.period_s
        )

    @cached_property
    def is_relaxation(self) -> bool:
        """Only in the ideal world, and not where the LP goes by a day's averages or a new sensor's data would count."""
        settings = self._setup.settings
        if not self._setup.traits <= IDEAL_WORLD:
            return False
        return len(shifts_of(self._setup)) == 1 and not (settings.gathers_data and settings.stop.coverage < 1)

    @cached_property
    def span_s(self) -> float:
        """The most that one unit is counted for. The LP's time can pass it, and then measures spares."""
        lives = lives_s(self.problem, np.minimum(self.power.active, self.power.relay))
        return min(self._longest_service_s, 2 * (finite_sum(lives) + finite_sum(self.lasts_s)) or DAY_S)

    def ceiling_s(self, served_s: float) -> float:
        """On the mean covered time of any choice for which the LP gives at most `served_s`."""
        if not self.is_relaxation:
            return math.inf
        if (served_s := served_s * _TOLERANCE) >= self.span_s:  # the spans may have cut it short
            return min(served_s if self.span_s == self._longest_service_s else math.inf, self._demanded_s)
        ceilings = [self._demanded_s]
        for problem, net_s in ((self.problem, served_s), (self._net, served_s * self._whole_over_net)):
            real_s = with_sleep(problem, net_s, self._always_draws)
            ceilings.append(mean_bound_s(self._setup, problem, net_s, self._always_draws, Pace(), real_s))
        return min(ceilings)

    def life_ceiling_s(self, served_s: float) -> float:
        """The same for the time in service, which takes in the hours when nothing is demanded."""
        covered_s, hours = self.ceiling_s(served_s), self._setup.site.hours
        if hours is None or not covered_s:
            return covered_s
        share, lead_s = Shift(self._setup.demands[0], hours.edges_s, np.asarray(hours.is_open.any(axis=1))).pace
        return min((covered_s + lead_s) / share, self._setup.settings.stop.horizon or math.inf)

    @cached_property
    def _demanded_s(self) -> float:
        horizon_s, hours = self._setup.settings.stop.horizon, self._setup.site.hours
        return math.inf if horizon_s is None else horizon_s if hours is None else hours.demanded_s(horizon_s)

    @cached_property
    def _longest_service_s(self) -> float:
        """On average no unit serves for longer than its mean life."""
        alive = self._setup.wear.best_survival(_AGES_S)
        if self._setup.settings.maintenance or alive[-1] > 0:
            return self._demanded_s
        return min(float(portable.dot(alive[:-1], np.diff(_AGES_S))), self._demanded_s)

    @cached_property
    def _whole_over_net(self) -> float:
        """A schedule within the batteries at net draws is within them at whole ones, once shortened by this."""
        net, usable = net_power(self._net), self._net.usable
        draws = np.append(net.active[usable], net.relay[usable & self._net.links.needs_relays])
        floors = np.append(net.floor[usable], net.floor[usable & self._net.links.needs_relays])
        return 1 + float(
            np.divide(floors, draws, out=np.where(floors > 0, np.inf, 0.0), where=draws > 0).max(initial=0)
        )
