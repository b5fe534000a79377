"""Snapshots of a saved run, for the map, the animation and the replay."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.coverage.metrics import is_met
from dsnsim.results.replay import Replay, harvest_times
from dsnsim.results.result import Result, site_of
from dsnsim.sim.battery import Batteries
from dsnsim.sim.states import DEPLETED


class Shown(NamedTuple):
    """The targets that are drawn: all of them, or an even sample."""

    targets: Ints
    grid_shape: tuple[int, int] | None
    stride: int


class Frame(NamedTuple):
    time_s: float
    state: Ints
    heading_deg: Floats
    next_hop: Ints
    power_w: Floats
    charge_j: Floats
    harvest_w: float
    met: Bools


def shown_targets(result: Result, most: int) -> Shown:
    targets = site_of(result).targets
    if targets.grid_shape is None:
        stride = math.ceil(len(targets) / most)
        return Shown(np.arange(0, len(targets), stride), None, stride)
    stride = math.ceil(math.sqrt(len(targets) / most))
    rows, columns = (np.arange(min(stride // 2, side - 1), side, stride) for side in targets.grid_shape)
    return Shown((rows[:, None] * targets.grid_shape[1] + columns).ravel(), (len(rows), len(columns)), stride)


def frames(result: Result, times_s: Floats, shown: Shown) -> Iterator[Frame]:
    site, replay = site_of(result), Replay(result, shown.targets)
    sensors, harvest_w = site.sensors, 0.0
    batteries = Batteries(sensors.capacity_j, sensors.capacity_j * sensors.charge, sensors.harvest_factor)
    steps = {start: number for number, start in enumerate(harvest_times(result).tolist())}
    spent = dict(iter(result.events.dropna(subset="energy_j").groupby("time_s")))
    wanted, last_s = set(times_s.tolist()), times_s.max()
    for now, changed in replay.instants(np.concatenate([times_s, list(steps), list(spent)])):
        if now > last_s:
            return
        batteries.set_draw(now, changed, replay.rows.power_w[replay.row[changed]])
        if site.harvest is not None and now in steps:
            batteries.set_harvest(now, harvest_w := site.harvest.step(steps[now])[1])
        if now in spent:
            payers = spent[now]["sensor"].map(site.sensors.index_of).to_numpy(np.int64)
            batteries.spend(now, payers, spent[now]["energy_j"].to_numpy())
        if now in wanted:
            met = is_met(replay.supply(replay.routed())[0], replay.demand)
            heading = np.where(replay.awake, replay.rows.heading_deg[replay.row], np.nan)
            power = batteries.draw_w * (replay.state < DEPLETED)
            yield Frame(
                now,
                replay.state.copy(),
                heading,
                replay.next_hop.copy(),
                power,
                batteries.charge_j(now),
                harvest_w,
                met,
            )
