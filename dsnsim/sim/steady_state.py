"""Tell when a run with no horizon has come to rest: no battery drains, and nothing is due."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import any_of
from dsnsim.sim.failures import FailureSource
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.records import Ending
from dsnsim.sim.timetable import Timetable
from dsnsim.sim.watchdog import Watchdog

# A policy may go by the clock or by chance, so a run at rest goes on for this many solves before it is believed.
# The built-in ones know only chance, and some not even that. A user's gets five weeks of the default round.
_BUILT_IN_TRIAL = 50
_OWN_POLICY_TRIAL = 5000


class _Rest(NamedTuple):
    """The start of a stretch in which nothing has changed."""

    time_s: float
    solves: int
    holding: bool


class SteadyState:
    """A rest is on trial until enough solves have changed nothing. The run then ends where the rest began."""

    def __init__(
        self,
        fleet: Fleet,
        timetable: Timetable,
        sources: list[FailureSource],
        is_built_in: bool,
        has_drawn: Callable[[], bool],
    ) -> None:
        self._fleet, self._timetable, self._sources = fleet, timetable, sources
        self._is_predictable = lambda: is_built_in and not has_drawn()
        self._trial = _BUILT_IN_TRIAL if is_built_in else _OWN_POLICY_TRIAL
        self._watchdog = Watchdog(fleet, timetable, sources, self._trial)
        self._rest: _Rest | None = None
        self.solves = 0  # in the whole run
        self.on_rest: list[Callable[[float], None]] = []  # called when one begins

    @property
    def since_s(self) -> float | None:
        return None if self._rest is None else self._rest.time_s

    def ending(self, now: float, solved: bool, instants_left: int) -> Ending | None:
        fleet, timetable, holding = self._fleet, self._timetable, self._fleet.measurement.holding
        if self._rest is not None and fleet.measurement.is_demanded and self._rest.holding != holding:
            self._rest = None
        has_no_solve_to_come = math.isinf(timetable.next_s)
        if not (solved or timetable.is_paused or has_no_solve_to_come):
            return None
        if any_of(drain_w := fleet.batteries.drain_w):
            self._watchdog.while_draining(now, drain_w, self.solves, instants_left)
            self._rest = None
            return None
        threats = self._threats()
        self._watchdog.while_undrained(now, solved or has_no_solve_to_come, threats)
        is_busy = bool(
            threats or timetable.is_alerted or fleet.handover.is_under_way or np.isfinite(fleet.deadline_s).any()
        )
        if is_busy or not self._watchdog.undrained_solves:
            self._rest = None
        if is_busy or not fleet.measurement.is_demanded:
            return None
        if self._rest is None:
            self._rest = _Rest(now, self.solves, holding)
            for listener in self.on_rest:
                listener(now)
        return self._verdict(now, self._rest, has_no_solve_to_come)

    def _verdict(self, now: float, rest: _Rest, has_no_solve_to_come: bool) -> Ending | None:
        hours = self._fleet.setup.site.hours
        is_sure = (rest.holding and self._is_predictable()) or self._is_beyond_any_policy()
        if (is_sure or has_no_solve_to_come) and hours is None:
            return Ending(now, "steady_state", rest.holding)
        trial = 0 if is_sure else self._trial
        if self.solves - rest.solves < trial or (hours is not None and now < rest.time_s + hours.longest_wait_s):
            return None
        return Ending(rest.time_s, "steady_state", rest.holding, trial)

    def _is_beyond_any_policy(self) -> bool:
        return self._timetable.is_paused and not (self._fleet.health.reachable & self._fleet.setup.watchers).any()

    def _threats(self) -> list[FailureSource]:
        """The failure sources that may still strike."""
        if self._fleet.health.gone.all():
            return []
        due = [source for source in self._sources if math.isfinite(source.next_s())]
        return [source for source in due if self._fleet.roster.assignment.awake.any() or not source.aims]
