"""What the sensors that are not dead for good could still do, whatever the policy."""

import numpy as np

from dsnsim.core.arrays import Bools
from dsnsim.sim.fleet import Fleet
from dsnsim.solvers.planning.existence import cover_exists


class Prospects:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._setup = fleet, fleet.setup
        self._deaths = -1  # the answers below stand until the next death
        self._within_reach: Bools = fleet.health.reachable
        self._could_hold: bool | None = None

    def could_hold_again(self) -> bool:
        """False only with a proof that no cover will exist, even once every sensor that is down is back."""
        fleet, within_reach = self._fleet, self._reachable_when_all_are_back()
        if self._could_hold is None:
            problem = self._setup.problem(~fleet.health.gone, within_reach, self._setup.capacity_j)
            self._could_hold = cover_exists(problem) is not False
        return self._could_hold

    def recovery_could_help(self) -> bool:
        """Whether returning sensors bring a watcher within reach, and with it perhaps a cover."""
        if not self._fleet.health.recovery_due:
            return False
        regained = self._reachable_when_all_are_back() & ~self._fleet.health.reachable
        return bool((regained & self._setup.watchers).any()) and self.could_hold_again()

    def _reachable_when_all_are_back(self) -> Bools:
        if (deaths := np.count_nonzero(self._fleet.health.gone)) != self._deaths:
            self._deaths, self._could_hold = int(deaths), None
            self._within_reach = self._setup.links.reachable(~self._fleet.health.gone)
        return self._within_reach
