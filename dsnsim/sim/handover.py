"""From the assignment in force to a new one, in stages that leave no target unwatched.

1. The incoming sensors wake, while all that were sensing go on as they are.
2. Those that must face another way turn, while the outgoing still sense, and no range is yet shortened.
3. The outgoing sleep.

A stage that nobody need wait for is skipped.
"""

import math

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Ints, mask_of
from dsnsim.coverage.options import Coverage
from dsnsim.problem.flat import OFF
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.clock import Precedence
from dsnsim.sim.records import Event
from dsnsim.sim.roster import Roster


class Handover:
    """The assignment that is coming in, while its stages last."""

    precedence = Precedence.OTHER

    def __init__(self, roster: Roster, coverage: Coverage) -> None:
        self._roster, self._coverage = roster, coverage
        self._goal: Assignment | None = None
        self.next_s = math.inf  # when the present stage is over

    @property
    def is_under_way(self) -> bool:
        return self._goal is not None

    @property
    def goal(self) -> Assignment:
        """The assignment that is in force, or will be."""
        return self._goal or self._roster.assignment

    def stage_towards(self, now: float, goal: Assignment) -> tuple[Assignment, Ints]:
        """What to put in force now, and the sensors that must be ready before the next stage."""
        roster, old = self._roster, self._roster.assignment
        switch, unready = roster.cost_of(now, goal), roster.ready_s > now
        sensing = old.active & ~unready
        late = goal.active & (unready | mask_of(switch.sensors[switch.time_s > 0], len(unready)))
        old_m, new_m = (self._coverage.option_range_m[each.option] for each in (old, goal))
        is_alike = old.option == goal.option
        if self._coverage.directions is None:  # an option then says only the level
            is_alike = (old.heading_deg == goal.heading_deg) & (old_m == new_m)
        if (late & ~sensing).any():
            stays, awaited = sensing & ~is_alike, late & ~sensing
        else:
            stays, awaited = sensing & (~goal.active | (~late & (new_m < old_m))), late
        if not (stays.any() and awaited.any()):
            return goal, NO_INDICES
        return _beside(goal, old, stays), np.flatnonzero(awaited)

    def note_stage(self, now: float, goal: Assignment, awaited: Ints) -> list[Event]:
        """Once that stage is in force."""
        was_under_way, is_over = self.is_under_way, not len(awaited)
        self._goal, self.next_s = (None, math.inf) if is_over else (goal, float(self._roster.ready_s[awaited].max()))
        if is_over:
            return [Event(now, "handover", None, "ends")] if was_under_way else []
        return [Event(now, "handover", None, "waits", self.next_s)]

    def strike_off(self, alive: Bools) -> None:
        self._goal = self._goal and self._goal.among(alive)


def _beside(goal: Assignment, old: Assignment, stays: Bools) -> Assignment:
    """The old relays stay too, for the sensors that do."""
    option, heading = np.where(stays, old.option, goal.option), np.where(stays, old.heading_deg, goal.heading_deg)
    return Assignment(option, heading, (goal.relay | old.awake) & (option == OFF), goal.awake | old.awake)
