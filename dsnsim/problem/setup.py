"""Everything that is built once per run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, mask_of, read_only
from dsnsim.coverage.build import build_coverage
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.coverage.options import Coverage
from dsnsim.network.links import Links, build_links
from dsnsim.problem.caveats import excuse_notes, radio_notes
from dsnsim.problem.instant import Problem
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.series import Outages
from dsnsim.scenario.site import Site

YEAR_S = 365.25 * 86400


class StateDraws(NamedTuple):
    """Each sensor's own draw in each state, without the radio or self-discharge."""

    active: Floats
    idle: Floats
    sleep: Floats


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario, built."""

    scenario: Scenario
    site: Site  # with its demands as capped
    coverage: Coverage
    links: Links

    @property
    def settings(self) -> Settings:
        return self.scenario.settings

    @property
    def capacity_j(self) -> Floats:
        return self.site.sensors.capacity_j

    @cached_property
    def initial_charge_j(self) -> Floats:
        return self.capacity_j * self.site.sensors.charge

    @cached_property
    def draw_w(self) -> StateDraws:
        power = self.settings.power
        return StateDraws(
            *(np.full(len(self.site.sensors), watts) for watts in (power.active, power.idle, power.sleep))
        )

    @property
    def harvest_factor(self) -> Floats:
        return self.site.sensors.harvest_factor

    @cached_property
    def refills(self) -> Bools:
        """The sensors that the harvest brings back once they are empty."""
        return (self.capacity_j > 0) & (self.harvest_factor > 0) & self.recharges

    @cached_property
    def self_discharge_w(self) -> Floats:
        return self.site.sensors.battery_j * self.settings.sensors.self_discharge / YEAR_S

    @cached_property
    def watchers(self) -> Bools:
        """The sensors that can see a target that demands something."""
        target, sensor, _ = self.coverage.sensor_gains
        return mask_of(sensor[self.coverage.demand[target] > DEMAND_SLACK], self.coverage.sensor_count)

    @property
    def recharges(self) -> bool:
        return self.site.harvest is not None and bool(self.site.harvest.power_w.any())

    @property
    def has_repairs(self) -> bool:
        """Whether any failure is transient."""
        listed = [data for data in self.site.failure_data if isinstance(data, Outages)]
        return any(np.isfinite(outages.end_s).any() for outages in listed) or any(
            getattr(source, "repair", None) for source in self.settings.failures
        )

    def problem(self, alive: Bools, usable: Bools, charge_j: Floats, **moment: Any) -> Problem:
        """Copies and locks what a solver sees, so that it cannot alter the simulation."""
        settings = self.settings
        alive, usable, charge_j = alive.copy(), usable.copy(), charge_j.copy()
        read_only(alive, usable, charge_j, self.capacity_j, self.self_discharge_w)
        return Problem(
            coverage=self.coverage,
            links=self.links,
            sensor_ids=self._sensor_ids,
            demand=self.coverage.demand,
            alive=alive,
            usable=usable,
            charge_j=charge_j,
            capacity_j=self.capacity_j,
            power=settings.power,
            radio=settings.radio,
            self_discharge_w=self.self_discharge_w,
            required_share=settings.stop.coverage,
            round_s=settings.policy.round,
            may_fail=bool(settings.failures),
            recharges=self.recharges,
            **moment,
        )

    def fresh_problem(self, charge_j: Floats | None = None) -> Problem:
        charge_j = self.initial_charge_j if charge_j is None else charge_j
        return self.problem(charge_j > 0, self.links.reachable(charge_j > 0), charge_j)

    def without_failures(self, scenario: Scenario) -> "Setup":
        """The same site under a scenario that has none."""
        return replace(self, scenario=scenario, site=replace(self.site, failure_data=()))

    def site_targets(self, chosen: Bools) -> Ints:
        """The site's targets that some of the problem's stand for."""
        return np.flatnonzero(chosen[self.coverage.target_of])

    @cached_property
    def _sensor_ids(self) -> tuple[str, ...]:
        return tuple(self.site.sensors.ids)


def build_setup(scenario: Scenario) -> Setup:
    site = build_site(scenario)
    links = build_links(scenario, site)
    coverage = build_coverage(scenario, site)
    targets = replace(site.targets, demand=coverage.demand[coverage.target_of])
    notes = (*site.notes, *excuse_notes(targets), *radio_notes(scenario.settings.radio, links))
    return Setup(scenario, replace(site, targets=targets, notes=notes), coverage, links)
