"""What each sensor draws, given its state and the routes."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.network.traffic import traffic_w
from dsnsim.problem.setup import Setup
from dsnsim.sim.states import ACTIVE, SLEEP, STATES

_NO_RADIO: Floats = np.zeros(0)


class Draws(NamedTuple):
    """Sensors that draw alike are counted together, so that the totals cost nothing for those that did not change."""

    kind: Ints  # by sensor
    state_w: Floats  # by kind and state, without the radio or self-discharge
    census: Floats  # by kind and state
    counts: Ints  # by state
    self_discharge_w: Floats  # by sensor


class Power:
    def __init__(self, setup: Setup) -> None:
        self._links, size = setup.links, len(setup.site.sensors)
        own_w = np.column_stack([*setup.draw_w, np.zeros((size, len(STATES) - len(setup.draw_w)))])
        if (own_w == own_w[0]).all():  # sorting rows is slow
            state_w, kind = own_w[:1].copy(), np.zeros(size, np.int64)
        else:
            state_w, kind = np.unique(own_w, axis=0, return_inverse=True)
        census = np.zeros(state_w.shape)
        census[:, SLEEP] = np.bincount(kind.ravel())
        self.draws = Draws(
            kind.ravel(), state_w, census, census.sum(axis=0, dtype=np.int64), setup.self_discharge_w.copy()
        )
        self._flat_w, self._flat_census = state_w.ravel(), census.ravel()

    def radio_w(self, state: Ints, next_hop: Ints, fuses: Bools) -> Floats:
        """Of every sensor, since a stream changes the load of all on its way. Empty if there is no radio."""
        return _NO_RADIO if self._links.traffic is None else traffic_w(self._links, next_hop, state == ACTIVE, fuses)

    @property
    def pc_w(self) -> float:
        """The papers' PC: the sum of each sensor's own state power."""
        return np.add.reduce(self._flat_w * self._flat_census)
