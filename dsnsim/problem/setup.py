"""Everything that is built once per run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, lock, locked_property, mask_of, read_only
from dsnsim.coverage.build import build_coverage, coverage_notes
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.coverage.optics import camera_notes
from dsnsim.coverage.options import Coverage
from dsnsim.models import catalogue, traits
from dsnsim.models.battery import REAL_BATTERY, BatteryModel, IdealBattery, rates_of
from dsnsim.models.link import LOSSES
from dsnsim.models.traits import Trait
from dsnsim.network.build import build_links
from dsnsim.network.links import Links
from dsnsim.network.protocols.catalogue import built_in_protocol
from dsnsim.network.protocols.interface import RoutingProtocol
from dsnsim.network.reach import reachable_before_run
from dsnsim.problem.caveats import excuse_notes, link_notes, sensing_caveats, visit_notes
from dsnsim.problem.instant import Problem
from dsnsim.problem.wear import Wear, wear_of
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.site.series import Outages

_NOMINAL_J = 72_000.0  # for a site with no battery at all


class Demand(NamedTuple):
    """What is asked of the network in one shift."""

    amount: Floats  # 0 for a target outside its hours
    is_open: Bools
    required_share: float  # stop.coverage of the open targets, as a share of all with the others counted as met
    watchers: Bools  # the sensors that can give something to a target that demands something


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario, built."""

    scenario: Scenario
    site: Site  # with its demands as capped
    coverage: Coverage
    links: Links
    own_protocol: Callable[[], RoutingProtocol] | None = None  # makes the user's, which no scenario can

    def __post_init__(self) -> None:
        lock(self.site)  # users' code is shown parts of it

    @cached_property
    def settings(self) -> Settings:
        return self.scenario.settings

    @cached_property
    def capacity_j(self) -> Floats:
        """A unit on mains counts as a battery that is always full, and as large as any."""
        sensors = self.site.sensors
        return np.where(sensors.is_mains, sensors.capacity_j.max() or _NOMINAL_J, sensors.capacity_j)

    @cached_property
    def on_battery(self) -> Floats:
        return self.site.sensors.on_battery

    @cached_property
    def battery(self) -> BatteryModel | None:
        """None for the ideal one, whose answer the kernels know without asking."""
        model = catalogue.battery_model(self.scenario)
        return None if type(model) is IdealBattery else model

    @locked_property
    def drain_per_w(self) -> Floats:
        """What each battery loses at the start for each watt that it draws while active."""
        if self.battery is None:
            return self.on_battery
        draw_w = self.site.sensors.active_w
        drain_w = rates_of(self.battery, draw_w, self.site.sensors.age_s.copy(), self.on_battery).drain_w
        return self.on_battery * np.divide(drain_w, draw_w, out=np.ones(len(draw_w)), where=drain_w * draw_w > 0)

    @cached_property
    def traits(self) -> frozenset[Trait]:
        """Those that the keys ask for, those that the models' answers show, and those that the models name."""
        settings, links = self.settings, self.links
        used = np.append(np.ones(len(links.length_m), np.bool_), links.graph.at_base)
        found = {
            traits.HARVEST: self.recharges,
            traits.VISITS: settings.maintenance is not None,
            traits.REPAIRS: self.has_repairs,
            traits.HOURS: self.site.hours is not None,
            traits.TRAFFIC: links.traffic is not None,
            traits.FUSION: links.has_protocol,
            traits.OWN_PROCESS: settings.has_processes,
            LOSSES: bool((links.hops.delivery[used] < 1).any()),
            REAL_BATTERY: self.battery is not None,
        }
        named = (trait for model in (links.model, self.battery) for trait in getattr(model, "traits", ()))
        return self.coverage.traits.union((*(trait for trait, is_so in found.items() if is_so), *named))

    @cached_property
    def initial_charge_j(self) -> Floats:
        return self.capacity_j * self.site.sensors.charge * ~self.site.sensors.is_dead

    @cached_property
    def draw_w(self) -> tuple[Floats, Floats, Floats]:
        """Active at the longest range, idle and asleep, without the radio or self-discharge."""
        return self.site.sensors.active_w, self.site.sensors.idle_w, self.site.sensors.sleep_w

    @property
    def harvest_factor(self) -> Floats:
        return self.site.sensors.harvest_factor

    @cached_property
    def refills(self) -> Bools:
        """The sensors that the harvest brings back once they are empty."""
        return (self.site.sensors.capacity_j > 0) & (self.harvest_factor > 0) & self.recharges

    @property
    def self_discharge_w(self) -> Floats:
        return self.site.sensors.self_discharge_w

    @cached_property
    def faces_a_way(self) -> Bools:
        """The sensors for which turning takes time and energy: all but the discs."""
        return (self.site.sensors.fov_deg < 360) | (self.coverage.sight is None)

    @cached_property
    def demands(self) -> list[Demand]:
        """One for each shift of `site.hours`; without hours, the one that always applies."""
        coverage, hours, share = self.coverage, self.site.hours, self.settings.stop.coverage
        if hours is None:
            return [Demand(coverage.demand, np.ones(len(coverage.demand), np.bool_), share, self.watchers)]
        demands = []
        for shift in range(hours.shift_count):
            is_open = mask_of(coverage.target_of[hours.demanded(shift)], len(coverage.demand))
            read_only(amount := coverage.demand * is_open)
            open_share = float(coverage.weight[is_open].sum() / coverage.weight.sum())
            demands.append(
                Demand(
                    amount, is_open, share if is_open.all() else 1 - (1 - share) * open_share, self._watchers_of(amount)
                )
            )
        return demands

    @cached_property
    def watchers(self) -> Bools:
        """The sensors that can see a target that demands something at some hour."""
        return self._watchers_of(self.coverage.demand)

    def _watchers_of(self, demand: Floats) -> Bools:
        target, sensor, _ = self.coverage.sensor_gains
        return mask_of(sensor[demand[target] > DEMAND_SLACK], self.coverage.sensor_count)

    @cached_property
    def recharges(self) -> bool:
        harvest = self.site.harvest
        return harvest is not None and bool(
            harvest.power_w.any() and (self.harvest_factor * self.site.sensors.capacity_j).any()
        )

    @cached_property
    def wear(self) -> Wear:
        return wear_of(self.settings, self.site)

    @property
    def has_repairs(self) -> bool:
        """Whether any failure is transient."""
        listed = [data for data in self.site.failure_data if isinstance(data, Outages)]
        return any(np.isfinite(outages.end_s).any() for outages in listed) or any(
            getattr(source, "repair", None) for source in self.settings.live_failures
        )

    def problem(
        self,
        alive: Bools,
        usable: Bools,
        charge_j: Floats,
        demand: Demand | None = None,
        awake: Bools | None = None,
        facing_deg: Floats | None = None,
        age_s: Floats | None = None,
        **moment: Any,
    ) -> Problem:
        """Copies and locks what a solver sees, so that it cannot alter the simulation.

        Without `demand` every target is demanded, whatever its hours.
        """
        alive, usable, charge_j = alive.copy(), usable.copy(), charge_j.copy()
        awake = np.zeros(len(alive), np.bool_) if awake is None else awake.copy()
        facing_deg = (self.site.sensors.heading_deg if facing_deg is None else facing_deg) * self._one_if_facing
        age_s = self.site.sensors.age_s if age_s is None else age_s
        read_only(alive, usable, charge_j, awake, facing_deg, age_s)
        moment.update(alive=alive, usable=usable, charge_j=charge_j, awake=awake, facing_deg=facing_deg, age_s=age_s)
        if demand is not None:
            moment["demand"], moment["required_share"] = demand.amount, demand.required_share
        return Problem(self._lasting_fields, **moment)

    def fresh_problem(self, charge_j: Floats | None = None, demand: Demand | None = None) -> Problem:
        charge_j = self.initial_charge_j if charge_j is None else charge_j
        return self.problem(charge_j > 0, reachable_before_run(self.links, charge_j > 0), charge_j, demand)

    def new_protocol(self) -> RoutingProtocol:
        return built_in_protocol(self.scenario) if self.own_protocol is None else self.own_protocol()

    def with_notes(self, notes: list[str]) -> "Setup":
        return replace(self, site=replace(self.site, notes=(*self.site.notes, *notes)))

    def without_failures(self, scenario: Scenario) -> "Setup":
        """The same site under a scenario that has none."""
        return replace(self, scenario=scenario, site=replace(self.site, failure_data=()))

    def site_targets(self, chosen: Bools) -> Ints:
        """The site's targets that some of the problem's stand for."""
        return np.flatnonzero(chosen[self.coverage.target_of])

    @locked_property
    def _target_xy(self) -> Floats:
        return self.site.targets.xy[np.unique(self.coverage.target_of, return_index=True)[1]]

    @cached_property
    def _one_if_facing(self) -> Floats:
        return np.where(self.faces_a_way, 1.0, np.nan)

    @cached_property
    def _lasting_fields(self) -> dict[str, Any]:
        """What all of a run's problems share."""
        settings, sensors, harvest_factor = self.settings, self.site.sensors, self.harvest_factor * self.refills
        read_only(self.capacity_j, harvest_factor, relay_w := sensors.idle_w + sensors.relaying_w)
        return {
            "coverage": self.coverage,
            "links": self.links,
            "sensor_ids": tuple(sensors.ids),
            "sensor_xy": sensors.xy if sensors.placed else None,
            "target_xy": self._target_xy if self.site.targets.placed else None,
            "demand": self.coverage.demand,
            "capacity_j": self.capacity_j,
            "power": settings.power,
            "active_w": sensors.active_w,
            "idle_w": sensors.idle_w,
            "sleep_w": sensors.sleep_w,
            "relay_w": relay_w,
            "drain_per_w": self.drain_per_w,
            "largest_j": float(self.capacity_j.max()) or 1.0,
            "traits": self.traits,
            "radio": settings.radio,
            "self_discharge_w": self.self_discharge_w,
            "required_share": settings.stop.coverage,
            "round_s": settings.policy.round,
            "switching": settings.switching,
            "wake_delay_s": settings.policy.wake_delay,
            "overlap_s": settings.policy.wake_delay if settings.policy.handover == "overlap" else 0.0,
            "may_fail": bool(settings.live_failures),
            "recharges": self.recharges,
            "harvest": self.site.harvest,
            "harvest_factor": harvest_factor,
            "hours": self.site.hours,
            "horizon_s": settings.stop.horizon,
            "wear": self.wear,
            "gathers_data": settings.gathers_data,
        }


def build_setup(scenario: Scenario) -> Setup:
    site = build_site(scenario)
    links = build_links(scenario, site)
    coverage = build_coverage(scenario, site)
    targets = replace(site.targets, demand=coverage.demand[coverage.target_of])
    notes = (
        *site.notes,
        *excuse_notes(targets, scenario.settings.targets.cap_demand),
        *camera_notes(site),
        *coverage_notes(scenario, coverage),
        *sensing_caveats(targets, coverage),
        *link_notes(scenario.settings, site.sensors, links),
        *visit_notes(scenario.settings),
    )
    return Setup(scenario, replace(site, targets=targets, notes=notes), coverage, links)
