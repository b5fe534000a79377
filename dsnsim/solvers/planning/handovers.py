"""Plays the planner's covers where a switch costs energy or takes an overlap: which comes next, and for how long."""

from collections.abc import Callable

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import NO_INDICES, Bools, Floats
from dsnsim.problem.instant import Cover, Problem
from dsnsim.solvers.planning.endurance import Endurance, Proposal, endurance_of, still_holding, switch_j
from dsnsim.solvers.planning.master import Column, Master
from dsnsim.solvers.search.switching import life_shares_per_s, switching_takes_energy, wake_j

_UNPLANNED = 1e-9  # of the plan: a shorter time is the LP's tolerance
_BRIEFEST_STINT = 1e-3  # of a full battery's life; without a floor, holds could shrink for ever
_AFTER_WAKING = 1.001  # of the wake delay: a hold ends only once its own handover has
_HOLD_PER_SWITCH = 10.0  # a hold is at least this many times the lifetime that its switch costs
# Fewer holds save switches but stray from the plan. As with lot sizes, the best hold grows as the root of a switch's
# cost: its share of the remaining plan is at least this many times the root of the share of a battery that one takes.
_HOLD_PER_ROOT_COST = 2.0
_USUAL_TURN_DEG = 90.0  # the mean between two headings at random


Planning = Callable[[Floats], Proposal | None]  # from the charges that may be spent


def handovers_matter(problem: Problem) -> bool:
    return switching_takes_energy(problem) or problem.overlap_s > 0


class Handovers:
    """Plans where changing covers costs energy or time."""

    def __init__(self) -> None:
        self._is_on_last_cover = False
        self._has_run_on = False  # whether that cover has outlasted a forecast

    def start_afresh(self) -> None:
        self._is_on_last_cover = False

    def is_over(self, problem: Problem) -> bool:
        """The last cover has run out. What is left could be used only after a gap."""
        return self._is_on_last_cover and not problem.may_fail and (problem.is_repair or not still_holding(problem))

    def next_cover(self, problem: Problem, charge_j: Floats, plan_for: Planning) -> Cover | None:
        """None leaves the leftovers to local search."""
        if self.is_over(problem):
            return Cover(NO_INDICES, NO_INDICES)
        if self._is_on_last_cover and (kept := still_holding(problem)):
            # The first forecast was cautious about routes. A second miss is not chased with ever shorter holds.
            hold_s, self._has_run_on = max(_left_s(problem, kept), problem.overlap_s * self._has_run_on), True
            return Cover(kept.options, kept.relays, hold_s)
        self._is_on_last_cover = self._has_run_on = False
        briefest_s = np.maximum(_AFTER_WAKING * problem.wake_delay_s, _BRIEFEST_STINT / life_shares_per_s(problem))
        if cover := _planned_cover(problem, charge_j, plan_for, lambda s: s.hand_over_s < briefest_s[s.sensors]):
            return cover
        if not problem.overlap_s or problem.recharges:
            return None

        # No cover can be both taken up and handed on, so look for one that just outlasts the one in force.
        kept = still_holding(problem)
        left_s = 0.0 if kept is None else _left_s(problem, kept)
        to_beat_s = _AFTER_WAKING * max(left_s, problem.overlap_s if problem.time_s else 0.0)
        if cover := _planned_cover(problem, charge_j, plan_for, lambda s: s.lasts_s <= to_beat_s):
            endurance = endurance_of(problem, np.asarray(cover.options), np.asarray(cover.relays))
            self._is_on_last_cover = not _can_hand_over(problem, endurance)
            return cover
        if kept is None:
            return None
        self._is_on_last_cover = True
        return Cover(kept.options, kept.relays, left_s)


def _left_s(problem: Problem, kept: Cover) -> float:
    """Until the cover in force empties a battery; a round if it never does."""
    left_s = endurance_of(problem, np.asarray(kept.options), np.asarray(kept.relays), is_in_force=True).end_s
    return left_s if 0 < left_s < np.inf else problem.round_s


def _planned_cover(
    problem: Problem, charge_j: Floats, plan_for: Planning, too_weak: Callable[[Endurance], Bools]
) -> Cover | None:
    """Sensors that are too weak for their part are set aside, until the plan's next cover has none."""
    spendable_j = (charge_j - wake_j(problem) * problem.drain_per_w).clip(min=0.0)
    while (proposal := plan_for(spendable_j.copy())) is not None:
        column = proposal.column
        endurance = endurance_of(problem, column.options, column.relays)
        if not (weak := too_weak(endurance)).any():
            return Cover(column.options, column.relays, _hold_s(problem, proposal.hold_s, endurance))
        if not spendable_j[endurance.sensors[weak]].any():
            return None
        spendable_j[endurance.sensors[weak]] = 0.0
    return None


def least_costly_switch(problem: Problem, master: Master) -> Proposal | None:
    """The planned cover whose switch takes the least share of its time."""
    places = np.flatnonzero(master.times_s > _UNPLANNED * master.value_s).tolist()
    losses_s = {place: _switch_loss_s(problem, master, master.columns[place]) for place in places}
    if not places:
        return None
    place = min(places, key=lambda place: losses_s[place] / master.times_s[place])
    worthwhile_s = _HOLD_PER_ROOT_COST * _usual_switch_share(problem) ** 0.5 * master.value_s
    return Proposal(master.columns[place], max(master.times_s[place], worthwhile_s, _HOLD_PER_SWITCH * losses_s[place]))


def _switch_loss_s(problem: Problem, master: Master, column: Column) -> float:
    """The lifetime that a switch costs at the plan's prices: waking, turning, and the outgoing's overlap."""
    price = (master.joule_price + master.penalty) * problem.drain_per_w
    loss_s = float(portable.dot(price[column.sensors], switch_j(problem, column.options, column.relays)))
    if problem.current is not None:
        outgoing = np.setdiff1d(problem.option_sensor[problem.current.options], column.sensors)
        outgoing_w = problem.sensing_w(problem.current.options)[outgoing]
        loss_s += problem.overlap_s * float(portable.dot(price[outgoing], outgoing_w))
    return loss_s


def _hold_s(problem: Problem, hold_s: float, endurance: Endurance) -> float:
    if not _can_hand_over(problem, endurance):
        return endurance.end_s
    if problem.recharges:  # the plan's brief holds would not repay their switches
        hold_s = max(hold_s, problem.round_s)
    if problem.links.reroutes_each_round:  # the plan cannot foresee the next round's routes
        hold_s = min(hold_s, problem.round_s)
    return float(min(max(hold_s, _AFTER_WAKING * problem.wake_delay_s), endurance.last_handover_s))


def _usual_switch_share(problem: Problem) -> float:
    """Of a battery, to wake, turn and overlap once."""
    costs, batteries = problem.switching, problem.batteries
    turning_j = np.isfinite(problem.facing_deg) * _USUAL_TURN_DEG * costs.turn_energy
    spent_j = costs.wake_energy + turning_j + problem.overlap_s * problem.active_w
    return float(spent_j[batteries].sum() / (problem.capacity_j[batteries].sum() or np.inf))


def _can_hand_over(problem: Problem, endurance: Endurance) -> bool:
    return endurance.last_handover_s >= _AFTER_WAKING * problem.wake_delay_s and endurance.last_handover_s > 0
