"""Snapshots of a saved run, for the map, the animation and the replay."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.coverage.metrics import is_met
from dsnsim.results.replay import BatteryReplay, Replay
from dsnsim.results.result import Result, site_of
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
    met: Bools  # true where nothing is demanded
    demanded: Bools


def shown_targets(result: Result, most: int) -> Shown:
    targets = site_of(result).targets
    if targets.grid_shape is None:
        stride = math.ceil(len(targets) / most)
        return Shown(np.arange(0, len(targets), stride), None, stride)
    stride = math.ceil(math.sqrt(len(targets) / most))
    rows, columns = (np.arange(min(stride // 2, side - 1), side, stride) for side in targets.grid_shape)
    return Shown((rows[:, None] * targets.grid_shape[1] + columns).ravel(), (len(rows), len(columns)), stride)


def frames(result: Result, times_s: Floats, shown: Shown) -> Iterator[Frame]:
    replay = Replay(result, shown.targets)
    following, wanted, last_s = BatteryReplay(result, replay), set(times_s.tolist()), times_s.max()
    batteries = following.batteries
    for now, changed in replay.instants(np.concatenate([times_s, following.also_s])):
        if now > last_s:
            return
        following.follow(now, changed)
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
                met,
                replay.asked.is_open,
            )
