"""The coverage that the network gives at present, whatever a solver claims."""

import numpy as np

from dsnsim.core.arrays import Bools
from dsnsim.coverage.metrics import Scores, holds, is_met, met_share, scores
from dsnsim.problem.setup import Setup
from dsnsim.sim.assignment import Assignment


class Measurement:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.met: Bools = np.zeros(len(setup.coverage.demand), np.bool_)
        self.scores = Scores(0.0, 0.0, 0.0, 0.0)
        self.quality = 0.0  # CQ
        self.holding = False  # whether the requirement holds

    def update(self, assignment: Assignment, counting: Bools) -> None:
        coverage = self._setup.coverage
        supply, self.quality = assignment.supply(coverage, counting)
        self.met, self.scores = is_met(supply, coverage.demand), scores(supply, coverage.demand, coverage.weight)
        self.holding = holds(self.scores.covered_share, self._setup.settings.stop.coverage)

    def would_hold(self, assignment: Assignment) -> bool:
        """Once every sensor of it is ready."""
        setup, coverage = self._setup, self._setup.coverage
        met = is_met(assignment.supply(coverage, setup.links.reachable(assignment.awake))[0], coverage.demand)
        return holds(met_share(met, coverage.weight), setup.settings.stop.coverage)
