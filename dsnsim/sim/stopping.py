"""Every rule by which a run ends, as docs/model.md lists them."""

import math

from dsnsim.sim.clock import AT_ONCE, Instant, Precedence
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.prospects import Prospects
from dsnsim.sim.records import Ending
from dsnsim.sim.steady_state import SteadyState

_INSTANTS_PER_SENSOR = 10  # beyond limits.rounds, for deaths and their solves


class StopRules:
    """As an actor it makes the cuts: the horizon, the first death and the limit on rounds."""

    precedence = Precedence.HORIZON

    def __init__(self, fleet: Fleet, steady_state: SteadyState) -> None:
        self._fleet, self._steady_state, self._prospects = fleet, steady_state, Prospects(fleet)
        self._stop = fleet.setup.settings.stop
        self._horizon_s = self._stop.horizon or math.inf
        self._instants_left = fleet.setup.settings.limits.rounds + _INSTANTS_PER_SENSOR * len(fleet.state)
        self._fatal_deaths_s = fleet.health.death_times_s if self._stop.when == "first_death" else []
        self._reason: str | None = None

    @property
    def has_reason(self) -> bool:
        return self._reason is not None

    @property
    def has_given_up(self) -> bool:
        return self._reason == "coverage_lost"

    @property
    def keeps_cover_on_miss(self) -> bool:
        """Under the other rules a policy may leave targets short on purpose."""
        return self._stop.when == "coverage_lost"

    @property
    def next_s(self) -> float:
        return AT_ONCE if self._fatal_deaths_s or self._instants_left < 0 else self._horizon_s

    def act(self, instant: Instant) -> None:
        instant.is_cut = True
        if not self.look_for_first_death():
            self._reason = "horizon" if self._horizon_s <= instant.limit_s else "round_limit"

    def count_instant(self) -> None:
        self._instants_left -= 1

    def may_pass_quietly(self) -> bool:
        """In place of `count_instant`, for one in which no actor is due. If false, it must be settled in full."""
        self._instants_left -= (may_pass := self._instants_left > 0)
        return may_pass

    def look_for_first_death(self) -> bool:
        if self._fatal_deaths_s:
            self._reason = "first_death"
        return self._reason == "first_death"

    def allows_rest(self) -> bool:
        """Whether the run is sure to go on if a solve falls short now. Only a harvest is worth finding out."""
        return self._stop.when != "coverage_lost" or (
            self._fleet.setup.recharges and self._prospects.recovery_could_help()
        )

    def note_solve(self, fell_short: bool) -> None:
        self._steady_state.solves += 1
        if fell_short and self._stop.when == "coverage_lost" and not self._prospects.recovery_could_help():
            self._reason = "coverage_lost"

    def ending(self, now: float, solved: bool) -> Ending | None:
        """Once the instant is settled: the run's end, for a reason found earlier or for one that shows only now."""
        fleet, reason = self._fleet, self._reason
        if reason is None and self._stop.when == "all_dead" and fleet.health.gone.all():
            reason = "all_dead"
        if reason is None:  # with a horizon the run goes on to it, so that the covered time is whole
            return self._steady_state.ending(now, solved, self._instants_left) if self._stop.horizon is None else None
        is_cut = reason not in ("coverage_lost", "all_dead")
        return Ending(now, reason, is_cut and (fleet.measurement.holding or self._prospects.could_hold_again()))
