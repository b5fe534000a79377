"""What each sensor draws, given its state and the routes; and the most that it could."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.models.battery import rates_of
from dsnsim.network.traffic import greatest_traffic_w, traffic_w
from dsnsim.problem.flat import OFF
from dsnsim.problem.setup import Setup
from dsnsim.sim.battery import Batteries
from dsnsim.sim.states import ACTIVE, DEPLETED, SLEEP, STATES

_NOTHING: Floats = np.zeros(0)


class Draws(NamedTuple):
    """Sensors that draw alike are counted together, so that the totals cost nothing for those that did not change."""

    kind: Ints  # by sensor, at its latest level
    option_level: Ints
    level_kind: Ints
    state_w: Floats  # by kind and state, without the radio or self-discharge
    census: Floats  # by kind and state
    counts: Ints  # by state
    self_discharge_w: Floats  # by sensor


class PowerModel:
    """The run's one model of power."""

    def __init__(self, setup: Setup, batteries: Batteries, new_at_s: Floats) -> None:
        self._setup, self._batteries, self._new_at_s = setup, batteries, new_at_s
        self._links, self._battery = setup.links, setup.battery
        levels, sensors = setup.coverage.levels, setup.site.sensors
        own_w = np.zeros((len(levels.sensor), len(STATES)))  # by level and state
        own_w[:, :DEPLETED] = np.column_stack(
            [levels.active_w, sensors.idle_w[levels.sensor], sensors.sleep_w[levels.sensor]]
        )
        if (own_w == own_w[0]).all():  # sorting rows is slow
            state_w, kind = own_w[:1].copy(), np.zeros(len(own_w), np.int64)
        else:
            state_w, kind = np.unique(own_w, axis=0, return_inverse=True)
        kinds = kind.ravel()[levels.start[:-1]], setup.coverage.option_level.copy(), kind.ravel()
        census = np.zeros(state_w.shape)
        census[:, SLEEP] = np.bincount(kinds[0], minlength=len(state_w))
        self.draws = Draws(*kinds, state_w, census, census.sum(axis=0, dtype=np.int64), setup.self_discharge_w.copy())
        self._flat_w, self._flat_census = state_w.ravel(), census.ravel()

    def extra_w(self, now: float, state: Ints, option: Ints, next_hop: Ints, fuses: Bools) -> Floats:
        """Beyond the states' own draws: the traffic, and what a real battery loses. Empty if there is neither.

        It is of every sensor, since a stream changes the load of all on its way.
        """
        extra_w = _NOTHING if self._links.traffic is None else traffic_w(self._links, next_hop, state == ACTIVE, fuses)
        if self._battery is None:
            return extra_w
        extra_w, is_alive, draws = extra_w if len(extra_w) else np.zeros(len(state)), state < DEPLETED, self.draws
        kind = np.where(option == OFF, draws.kind, draws.level_kind[draws.option_level[option]])
        draw_w = draws.state_w[kind, state] + draws.self_discharge_w * is_alive + extra_w
        rates = rates_of(self._battery, draw_w, now - self._new_at_s, self._setup.on_battery)
        loss_w = (rates.drain_w - draw_w) * is_alive
        self._batteries.set_rates(now, loss_w, (1 - rates.available) * self._setup.capacity_j, rates.charging)
        return extra_w + loss_w

    @property
    def pc_w(self) -> float:
        """The papers' PC: the sum of each sensor's own state power."""
        return np.add.reduce(self._flat_w * self._flat_census)


def hungriest_state_w(setup: Setup) -> Floats:
    """With self-discharge, and without the traffic."""
    (_, idle_w, sleep_w), levels = setup.draw_w, setup.coverage.levels
    active_w = levels.greatest(levels.active_w)
    return np.max([active_w * ~setup.coverage.only_relays, idle_w, sleep_w], axis=0) + setup.self_discharge_w


def greatest_draw_w(setup: Setup) -> Floats:
    """No policy can drain a battery faster: its hungriest state, a switch in each round, and everyone's data."""
    links, switching, draw_w = setup.links, setup.settings.switching, hungriest_state_w(setup)
    can_turn = (
        len(setup.coverage.option_sensor) > len(setup.coverage.levels.sensor) or setup.coverage.directions is None
    )
    if len(draw_w) > 1 or setup.site.hours is not None:  # a lone sensor is never rested
        draw_w = draw_w + (switching.wake_energy + 180 * switching.turn_energy * can_turn) / setup.settings.policy.round
    may_relay = (np.diff(links.graph.start) > 0) | links.joins_every_pair
    draw_w = draw_w + greatest_traffic_w(links, may_relay * max(int(setup.watchers.sum()) - 1, 0))
    if setup.battery is None:
        return draw_w
    return rates_of(setup.battery, draw_w, setup.site.sensors.age_s.copy(), setup.on_battery).drain_w
