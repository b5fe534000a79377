"""What each sensor draws, given its state and the routes."""

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.network.radio import fused_radio_power, radio_power
from dsnsim.problem.setup import Setup
from dsnsim.sim.states import ACTIVE, DEPLETED, SLEEP, STATES


class Power:
    def __init__(self, setup: Setup) -> None:
        self._setup, size = setup, len(setup.site.sensors)
        self._state_w = np.column_stack([*setup.draw_w, np.zeros((size, len(STATES) - len(setup.draw_w)))])
        # Sensors that draw alike are counted together, so that the totals cost nothing for those that did not change.
        self._kind_w, kind = np.unique(self._state_w, axis=0, return_inverse=True)
        self._kind = kind.ravel()
        self._census = np.zeros(self._kind_w.shape, np.int64)
        self._census[:, SLEEP] = np.bincount(self._kind)

    def own_draw_w(self, state: Ints, sensors: Ints) -> Floats:
        """Without the radio."""
        own = state[sensors]
        return self._state_w[sensors, own] + self._setup.self_discharge_w[sensors] * (own < DEPLETED)

    def whole_draw_w(self, state: Ints, next_hop: Ints, fuses: Bools) -> Floats:
        """Of every sensor, since a stream changes the load of all on its way."""
        return self.own_draw_w(state, np.arange(len(state))) + self._radio_w(state == ACTIVE, next_hop, fuses)

    def _radio_w(self, active: Bools, next_hop: Ints, fuses: Bools) -> Floats:
        radio, links = self._setup.settings.radio, self._setup.links
        if radio is None:
            return np.zeros(len(active))
        if links.has_protocol:
            return fused_radio_power(radio, links, next_hop, active, fuses)
        return radio_power(radio, links, next_hop, active)

    def recount(self, sensors: Ints, old_state: Ints, new_state: Ints) -> None:
        first, cells = self._kind[sensors] * len(STATES), self._census.ravel()
        cells += np.bincount(first + new_state, minlength=len(cells))
        cells -= np.bincount(first + old_state, minlength=len(cells))

    @property
    def counts(self) -> Ints:
        """The sensors in each state."""
        return self._census.sum(axis=0)

    @property
    def pc_w(self) -> float:
        """The papers' PC: the sum of each sensor's own state power."""
        return float((self._kind_w * self._census).sum())
