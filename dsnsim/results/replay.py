"""A saved run played back from its tables and its geometry.

It shares no code with the simulator's coverage, so the audit that rests on it is a second opinion.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.network.links import BASE, NO_ROUTE
from dsnsim.problem.calendar import demand_changes
from dsnsim.results.result import Result, site_of
from dsnsim.results.sight import Sight
from dsnsim.scenario.site.levels import Levels
from dsnsim.sim.battery import Batteries
from dsnsim.sim.records import BATTERY_COLUMNS
from dsnsim.sim.states import ACTIVE, DEPLETED, FAILED, IDLE, SLEEP, STATES

UNKNOWN = -9  # a name in a table that the site does not have


def numbered(names: pd.Series, known: dict[str, int], missing: int) -> Ints:
    codes, uniques = pd.factorize(names)
    return np.array([*(known.get(name, UNKNOWN) for name in uniques), missing])[codes]


def harvest_times(result: Result) -> Floats:
    """When the harvested power changes during the run."""
    harvest = site_of(result).harvest
    starts = (harvest.step(number)[0] for number in itertools.count()) if harvest else iter(())
    return np.array(list(itertools.takewhile(lambda start: start < result.end_s * (1 - 1e-11), starts)))


class Asked(NamedTuple):
    """What is demanded in one shift."""

    shift: int
    demand: Floats  # 0 for a target outside its hours
    is_open: Bools
    weight: Floats  # 0 too outside its hours

    def share_of(self, met: Bools) -> float:
        return 1.0 if met.all() else float(self.weight[met].sum() / self.weight.sum())


class StateRows:
    """The states table as arrays, in its own order."""

    def __init__(self, result: Result) -> None:
        table, index_of = result.states, site_of(result).sensors.index_of
        self.sensor = numbered(table["sensor"], index_of, UNKNOWN)
        self.state = numbered(table["state"], {name: code for code, name in enumerate(STATES)}, UNKNOWN)
        self.next_hop = numbered(table["next_hop"], index_of | {result.base_name: BASE}, NO_ROUTE)
        self.start_s, self.end_s, self.heading_deg, self.power_w = (
            table[name].to_numpy(float) for name in ("start_s", "end_s", "heading_deg", "power_w")
        )
        self.loss_w, self.locked_j, self.charging = (
            table[name].to_numpy(float) if name in table else np.broadcast_to(ideal, len(table))
            for name, ideal in zip(BATTERY_COLUMNS, (0.0, 0.0, 1.0), strict=True)
        )
        self.fuses = (table["fuses"] == 1).to_numpy(bool) if "fuses" in table else np.zeros(len(table), np.bool_)
        self.direction = (
            table["direction"].fillna("").to_numpy(object) if "direction" in table else np.full(len(table), "", object)
        )
        self.level = _levels_named(table, self.sensor, site_of(result).sensors.levels)


def _levels_named(table: pd.DataFrame, sensor: Ints, levels: Levels) -> Ints:
    """Of each row: the level with its range, or UNKNOWN. A row with no range has its sensor's longest."""
    if not levels.are_several or "range_m" not in table or (sensor < 0).any():
        return sensor
    range_m, first, stop = table["range_m"].to_numpy(float), levels.start[sensor], levels.start[sensor + 1]
    level = np.where(np.isnan(range_m), first, UNKNOWN)
    for rank in range(np.diff(levels.start).max()):
        tried = np.minimum(first + rank, stop - 1)
        level = np.where(np.isclose(levels.range_m[tried], range_m, rtol=1e-12, atol=0), tried, level)
    return level


class Replay:
    """Step through `instants`; the attributes then describe the network from that time on."""

    def __init__(self, result: Result, targets: Ints | None = None) -> None:
        site = site_of(result)
        targets = np.arange(len(site.targets)) if targets is None else targets
        self._result, self.rows, self.sight = result, StateRows(result), Sight(result, targets)
        size = len(site.sensors)
        self.row = np.zeros(size, np.int64)  # each sensor's row in the states table
        self.state, self.next_hop = np.full(size, SLEEP), np.full(size, NO_ROUTE)
        self._targets, self._supply = targets, np.zeros(len(targets))
        self.asked = self.asked_in(0)
        self.demand_has_changed = False  # at this instant
        self._asked_since_s = 0.0
        self._seen: dict[int, tuple[Ints, Floats, float]] = {}
        self._counted_row = np.full(size, -1)

    @property
    def awake(self) -> Bools:
        return self.state <= IDLE

    @property
    def demand(self) -> Floats:
        return self.asked.demand

    def asked_in(self, shift: int) -> Asked:
        site = site_of(self._result)
        is_open = (
            np.ones(len(self._targets), np.bool_) if site.hours is None else site.hours.demanded(shift)[self._targets]
        )
        weight = np.ones(len(is_open)) if site.targets.weight is None else site.targets.weight[self._targets]
        return Asked(shift, site.targets.demand[self._targets] * is_open, is_open, weight * is_open)

    def coming_demand(self) -> Asked:
        """The present one, or if nothing is demanded the next."""
        changes = demand_changes(site_of(self._result).hours)
        later = (self.asked_in(shift) for time_s, shift in changes if time_s > self._asked_since_s)
        return self.asked if self.asked.is_open.any() else next(later)

    def instants(self, also_s: Floats) -> Iterator[tuple[float, Ints]]:
        """Each time at which a row starts or the demand changes, and those of `also_s`, with who changes then."""
        rows = self.rows
        order = np.argsort(rows.start_s, kind="stable")
        steps = self._demand_steps()
        times = np.unique(np.concatenate([rows.start_s, also_s, list(steps)]))
        edges = np.append(np.searchsorted(rows.start_s[order], times), len(order))
        for place, now in enumerate(times.tolist()):
            starting = order[edges[place] : edges[place + 1]]
            sensors = rows.sensor[starting]
            self.row[sensors], self.state[sensors], self.next_hop[sensors] = (
                starting,
                rows.state[starting],
                rows.next_hop[starting],
            )
            if now == self._result.end_s > 0:
                sensors = self._apply_last_events(now)
            self.demand_has_changed = now in steps
            if self.demand_has_changed:
                self.asked, self._asked_since_s = self.asked_in(steps[now]), now
            yield now, sensors

    def _demand_steps(self) -> dict[float, int]:
        """A change at the very end took effect only if it had its solve."""
        result, events = self._result, self._result.events
        is_solved_at_end = ((events["time_s"] == result.end_s) & (events["kind"] == "solve")).any()
        last_s = result.end_s if is_solved_at_end else result.end_s * (1 - 1e-11)
        return dict(itertools.takewhile(lambda change: change[0] <= last_s, demand_changes(site_of(result).hours)))

    def _apply_last_events(self, now: float) -> Ints:
        """The states table has no rows of zero length, so what happens at the very end is only in the events."""
        events, index_of = self._result.events, site_of(self._result).sensors.index_of
        outcome = {"depleted": DEPLETED, "failed": FAILED, "recovered": SLEEP}
        last = events[(events["time_s"] == now) & events["kind"].isin(list(outcome))]
        sensors = numbered(last["sensor"], index_of, UNKNOWN)
        self.state[sensors], self.next_hop[sensors] = [outcome[kind] for kind in last["kind"]], NO_ROUTE
        return np.unique(sensors)

    def battery_rates(self) -> tuple[Floats, Floats, Floats]:
        """What the battery model answered for each sensor: its loss, its locked charge and its share of charging."""
        return self.rows.loss_w[self.row], self.rows.locked_j[self.row], self.rows.charging[self.row]

    def routed(self) -> Bools:
        """Whose chain of next hops reaches the base through awake sensors."""
        size = len(self.state)
        ends = np.where(self.next_hop == BASE, size, np.where(self.next_hop < 0, size + 1, self.next_hop))
        ends = np.append(np.where(self.awake, ends, size + 1), [size, size + 1])
        for _ in range(size.bit_length()):
            ends = ends[ends]
        return ends[:size] == size

    def supply(self, routed: Bools) -> tuple[Floats, float]:
        """What each target gets from the active sensors among `routed`, and the CQ."""
        wanted_row = np.where(routed & (self.state == ACTIVE), self.row, -1)
        for sensor in np.flatnonzero(wanted_row != self._counted_row).tolist():
            if sensor in self._seen:
                targets, gains, _ = self._seen.pop(sensor)
                self._supply[targets] -= gains
            if (row := wanted_row[sensor]) >= 0:
                targets, gains, _ = self._seen[sensor] = self._seen_in(row)
                self._supply[targets] += gains
        self._counted_row = wanted_row
        self._supply[np.abs(self._supply) < 1e-12] = 0.0
        return self._supply, math.fsum(quality for _, _, quality in self._seen.values())

    def supply_of(self, sensors: Bools) -> Floats:
        """What each target would get from these sensors, facing as they do."""
        supply = np.zeros(len(self.demand))
        for row in self.row[sensors].tolist():
            targets, gains, _ = self._seen_in(row)
            supply[targets] += gains
        return supply

    def chances_in(self, row: int) -> tuple[Ints, Floats]:
        """Where targets ask for chances: those in view in a row of the states, and the chance of detecting each."""
        return self._chance_sight.of(self.rows.level[row], self.rows.heading_deg[row], self.rows.direction[row])[:2]

    @cached_property
    def _chance_sight(self) -> Sight:
        return Sight(self._result, self._targets, in_chances=True)

    def _seen_in(self, row: int) -> tuple[Ints, Floats, float]:
        return self.sight.of(self.rows.level[row], self.rows.heading_deg[row], self.rows.direction[row])


class BatteryReplay:
    """The batteries along a `Replay`, whose instants must include `also_s`. A unit on mains has a capacity of 0."""

    def __init__(self, result: Result, replay: Replay) -> None:
        self._site, self._replay, sensors = site_of(result), replay, site_of(result).sensors
        charge_j = sensors.capacity_j * sensors.charge
        self.batteries = Batteries(sensors.capacity_j, charge_j, sensors.harvest_factor, sensors.on_battery)
        self.harvest_w = 0.0  # before each sensor's factor
        self._steps = {start: number for number, start in enumerate(harvest_times(result).tolist())}
        self._taken = dict(iter(result.events.dropna(subset="energy_j").groupby("time_s")))
        self.also_s = np.array([*self._steps, *self._taken])

    def follow(self, now: float, changed: Ints) -> None:
        batteries, replay = self.batteries, self._replay
        batteries.set_draw(now, changed, replay.rows.power_w[replay.row[changed]])
        batteries.set_rates(now, *replay.battery_rates())
        if self._site.harvest is not None and now in self._steps:
            self.harvest_w = self._site.harvest.step(self._steps[now])[1]
            batteries.set_harvest(now, self.harvest_w)
        if now in self._taken:  # a sensor may get a new battery and pay for a switch at one instant
            taken_j = self._taken[now].groupby("sensor")["energy_j"].sum()
            batteries.spend(now, taken_j.index.map(self._site.sensors.index_of).to_numpy(np.int64), taken_j.to_numpy())


def charges_at_the_end_j(result: Result) -> Floats:
    replay = Replay(result, NO_INDICES)
    following = BatteryReplay(result, replay)
    for now, changed in replay.instants(following.also_s):
        following.follow(now, changed)
    return following.batteries.charge_j(result.end_s)
