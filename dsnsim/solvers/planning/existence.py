"""Whether any cover meets the requirement: the question behind every run that ends for lost coverage."""

import math

import numpy as np

from dsnsim.core.arrays import NO_INDICES
from dsnsim.coverage.metrics import holds, is_met, met_share
from dsnsim.problem.instant import Problem
from dsnsim.solvers.planning.milp import Budget, solve_exactly
from dsnsim.solvers.search.cheapest import Prices, cheapest_cover, the_requirement
from dsnsim.solvers.search.local_search import thorough_effort

LARGEST_MILP_ENTRIES = 50_000


def cover_exists(problem: Problem) -> bool | None:
    """None if neither a cover nor a proof was found within a fixed amount of work."""
    could_be_met = is_met(problem.coverage.potential(problem.usable), problem.demand)
    if not holds(met_share(could_be_met, problem.weight), problem.required_share):
        return False
    if len(problem.option_sensor) == len(problem.usable) and problem.coverage.lists_every_way:
        return True  # nobody has a choice, so all of them together are a cover
    # Every usable sensor can be reached through the others, so relays need no thought.
    instance = the_requirement(problem).without_relays()
    free = Prices.at_any_level(problem, np.zeros(len(problem.usable)), np.zeros(len(problem.usable)))
    if len(instance.flat.option_target) > LARGEST_MILP_ENTRIES:
        rng = np.random.default_rng(0)
        return True if cheapest_cover(instance, free, NO_INDICES, thorough_effort(instance), 1, rng) else None
    outcome = solve_exactly(instance, free, Budget(nodes=500))
    return True if outcome.best is not None else False if math.isinf(outcome.lower_bound) else None
