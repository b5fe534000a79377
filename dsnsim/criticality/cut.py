"""The fewest sensors whose failure leaves no cover.

Such a set must defeat every way for the sensors to face. A MILP finds the smallest that defeats the facings known so
far, which is a lower bound. If the survivors can still cover, their facing joins the others, and it is asked again.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from dsnsim.bounds.program import Program
from dsnsim.core import highs
from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, mask_of
from dsnsim.coverage.metrics import DEMAND_SLACK, is_met
from dsnsim.criticality.covers import Facings, Undecided, suffices
from dsnsim.criticality.damage import surviving
from dsnsim.network.separators import Separators
from dsnsim.problem.instant import Problem

_ROUNDS = 200
_WORK = 5_000_000  # nodes × entries of the facings, for all the rounds together
_MOST_ENTRIES = 30_000  # with more, even the root takes minutes
_WIDTH = 0.01  # of a sensor in a flow, so that a link is wider than thousands of them


class Cut(NamedTuple):
    """Sensors whose failure leaves no cover, and how many any such set has at least."""

    sensors: Ints
    least: int


def fewest_failures(facings: Facings, deadline: float) -> Cut | None:
    """None if no failures can end coverage, as too little is demanded."""
    problem = facings.problem
    if suffices(problem, np.zeros(len(problem.demand))):
        return None
    best = min((_pruned(problem, dead) for dead in _plain_cuts(facings)), key=len)
    if not facings.known:  # it is in doubt whether even the whole network has a cover
        return Cut(np.sort(best), 0)
    is_safe, best = _out_of_danger(problem, best, deadline)
    least, work = 1, _WORK
    spared: list[Bools] = []  # sets of survivors that are a cover, so that one of each must be lost
    for _ in range(_ROUNDS):
        if least >= len(best) or work <= 0 or time.monotonic() > deadline:
            break
        dead, proved, used = _Attack(facings, spared, is_safe, len(best) - 1).smallest(least, work, deadline)
        least, work = max(least, proved), work - used
        if dead is None:
            break
        known = len(facings.known)
        try:
            if facings.for_survivors(surviving(problem, dead)) is None:
                best = dead
            elif len(facings.known) == known:  # only within the solver's tolerance had it been defeated
                spared.append(surviving(problem, dead))
        except Undecided:
            break
    if least < len(best):
        least = max(least, facings.disjoint_covers(len(best)))
    return Cut(np.sort(best), min(least, len(best)))


def _is_beyond_reach(problem: Problem, dead: Ints) -> bool:
    usable = problem.links.reachable(problem.usable & ~mask_of(dead, len(problem.usable)))
    return not suffices(problem, problem.coverage.potential(usable))


def _pruned(problem: Problem, dead: Ints) -> Ints:
    for sensor in dead[::-1]:
        if _is_beyond_reach(problem, rest := dead[dead != sensor]):
            dead = rest
    return dead


def _plain_cuts(facings: Facings) -> list[Ints]:
    """The watchers of the weakest targets, until too many are short; and the sensors next to a base station."""
    problem, (target, sensor, gain) = facings.problem, facings.problem.coverage.sensor_gains
    order = np.lexsort((-gain, target))
    target, sensor, gain, standing = target[order], sensor[order], gain[order], problem.usable.copy()
    spare = facings.instance.spare
    worth = problem.weight.clip(max=spare) if spare > 0 else np.ones(len(problem.weight))  # past it, all are enough
    while suffices(problem, supply := problem.coverage.potential(standing)):
        needed = standing[sensor] & _is_needed(target, gain * standing[sensor], supply, problem.demand)
        counts = np.bincount(target, needed, len(supply))
        can_fall = (counts > 0) & (problem.demand > DEMAND_SLACK) & (problem.weight > 0)
        weakest = np.divide(counts, worth, out=np.full(len(supply), np.inf), where=can_fall).argmin()
        standing[sensor[needed & (target == weakest)]] = False
    cuts = [np.flatnonzero(problem.usable & ~standing)]
    if problem.links.needs_relays:
        cuts.append(np.flatnonzero(problem.usable & problem.at_base))
    return cuts


def _is_needed(target: Ints, gain: Floats, supply: Floats, demand: Floats) -> Bools:
    """Of entries in order of target and then greatest gain: those that must go before their target is short."""
    before = gain.cumsum() - gain
    before -= before[np.searchsorted(target, target)]
    return is_met(supply[target] - before, demand[target])


def _out_of_danger(problem: Problem, best: Ints, deadline: float) -> tuple[Bools, Ints]:
    """The sensors that no set smaller than `best` can part from the base, and the best set after looking for such.

    A sensor with that many safe neighbours is safe. Where that rule stalls, a maximum flow decides.
    """
    links, usable, size = problem.links, problem.usable, len(problem.usable)
    is_safe, is_exposed = usable & problem.at_base, np.zeros(size, np.bool_)
    separators = Separators(links, usable) if links.needs_relays else None
    while separators and (open_ := usable & ~is_safe & ~is_exposed).any() and time.monotonic() < deadline:
        safe_around = np.bincount(links.sender, is_safe[links.graph.neighbour], size)
        if (joining := open_ & (safe_around >= len(best))).any():
            is_safe |= joining
            continue
        sensor = int(np.where(open_, safe_around, -1).argmax())
        widths, own = np.full(size, _WIDTH), mask_of(np.array([sensor]), size) * _WIDTH * (len(best) + 1)
        widths[sensor] = 2 * own[sensor]
        separator, base_side = separators.narrowest(widths, own)
        if base_side[sensor] or separator.sum() >= len(best):
            is_safe[sensor] = True
        elif _is_beyond_reach(problem, np.flatnonzero(separator)):
            best, is_exposed = _pruned(problem, np.flatnonzero(separator)), np.zeros(size, np.bool_)
        else:
            is_exposed |= usable & ~base_side & ~separator
            is_exposed[sensor] = True
    return is_safe, best


class _Attack:
    """Variables: a sensor fails; a sensor is lost, by failing or by being cut off; a target is short in a facing."""

    def __init__(self, facings: Facings, spared: list[Bools], is_safe: Bools, most: int) -> None:
        problem, self._program = facings.problem, (program := Program())
        self._facings, self._is_safe, self._most, self._short = facings, is_safe, most, [NO_INDICES]
        self._fails = program.columns(len(is_safe), problem.usable.astype(float))
        self._lost = self._fails.copy()
        links, is_exposed = problem.links, problem.usable & ~is_safe
        self._lost[is_exposed] = program.columns(int(is_exposed.sum()), 1.0)
        inward = np.flatnonzero(is_exposed[links.sender] & problem.usable[links.graph.neighbour])
        rows = program.rows(len(inward))  # a sensor that stands is lost only if each of its neighbours is
        program.put(rows, self._lost[links.sender[inward]], 1.0)
        program.put(rows, self._fails[links.sender[inward]], -1.0)
        program.put(rows, self._lost[links.graph.neighbour[inward]], -1.0)
        program.put(program.rows(1, most), self._fails, 1.0)
        for usable in spared:
            program.put(program.rows(1, -1.0), self._lost[usable], -1.0)
        self._entries = 0
        self._can_win = all(self._defeat(facing) for facing in facings.known)

    def _defeat(self, facing: Ints) -> bool:
        """Add the rows that leave it short. False if so few failures cannot."""
        program, instance = self._program, self._facings.instance
        flat, seen = instance.flat, self._facings.gains[facing].tocoo()
        order = np.lexsort((-seen.data, seen.col))
        target, sensor, gain = seen.col[order], flat.option_sensor[facing[seen.row[order]]], seen.data[order]
        size, safe_gain = len(flat.demand), gain * self._is_safe[sensor]
        needed = (safe_gain > 0) & _is_needed(
            target, safe_gain, np.bincount(target, safe_gain, size).astype(float), flat.demand
        )
        supply = np.bincount(target, gain, size).astype(float)
        is_short = ~is_met(supply, flat.demand)
        at_risk = ~is_short & (np.bincount(target, needed, size) <= self._most)
        spare = instance.spare - flat.weight[is_short].sum()
        if flat.weight[at_risk].sum() <= spare:
            return False
        # Where a target's gains are all alike, whole watchers must go.
        greatest, least = np.zeros(size), np.full(size, np.inf)
        np.maximum.at(greatest, target, gain)
        np.minimum.at(least, target, gain)
        surplus = (supply - flat.demand + DEMAND_SLACK)[at_risk] / greatest[at_risk]
        surplus = np.where((least == greatest)[at_risk], np.floor(surplus) + 1, surplus)
        short, rows, kept = program.columns(len(surplus), 1.0), program.rows(len(surplus)), at_risk[target]
        place = at_risk.cumsum()[target[kept]] - 1
        program.put(rows, short, surplus)
        program.put(rows[place], self._lost[sensor[kept]], -gain[kept] / greatest[target[kept]])
        weight = flat.weight[at_risk]
        if spare < weight[weight > 0].min():
            weight, enough = (weight > 0).astype(float), 1.0
        else:
            enough = math.floor(spare) + 1 if (weight % 1 == 0).all() else spare
        program.put(program.rows(1, -1.0), short, -np.minimum(weight / enough, 1.0))
        self._short.append(short)
        self._entries += int(kept.sum())
        return True

    def smallest(self, least: int, work: int, deadline: float) -> tuple[Ints | None, int, int]:
        """The smallest set found, how large any must be, and the work that it took."""
        if not self._can_win:
            return None, self._most + 1, 0
        if self._entries > _MOST_ENTRIES:
            return None, least, 0
        self._program.put(self._program.rows(1, -least), self._fails, -1.0)
        model: Any = self._program.model(NO_INDICES)
        fails, nodes = self._fails.astype(np.int32), work // max(self._entries, 1) + 1
        highs.checked(model.changeColsCost(len(fails), fails, np.ones(len(fails))))
        model = highs.copy_of(model, np.concatenate([fails, *self._short]), mip_max_nodes=nodes, mip_rel_gap=0.0)
        status, info = highs.run(model, deadline, is_milp=True), model.getInfo()
        if status == highs.Status.kInfeasible:
            return None, self._most + 1, 0
        has_bound = np.isfinite(info.mip_dual_bound) and (status == highs.Status.kOptimal or info.mip_node_count > 0)
        proved = min(math.ceil(info.mip_dual_bound - 1e-4), self._most + 1) if has_bound else least
        is_found = info.primal_solution_status == 2
        dead = np.flatnonzero(np.array(model.getSolution().col_value)[fails] > 0.5) if is_found else None
        return dead, proved, max(info.mip_node_count, 1) * self._entries
