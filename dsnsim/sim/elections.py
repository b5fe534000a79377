"""A protocol's part in a run: it is asked at each round start, and whenever the awake sensors change."""

import math

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, read_only
from dsnsim.core.errors import SolverError
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.protocols.checks import completed_routes
from dsnsim.network.protocols.interface import Network
from dsnsim.problem.setup import Setup
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.clock import SAME_INSTANT


class Elections:
    """Asks the protocol for routes, and keeps its answer."""

    def __init__(self, setup: Setup) -> None:
        self._setup, size = setup, len(setup.site.sensors)
        self._protocol = setup.new_protocol()
        self._rng, self._round_s = generator(setup.settings.seed, Stream.PROTOCOL), setup.settings.policy.round
        self._unused = self._rng.bit_generator.state
        self._initial_charge_j = setup.initial_charge_j.copy()
        self._round, self._awake, self._anyone_is_awake = -1, np.zeros(size, np.bool_), False
        read_only(self._initial_charge_j, self._awake)
        self.next_hop: Ints = np.full(size, NO_ROUTE)
        self.fuses: Bools = np.zeros(size, np.bool_)

    @property
    def has_drawn(self) -> bool:
        return self._rng.bit_generator.state != self._unused

    @property
    def next_s(self) -> float:
        return (self._round + 1) * self._round_s if self._anyone_is_awake else math.inf

    def follow(self, now: float, awake: Bools | None, shortest: Ints, charge_j: Floats) -> None:
        """`awake` is None if it cannot have changed. `shortest` has a route for everyone who can have one."""
        number = math.floor(now * SAME_INSTANT**2 / self._round_s)
        if awake is not None and not np.array_equal(awake, self._awake):
            self._awake, self._anyone_is_awake = awake.copy(), bool(awake.any())
            read_only(self._awake)
        elif number == self._round:
            return
        if not self._anyone_is_awake:
            self.next_hop, self.fuses = np.full(len(shortest), NO_ROUTE), np.zeros(len(shortest), np.bool_)
            return
        setup, is_new_round, self._round = self._setup, number > self._round, number
        heads = NO_INDICES if is_new_round else np.flatnonzero(self.fuses & self._awake)
        read_only(charge_j, heads)
        network = Network(setup.links, number, is_new_round, self._awake, charge_j, self._initial_charge_j, heads)

        def illegal(rule: str) -> SolverError:
            return SolverError(f'The protocol "{setup.links.routing}" gave illegal routes at {now:g} s: {rule}.')

        routes = self._protocol.route(network, self._rng)
        self.next_hop, self.fuses = completed_routes(routes, network, shortest, setup.site.sensors.ids, illegal)
