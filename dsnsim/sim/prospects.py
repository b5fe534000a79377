"""What the sensors that are not gone could still do, whatever the policy."""

from dsnsim.core.arrays import Bools
from dsnsim.problem.setup import Demand
from dsnsim.sim.fleet import Fleet
from dsnsim.solvers.planning.existence import cover_exists


class Prospects:
    """Whether a cover could exist again, which decides if a run is lost or only cut short."""

    def __init__(self, fleet: Fleet) -> None:
        self._health, self._measurement, self._setup = fleet.health, fleet.measurement, fleet.setup
        self._gone_count = -1  # the answers below stand until it changes
        self._within_reach: Bools = fleet.health.reachable
        self._could_meet: dict[bytes, bool] = {}

    def could_hold_again(self) -> bool:
        """False only with a proof that no cover will exist at any hour, even once every sensor that is down is back."""
        return any(demand.is_open.any() and self._could_be_met(demand) for demand in self._setup.demands)

    def recovery_could_help(self) -> bool:
        """Whether returning sensors bring a watcher within reach, and with it perhaps a cover."""
        if not self._health.recovery_due:
            return False
        demand, regained = self._measurement.demand, self._reachable_when_all_are_back() & ~self._health.reachable
        return bool((regained & demand.watchers).any()) and self._could_be_met(demand)

    def _could_be_met(self, demand: Demand) -> bool:
        within_reach, key = self._reachable_when_all_are_back(), demand.is_open.tobytes()
        if key not in self._could_meet:
            problem = self._setup.problem(~self._health.gone, within_reach, self._setup.capacity_j, demand)
            self._could_meet[key] = cover_exists(problem) is not False
        return self._could_meet[key]

    def _reachable_when_all_are_back(self) -> Bools:
        if self._health.gone_count != self._gone_count:
            self._gone_count, self._could_meet = self._health.gone_count, {}
            self._within_reach = self._setup.links.reachable(~self._health.gone)
        return self._within_reach
