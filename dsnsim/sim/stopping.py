"""Every rule by which a run ends, as docs/model.md lists them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, any_of
from dsnsim.core.errors import InputError
from dsnsim.core.wording import duration
from dsnsim.files.dates import DAY_S
from dsnsim.sim.failures import FailureSource
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.prospects import Prospects
from dsnsim.sim.recorder import Mark, Recorder
from dsnsim.sim.timetable import Timetable

# A policy may go by the clock or by chance, so a run at rest goes on for this many solves before it is believed.
# The built-in ones know only chance, and some not even that. A user's gets five weeks of the default round.
_BUILT_IN_TRIAL = 50
_OWN_POLICY_TRIAL = 5000
_INSTANTS_PER_SENSOR = 10  # beyond limits.rounds, for deaths and their solves


class Ending(NamedTuple):
    time_s: float
    reason: str
    censored: bool = False
    trial_solves: int = 0  # made after a steady state began, to confirm it, and then struck from the record


class _Rest(NamedTuple):
    """The start of a stretch in which nothing has changed."""

    time_s: float
    solves: int
    holding: bool
    mark: Mark


class StopRules:
    def __init__(
        self,
        fleet: Fleet,
        timetable: Timetable,
        sources: list[FailureSource],
        recorder: Recorder,
        is_built_in: bool,
        has_drawn: Callable[[], bool],
    ) -> None:
        self._fleet, self._timetable, self._sources, self._recorder = fleet, timetable, sources, recorder
        self._stop, self._prospects = fleet.setup.settings.stop, Prospects(fleet)
        self._instants_left = fleet.setup.settings.limits.rounds + _INSTANTS_PER_SENSOR * len(fleet.state)
        self._is_predictable = lambda: is_built_in and not has_drawn()
        self._solves = 0
        self._on_mains_since = 0.0, 0  # the time and the solves when a battery was last needed
        self._reason: str | None = None
        self._trial = _BUILT_IN_TRIAL if is_built_in else _OWN_POLICY_TRIAL
        self._rest: _Rest | None = None
        self._undrained_j = math.nan  # the whole charge, since nothing has drained it
        self._undrained_solves = 0
        self._all_back_s = 0.0  # when the sensors that were down as the drain stopped have returned

    @property
    def has_reason(self) -> bool:
        return self._reason is not None

    @property
    def has_given_up(self) -> bool:
        return self._reason == "coverage_lost"

    @property
    def resting_since_s(self) -> float | None:
        return None if self._rest is None else self._rest.time_s

    @property
    def keeps_cover_on_miss(self) -> bool:
        """Under the other rules a policy may leave targets short on purpose."""
        return self._stop.when == "coverage_lost"

    def look_for_cut(self, limit_s: float) -> None:
        """Call it once for each instant, before solving."""
        self._instants_left -= 1
        if self.look_for_first_death():
            return
        if (self._stop.horizon or math.inf) <= limit_s:
            self._reason = "horizon"
        elif self._instants_left < 0:
            self._reason = "round_limit"

    def may_pass_quietly(self) -> bool:
        """In place of `look_for_cut`, for an instant with no death and no horizon. If false, call that."""
        self._instants_left -= (may_pass := self._instants_left > 0)
        return may_pass

    def look_for_first_death(self) -> bool:
        if self._stop.when == "first_death" and self._fleet.health.death_times_s:
            self._reason = "first_death"
        return self._reason == "first_death"

    def allows_rest(self) -> bool:
        """Whether the run is sure to go on if a solve falls short now. Only a harvest is worth finding out."""
        return self._stop.when != "coverage_lost" or (
            self._fleet.setup.recharges and self._prospects.recovery_could_help()
        )

    def note_solve(self, fell_short: bool) -> None:
        self._solves += 1
        if fell_short and self._stop.when == "coverage_lost" and not self._prospects.recovery_could_help():
            self._reason = "coverage_lost"

    def ending(self, now: float, solved: bool) -> Ending | None:
        """Once the instant is settled: the run's end, for a reason found earlier or for one that shows only now."""
        fleet, reason = self._fleet, self._reason
        if reason is None and self._stop.when == "all_dead" and fleet.health.gone.all():
            reason = "all_dead"
        if reason is None:  # with a horizon the run goes on to it, so that the covered time is whole
            return self._steady_state(now, solved) if self._stop.horizon is None else None
        self._recorder.add_trace(now)
        is_cut = reason not in ("coverage_lost", "all_dead")
        return Ending(now, reason, is_cut and (fleet.measurement.holding or self._prospects.could_hold_again()))

    def _steady_state(self, now: float, solved: bool) -> Ending | None:
        fleet, timetable, holding = self._fleet, self._timetable, self._fleet.measurement.holding
        is_demanded, hours = fleet.measurement.is_demanded, fleet.setup.site.hours
        if self._rest is not None and is_demanded and self._rest.holding != holding:
            self._rest = None
        has_no_solve_to_come = math.isinf(timetable.next_s)
        if not (solved or timetable.is_paused or has_no_solve_to_come):
            return None
        if any_of(drain_w := fleet.batteries.drain_w):
            self._refuse_long_wait_for_sleepers(now, drain_w)
            self._rest, self._undrained_j = None, math.nan
            return None
        threats = self._threats()
        self._refuse_endless_run(now, solved or has_no_solve_to_come, threats)
        is_busy = bool(
            threats or timetable.is_alerted or fleet.handover.is_under_way or np.isfinite(fleet.deadline_s).any()
        )
        if is_busy or not self._undrained_solves:
            self._rest = None
        if is_busy or not is_demanded:
            return None
        if self._rest is None:
            self._recorder.add_trace(now)
            self._rest = _Rest(now, self._solves, holding, self._recorder.mark())
        is_sure = (holding and self._is_predictable()) or self._is_beyond_any_policy()
        is_sure = is_sure or (has_no_solve_to_come and hours is None)
        if is_sure and hours is None:
            self._recorder.add_trace(now)
            return Ending(now, "steady_state", holding)
        trial = 0 if is_sure else self._trial
        if self._solves - self._rest.solves < trial or (hours is not None and now < self._rest.time_s + DAY_S):
            return None
        self._recorder.go_back(self._rest.mark)
        return Ending(self._rest.time_s, "steady_state", holding, trial)

    def _is_beyond_any_policy(self) -> bool:
        return self._timetable.is_paused and not (self._fleet.health.reachable & self._fleet.setup.watchers).any()

    def _threats(self) -> list[FailureSource]:
        """The failure sources that may still strike."""
        fleet = self._fleet
        if fleet.health.gone.all():
            return []
        due = [source for source in self._sources if math.isfinite(source.next_s())]
        return [source for source in due if fleet.roster.assignment.awake.any() or not source.aims]

    def _refuse_long_wait_for_sleepers(self, now: float, drain_w: Floats) -> None:
        """While the awake draw on no battery, only the last sleeper's death can bring the run to rest."""
        fleet, (since_s, solves) = self._fleet, self._on_mains_since
        is_battery_needed = any_of(drain_w[fleet.roster.assignment.awake])
        if is_battery_needed or fleet.measurement.in_gap or self._timetable.is_held:
            self._on_mains_since = now, self._solves
        elif self._solves - solves > self._trial and now > since_s + DAY_S * (fleet.setup.site.hours is not None):
            deaths_s = fleet.deadline_s[np.isfinite(fleet.deadline_s)]
            last_s = deaths_s.min(initial=math.inf) if self._stop.when == "first_death" else deaths_s.max(initial=now)
            last_s = min([last_s, *(source.next_s() for source in self._sources if not source.recurs)])
            if (last_s - now) * (self._solves - solves) / (now - since_s) > self._instants_left:
                raise InputError(
                    f"{fleet.setup.scenario.name}: the cover needs no battery, so nothing can end the run until a "
                    f"sleeper runs out at {duration(last_s)}, which is past limits.rounds. Add stop.horizon."
                )

    def _refuse_endless_run(self, now: float, solved: bool, threats: list[FailureSource]) -> None:
        """Things keep happening, yet none of them brings an end any nearer."""
        fleet = self._fleet
        charge_j = float(fleet.batteries.charge_j(now).sum())  # switching alone may still use it up
        if charge_j != self._undrained_j or not all(source.recurs for source in threats):
            self._undrained_j, self._undrained_solves = charge_j, 0
            self._all_back_s = float(fleet.deadline_s[np.isfinite(fleet.deadline_s)].max(initial=now))
        elif now >= self._all_back_s:
            self._undrained_solves += solved
        if self._undrained_solves > 2 * self._trial and (
            fleet.setup.site.hours is None or now > self._all_back_s + 3 * DAY_S
        ):
            cause = "failures are repaired" if threats else "the cover keeps changing"
            raise InputError(
                f"{fleet.setup.scenario.name}: by {duration(now)} no battery drains any more and {cause}, "
                "so the run would never end. Add stop.horizon."
            )
