"""Refuse a run that shows only on its way that it would never end. `endless.py` refuses the rest beforehand."""

import math

import numpy as np

from dsnsim.core.arrays import Floats, any_of
from dsnsim.core.errors import InputError
from dsnsim.core.wording import duration
from dsnsim.sim.failures import FailureSource
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.timetable import Timetable


class Watchdog:
    """It is shown the run after each solve, and waits `patience` solves before it believes what it sees."""

    def __init__(self, fleet: Fleet, timetable: Timetable, sources: list[FailureSource], patience: int) -> None:
        self._fleet, self._timetable, self._sources, self._patience = fleet, timetable, sources, patience
        self._all_hours_s = 0.0 if (hours := fleet.setup.site.hours) is None else hours.longest_wait_s
        self._unneeded_since = 0.0, 0  # the time and the solves when a battery was last needed
        self._undrained_j = math.nan  # the whole charge, since nothing has drained it
        self._all_back_s = 0.0  # when the sensors that were down as the drain stopped have returned
        self.undrained_solves = 0

    def while_draining(self, now: float, drain_w: Floats, solves: int, instants_left: int) -> None:
        """While the awake draw on no battery, only the last sleeper's death can bring the run to rest."""
        fleet, (since_s, solves_before), self._undrained_j = self._fleet, self._unneeded_since, math.nan
        if any_of(drain_w[fleet.roster.assignment.awake]) or fleet.measurement.in_gap or self._timetable.is_held:
            self._unneeded_since = now, solves
        elif solves - solves_before > self._patience and now > since_s + self._all_hours_s:
            deaths_s, when = fleet.deadline_s[np.isfinite(fleet.deadline_s)], fleet.setup.settings.stop.when
            last_s = deaths_s.min(initial=math.inf) if when == "first_death" else deaths_s.max(initial=now)
            last_s = min([last_s, *(source.next_s() for source in self._sources if not source.recurs)])
            if (last_s - now) * (solves - solves_before) / (now - since_s) > instants_left:
                raise InputError(
                    f"{fleet.setup.scenario.name}: the cover needs no battery, so nothing can end the run until a "
                    f"sleeper runs out at {duration(last_s)}, which is past limits.rounds. Add stop.horizon."
                )

    def while_undrained(self, now: float, solved: bool, threats: list[FailureSource]) -> None:
        """Things may keep happening, though none of them brings an end any nearer."""
        fleet = self._fleet
        charge_j = float(fleet.batteries.charge_j(now).sum())  # switching alone may still use it up
        if charge_j != self._undrained_j or not all(source.recurs for source in threats):
            self._undrained_j, self.undrained_solves = charge_j, 0
            self._all_back_s = float(fleet.deadline_s[np.isfinite(fleet.deadline_s)].max(initial=now))
        elif now >= self._all_back_s:
            self.undrained_solves += solved
        has_seen_all_hours = not self._all_hours_s or now > self._all_back_s + 3 * self._all_hours_s
        if self.undrained_solves > 2 * self._patience and has_seen_all_hours:
            cause = "failures are repaired" if threats else "the cover keeps changing"
            raise InputError(
                f"{fleet.setup.scenario.name}: by {duration(now)} no battery drains any more and {cause}, "
                "so the run would never end. Add stop.horizon."
            )
