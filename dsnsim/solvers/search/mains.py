"""Mains units cost nothing, so prices alone neither find a cover of them nor keep the needless ones asleep."""

from dataclasses import replace

import numpy as np

from dsnsim.core.arrays import NO_INDICES, mask_of
from dsnsim.coverage.metrics import is_met
from dsnsim.problem.flat import flatten
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.search.cheapest import CoverInstance, Found, Prices, cheapest_cover
from dsnsim.solvers.search.turning_down import turned_down
from dsnsim.solvers.search.weighting import Effort

_RELAY_SHARE = 0.5  # of an active unit's price: a unit that need only relay does not sense


def mains_cover(instance: CoverInstance, effort: Effort, rng: Rng) -> Found | None:
    """A cover of few mains units and no battery, if one is found."""
    problem, flat = instance.problem, instance.flat
    usable = problem.usable & problem.is_mains
    if instance.needs_relays:
        usable = problem.links.reachable(usable)
    if not usable.any():
        return None
    if flat.weight[~is_met(problem.coverage.potential(usable)[flat.target], flat.demand)].sum() > instance.spare:
        return None
    narrowed = replace(problem, usable=usable)
    targets = mask_of(flat.target, len(problem.demand))
    instance = replace(instance, problem=narrowed, flat=flatten(narrowed, targets, maximal_only=True))
    prices = Prices.at_any_level(problem, np.ones(len(usable)), np.full(len(usable), _RELAY_SHARE))
    start = NO_INDICES if problem.current is None else np.asarray(problem.current.options)
    found = cheapest_cover(instance, prices, start, effort, 1, rng)
    return found and turned_down(instance, prices, without_needless_mains(instance, prices, found))._replace(price=0.0)


def without_needless_mains(instance: CoverInstance, prices: Prices, found: Found) -> Found:
    """No mains unit senses if the instance is met without it, nor relays if all are connected without it."""
    problem, flat, options = instance.problem, instance.flat, found.options
    awake = mask_of(np.append(problem.option_sensor[options], found.relays), len(problem.usable))
    if not (awake & problem.is_mains).any():
        return found
    supply = problem.supply(options)
    owner = problem.option_sensor[options]
    relays_for_less = prices.relay[owner] <= prices.active[flat.option_level[options]]
    for option in options[problem.is_mains[owner] & (relays_for_less | (not instance.needs_relays))]:
        rest = supply - problem.supply([option])
        if flat.weight[~is_met(rest[flat.target], flat.demand)].sum() <= instance.spare:
            supply, options = rest, options[options != option]
    active, relays = mask_of(problem.option_sensor[options], len(awake)), NO_INDICES
    if instance.needs_relays:
        for relay in np.flatnonzero(awake & ~active):
            awake[relay] = False
            awake[relay] = not problem.links.reachable(awake)[active].all()
        relays = np.flatnonzero(awake & ~active)
    return Found(options, relays, prices.of(problem, options, relays))
