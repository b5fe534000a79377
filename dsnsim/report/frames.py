"""Snapshots of a saved run, for the map, the animation and the replay."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.coverage.metrics import is_met
from dsnsim.network.build import build_links
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.routing import router_for
from dsnsim.results.replay import BatteryReplay, Replay
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import TargetSet
from dsnsim.sim.states import DEPLETED, IDLE


class Shown(NamedTuple):
    """The targets that are drawn: all of them, or an even sample."""

    targets: Ints
    grid_shape: tuple[int, int] | None
    stride: int
    cells: Ints | None = None  # the place of each in that grid, row by row


class Frame(NamedTuple):
    """The network at one time."""

    time_s: float
    state: Ints
    heading_deg: Floats
    next_hop: Ints
    power_w: Floats
    charge_j: Floats
    met: Bools  # true where nothing is demanded
    demanded: Bools
    fuses: Bools
    range_m: Floats  # of its level

    @property
    def cut_off(self) -> Bools:
        """Those that are awake with no route, so that what they see does not count."""
        return (self.state <= IDLE) & (self.next_hop == NO_ROUTE)

    @property
    def heads(self) -> Bools:
        """Those that fuse, but of a chain only its leader."""
        feeds_a_head = (self.next_hop >= 0) & self.fuses[self.next_hop.clip(min=0)]
        return self.fuses & ~feeds_a_head


def shown_targets(result: Result, most: int) -> Shown:
    return sample_of(site_of(result).targets, most)


def sample_of(targets: TargetSet, most: int) -> Shown:
    if targets.grid_shape is None or targets.cells is None:
        stride = math.ceil(len(targets) / most)
        return Shown(np.arange(0, len(targets), stride), None, stride)
    stride = math.ceil(math.sqrt(len(targets) / most))
    rows, columns = (np.arange(min(stride // 2, side - 1), side, stride) for side in targets.grid_shape)
    sampled = (rows[:, None] * targets.grid_shape[1] + columns).ravel()
    found = np.minimum(np.searchsorted(targets.cells, sampled), len(targets) - 1)
    cells = np.flatnonzero(targets.cells[found] == sampled)
    return Shown(found[cells], (len(rows), len(columns)), stride, cells)


def is_excused(targets: TargetSet) -> Bools:
    """Those that no sensor can see, and that count as met only by targets.cap_demand."""
    return (targets.demand == 0) & (targets.uncapped_demand > 0)


def _next_hops(result: Result, replay: Replay) -> Ints:
    """No table has the routes after the very last deaths. Whoever they orphan takes the best way that is left."""
    orphans = (replay.next_hop != NO_ROUTE) & ~replay.routed()
    if not orphans.any():
        return replay.next_hop.copy()
    router = router_for(build_links(result.scenario, site_of(result)))
    return np.where(orphans, router.next_hops(replay.awake, None), replay.next_hop)


def frames(result: Result, times_s: Floats, shown: Shown) -> Iterator[Frame]:
    replay = Replay(result, shown.targets)
    following, wanted, last_s = BatteryReplay(result, replay), set(times_s.tolist()), times_s.max()
    batteries = following.batteries
    for now, changed in replay.instants(np.concatenate([times_s, following.also_s])):
        if now > last_s:
            return
        following.follow(now, changed)
        if now in wanted:
            next_hop = _next_hops(result, replay)
            met = is_met(replay.supply(next_hop != NO_ROUTE)[0], replay.demand)
            heading = np.where(replay.awake, replay.rows.heading_deg[replay.row], np.nan)
            power = batteries.draw_w * (replay.state < DEPLETED)
            yield Frame(
                now,
                replay.state.copy(),
                heading,
                next_hop,
                power,
                batteries.charge_j(now),
                met,
                replay.asked.is_open,
                replay.rows.fuses[replay.row] & replay.awake,
                site_of(result).sensors.levels.range_m[replay.rows.level[replay.row]],
            )
