"""What can be bought, and the scenario that a choice makes.

A *unit* is a device at a candidate place, with its heading if that is to be chosen. A *choice* is a sorted tuple of
units, at most one for each place.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dsnsim.bounds.shifts import shifts_of
from dsnsim.core.arrays import Bools, Floats, Ints, mask_of
from dsnsim.core.text import text_column
from dsnsim.coverage.build import build_coverage
from dsnsim.coverage.metrics import holds, is_met, met_share
from dsnsim.coverage.optics import camera_notes
from dsnsim.network.build import build_links
from dsnsim.problem.caveats import excuse_notes, excused, link_notes, sensing_caveats
from dsnsim.problem.setup import Setup
from dsnsim.scenario.candidates import build_offers, only
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.arrays import CoverageRows, Site
from dsnsim.scenario.standalone import standalone
from dsnsim.solvers.planning.existence import cover_exists
from dsnsim.study.randomness import has_random_demands

Choice = tuple[int, ...]

EVERY_OPTION = -1


@dataclass(frozen=True, eq=False)
class UnitsOnOffer:
    """A site with every unit that could be bought for it."""

    setup: Setup  # of the existing sensors and every offer at once
    existing: int  # they come first
    place: Ints  # of each of the setup's sensors; -1 if it exists
    unit_sensor: Ints
    unit_option: Ints  # the one that its heading fixes, or EVERY_OPTION
    lists_targets: bool  # their demands are not what the keys would give again

    @cached_property
    def unit_place(self) -> Ints:
        return self.place[self.unit_sensor]

    @cached_property
    def unit_cost(self) -> Floats:
        return self.setup.site.sensors.cost[self.unit_sensor]

    @cached_property
    def place_count(self) -> int:
        return len(np.unique(self.unit_place))

    @cached_property
    def cost_step(self) -> float:
        """Every cost is a whole number of it; 0 if there is no such round step."""
        cents = self.unit_cost * 100
        is_round = np.abs(cents - cents.round()).max(initial=0.0) < 1e-6 and cents.max(initial=0.0) < 1e15
        return math.gcd(*cents.round().astype(np.int64).tolist()) / 100 if is_round else 0.0

    def cost(self, choice: Iterable[int]) -> float:
        return math.fsum(self.unit_cost[list(choice)])

    def present(self, choice: Iterable[int]) -> Bools:
        return mask_of(self.unit_sensor[list(choice)], len(self.place)) | (self.place < 0)

    def met_at_best(self, choice: Choice) -> Bools:
        """The targets that would get enough if every sensor with a route turned to them."""
        return is_met(_potential(self.setup, self.place, self._options(choice)), self.setup.coverage.demand)

    @cached_property
    def unexcused(self) -> "UnitsOnOffer":
        """With the demands that targets.cap_demand lowered restored; itself if there are none."""
        setup, targets = self.setup, self.setup.site.targets
        if not excused(targets)["excused_targets"]:
            return self
        site = replace(setup.site, targets=replace(targets, demand=targets.uncapped_demand))
        coverage = replace(setup.coverage, demand=_whole_demand(setup), memo={})
        return replace(self, setup=replace(setup, site=site, coverage=coverage))

    def only_excused(self, choice: Choice) -> Bools:
        """The targets that could be met only because less is asked of them."""
        if self.unexcused is self:
            return np.zeros(len(self.setup.coverage.demand), np.bool_)
        return self.met_at_best(choice) & ~self.unexcused.met_at_best(choice)

    def excused_share(self, choice: Choice) -> float:
        return float(np.average(self.only_excused(choice), weights=self.setup.coverage.weight))

    def may_have_cover(self, choice: Choice, is_sure: bool = False) -> bool:
        """At every hour. With `is_sure`, a search that ends in doubt counts as no."""
        setup, usable = self.setup, self.setup.links.reachable(self.present(choice))
        utility = csr_array(setup.coverage.utility.multiply(self._options(choice)[:, None]))
        utility.eliminate_zeros()
        narrowed = replace(setup, coverage=replace(setup.coverage, utility=utility, memo={}))
        problems = (narrowed.problem(usable, usable, setup.capacity_j, shift.demand) for shift in shifts_of(setup))
        return all(not is_sure if exists is None else exists for exists in map(cover_exists, problems))

    def _options(self, choice: Choice) -> Bools:
        """Those of the sensors that have a route, as they are aimed."""
        owner, units = self.setup.coverage.option_sensor, np.array(choice, np.int64)
        aimed = units[self.unit_option[units] != EVERY_OPTION]
        is_aimed = mask_of(self.unit_sensor[aimed], len(self.place))[owner]
        is_routed = self.setup.links.reachable(self.present(choice))[owner]
        return is_routed & (~is_aimed | mask_of(self.unit_option[aimed], len(owner))[self.setup.coverage.option_aim])

    def is_enough(self, met: Bools) -> bool:
        return holds(met_share(met, self.setup.coverage.weight), self.setup.settings.stop.coverage)

    def site_with(self, choice: Choice) -> Site:
        site, units = self.setup.site, np.array(choice, np.int64)
        rows = np.append(np.arange(self.existing), self.unit_sensor[units])
        sensors, options = only(site.sensors, rows), self.unit_option[units]
        aimed = np.flatnonzero(options != EVERY_OPTION)
        sensors.heading_deg[self.existing + aimed] = self.setup.coverage.option_heading_deg[options[aimed]]
        if not site.sensors.placed:  # a table has positions in all its rows or in none
            sensors = replace(sensors, xy=np.full((len(rows), 2), np.nan), lat_lon=None)
        if (pairs := site.coverage) is not None:
            kept = np.flatnonzero(np.isin(pairs.sensor, rows))
            directions = [pairs.direction[row] for row in kept.tolist()]
            pairs = CoverageRows(
                np.searchsorted(rows, pairs.sensor[kept]), pairs.target[kept], directions, pairs.utility[kept]
            )
        return replace(site, sensors=sensors, coverage=pairs)

    def scenario_with(self, choice: Choice) -> Scenario:
        return standalone(self.setup.scenario, self.site_with(choice), self.lists_targets)

    def table(self, units: Iterable[int]) -> pd.DataFrame:
        """In the given order."""
        sensors, listed = self.setup.site.sensors, np.array(list(units), np.int64)
        chosen, options = only(sensors, self.unit_sensor[listed]), self.unit_option[listed]
        heading = np.where(options == EVERY_OPTION, chosen.heading_deg, self.setup.coverage.option_heading_deg[options])
        is_fixed = (options != EVERY_OPTION) | (
            (chosen.directions == 1) & (chosen.fov_deg < 360) & (chosen.range_m > 0)
        )
        table = {"id": text_column(chosen.ids), "x": chosen.xy[:, 0], "y": chosen.xy[:, 1]}
        if chosen.lat_lon is not None:
            table |= {"lat": chosen.lat_lon[:, 0], "lon": chosen.lat_lon[:, 1]}
        devices = text_column([name or None for name in chosen.device or [""] * len(listed)])
        return pd.DataFrame(
            table
            | {
                "device": devices,
                "cost": chosen.cost,
                "heading": np.where(is_fixed & self.setup.settings.has_sight, heading, np.nan),
            }
        )


def _whole_demand(setup: Setup) -> Floats:
    np.maximum.at(demand := setup.coverage.demand.copy(), setup.coverage.target_of, setup.site.targets.uncapped_demand)
    return demand


def _potential(setup: Setup, place: Ints, is_offered: Bools) -> Floats:
    """What each target could get from these options, with one unit at each place."""
    coverage, pairs = setup.coverage, setup.coverage.utility.tocoo()
    spot = np.where(place < 0, np.arange(len(place)), len(place) + place)[coverage.option_sensor]
    kept, size = is_offered[pairs.row], len(coverage.demand)
    distinct, pair = np.unique(spot[pairs.row[kept]] * size + pairs.col[kept], return_inverse=True)
    np.maximum.at(gain := np.zeros(len(distinct)), pair, pairs.data[kept])
    return np.bincount(distinct % size, gain, size).astype(float)


def beyond_any_choice(on_offer: UnitsOnOffer) -> Bools:
    """The targets that would be short even with a unit at every place."""
    setup = on_offer.setup
    is_offered = setup.links.reachable(np.ones(len(on_offer.place), np.bool_))[setup.coverage.option_sensor]
    return ~is_met(_potential(setup, on_offer.place, is_offered), setup.coverage.demand)


def units_on_offer(scenario: Scenario) -> UnitsOnOffer:
    site, existing, place, is_aimed = build_offers(scenario)
    is_capped = scenario.settings.targets.cap_demand
    scenario = scenario.with_values({"targets.cap_demand": False} if is_capped else {})
    setup = Setup(scenario, site, build_coverage(scenario, site), build_links(scenario, site))
    setup = (_capped(setup, place) if is_capped else setup).with_notes(
        [
            *link_notes(scenario.settings, site.sensors, setup.links),
            *sensing_caveats(site.targets, setup.coverage),
            *camera_notes(site),
        ]
    )
    coverage, links = setup.coverage, setup.links
    sees = (coverage.utility @ (_whole_demand(setup) > 0).astype(float) > 0) & coverage.option_maximal
    sees = mask_of(coverage.option_aim[sees], len(sees))  # a unit has a heading, and any of its levels
    watches = mask_of(coverage.option_sensor[sees], len(place))
    may_relay = (links.needs_relays or links.traffic is not None) & (
        (np.diff(links.graph.start) > 0) | links.joins_every_pair
    )
    is_useful = (place >= 0) & (watches | may_relay) & links.reachable(np.ones(len(place), np.bool_))
    aimed = np.flatnonzero(sees & (is_aimed & is_useful)[coverage.option_sensor])
    whole = np.flatnonzero(is_useful & ~(is_aimed & watches))
    sensor = np.append(coverage.option_sensor[aimed], whole)
    option, order = np.append(aimed, np.full(len(whole), EVERY_OPTION)), np.argsort(sensor, kind="stable")
    return UnitsOnOffer(
        setup, existing, place, sensor[order], option[order], is_capped or has_random_demands(scenario.settings)
    )


def _capped(setup: Setup, place: Ints) -> Setup:
    """Once for all choices: if the cap followed each, the one that saw least would last longest."""
    coverage, has_existing = setup.coverage, bool((place < 0).any())
    is_offered = (place < 0)[coverage.option_sensor] | (not has_existing)
    demand = np.minimum(coverage.demand, _potential(setup, place, is_offered))
    targets = replace(setup.site.targets, demand=demand[coverage.target_of])
    giver = "the existing sensors" if has_existing else "all the candidates"
    notes = [
        f"targets.cap_demand was applied once, to what {giver} "
        "can give, and the design keeps those demands. Without it, the design would serve the excused targets too.",
        *excuse_notes(targets, is_capped=True),
    ]
    capped = replace(
        setup, site=replace(setup.site, targets=targets), coverage=replace(coverage, demand=demand, memo={})
    )
    return capped.with_notes(notes)
