"""What is demanded at present, and the coverage that the network gives, whatever a solver claims."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.coverage.metrics import Scores, holds, is_met, met_share, scores
from dsnsim.problem.calendar import demand_changes
from dsnsim.problem.setup import Demand, Setup
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.chances import chances_reached

_NOTHING_DEMANDED = Scores(math.nan, math.nan, math.nan, math.nan)


class _Measured(NamedTuple):
    """What an assignment's reporting sensors give, against one demand."""

    assignment: Assignment
    key: tuple[int, bytes]  # the shift, and who counts
    supply: Floats
    quality: float
    met: Bools
    is_full: bool


class Measurement:
    """The demand in force, and how far the sensors that report meet it."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._shift = setup, 0
        self._supply = np.zeros(len(setup.coverage.demand))
        self.demand = setup.demands[0]
        self.is_demanded = bool(self.demand.is_open.any())
        self.met: Bools = np.zeros(len(self._supply), np.bool_)  # true for a target outside its hours
        self.scores = Scores(0.0, 0.0, 0.0, 0.0)
        self.quality = 0.0  # CQ
        self.reporting = 0  # the active sensors with a route
        self.chances: Floats | None = None  # of detection, if asked for: by the site's targets, NaN off their hours
        self.holding = False  # whether the requirement holds; while nothing is demanded it neither holds nor fails
        self.in_gap = True
        self.short_at_first: Bools | None = None  # as a gap began, unless the requirement has held since
        self._scores_in_full: dict[int, Scores] = {}  # by shift: those with every demand met
        self._last: _Measured | None = None
        self._changes = demand_changes(setup.site.hours)
        self.next_change_s, self._next_shift = next(self._changes)

    def change_demand(self) -> None:
        self._shift, self.demand = self._next_shift, self._setup.demands[self._next_shift]
        self.next_change_s, self._next_shift = next(self._changes)
        self.is_demanded = bool(self.demand.is_open.any())

    def update(self, assignment: Assignment, counting: Bools) -> None:
        _, _, self._supply, self.quality, self.met, is_full = self._read(assignment, counting)
        if (coverage := self._setup.coverage).evidence is not None:
            reached = chances_reached(self._setup, assignment, counting)
            self.chances = np.where(self.demand.is_open[coverage.target_of], reached, np.nan)
        self.reporting = int(np.count_nonzero(counting))
        self.scores = self._scores(is_full) if self.is_demanded else _NOTHING_DEMANDED
        self.holding = holds(self.scores.covered_share, self._setup.settings.stop.coverage)
        self.in_gap = self.is_demanded and not self.holding
        if self.holding:
            self.short_at_first = None
        elif self.in_gap and self.short_at_first is None:
            self.short_at_first = ~self.met

    def would_hold(self, assignment: Assignment) -> bool:
        """Once every sensor of it is ready. Anything will do while nothing is demanded."""
        setup = self._setup
        reading = self._read(assignment, setup.links.reachable(assignment.awake) & assignment.active)
        if reading.is_full:
            return True
        among = self._open_targets()
        return holds(met_share(reading.met[among], setup.coverage.weight[among]), setup.settings.stop.coverage)

    def coming_shortfall(self) -> tuple[Demand, Bools]:
        """The present demand, or else the next, and the targets that the present supply leaves short of it."""
        demand = self.demand if self.is_demanded else self._setup.demands[self._next_shift]
        return demand, ~is_met(self._supply, demand.amount)

    def _read(self, assignment: Assignment, counting: Bools) -> _Measured:
        """A cover is read when it is chosen, with all who will count, and seldom differs once it is in force."""
        last, key = self._last, (self._shift, counting.tobytes())
        if last is None or last.assignment is not assignment or last.key != key:
            supply, quality = assignment.supply(self._setup.coverage, counting)
            met = is_met(supply, self.demand.amount)
            last = self._last = _Measured(assignment, key, supply, quality, met, int(np.count_nonzero(met)) == len(met))
        return last

    def _scores(self, is_full: bool) -> Scores:
        if is_full and self._shift in self._scores_in_full:
            return self._scores_in_full[self._shift]
        among = self._open_targets()
        found = scores(self._supply[among], self.demand.amount[among], self._setup.coverage.weight[among])
        if is_full:
            self._scores_in_full[self._shift] = found
        return found

    def _open_targets(self) -> Bools | slice:
        return slice(None) if self._setup.site.hours is None else self.demand.is_open
