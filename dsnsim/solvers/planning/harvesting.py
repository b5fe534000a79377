"""The planner under a harvest: plan the coming days and nights, and play the present one's covers in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.network.traffic import least_send_w
from dsnsim.problem.instant import Problem
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.endurance import Proposal, battery_draw_w
from dsnsim.solvers.planning.forecast import SlicedMaster, slices_ahead
from dsnsim.solvers.planning.master import Column
from dsnsim.solvers.planning.pricing import Pricing
from dsnsim.solvers.search.cheapest import the_requirement
from dsnsim.solvers.search.scarcity import forwarding_power, joule_prices

_FIRST_ITERATIONS, _LATER_ITERATIONS = 40, 4  # later plans begin with the covers of the last
_BATCH = 3  # covers for each slice, for each solve of the LP
_TIE_BREAK_SHARE = 0.05  # of a second's worth
_PUSH = 0.3  # on the price of a sensor just used, so that a batch's covers complement each other
_REPLAN_AFTER = 0.5  # of the present slice
_UNPLANNED = 1e-6  # of a round: a shorter time is the LP's tolerance
_DEPTH = 2.0  # of the search for a cover that is played at once

# An empty battery is down until it is well recharged. One that keeps a little can work as soon as the sun is up.
_RESERVE = 0.004  # of a battery, while it gains nothing
_LEAST_RESERVE = 0.0005  # the same while it gains
_BRIEFEST_HOLD = 0.002  # of a battery's life at work, or a quarter of a round if that is less
# While batteries fill, a long hold leaves its sensors low at dusk, and lets the others overflow.
_FILLING_HOLD = 0.15  # of the time until then
_BRIEFEST_FILLING, _LONGEST_FILLING = 0.015, 0.15  # of a battery's life at work


class Harvesting:
    """Plans over the harvest to come."""

    def __init__(self) -> None:
        self._master: SlicedMaster | None = None
        self._slice_end_s = 0.0
        self._left_s: Floats = np.zeros(0)  # of each placed cover's time in the present slice
        self._replan_s = 0.0
        self._planned_with = np.zeros(0, np.bool_)  # the sensors that were alive
        self._last: Column | None = None

    def start_afresh(self) -> None:
        self._replan_s = 0.0

    def propose(self, problem: Problem, charge_j: Floats, rng: Rng) -> Proposal | None:
        """`charge_j` is what may be spent. None where no cover is left above the reserves."""
        now, round_s = problem.time_s or 0.0, problem.round_s
        gain_w = _least_harvest_w(problem, round_s)
        reserve = np.where(gain_w > problem.sleep_w, _LEAST_RESERVE, _RESERVE) * (problem.harvest_factor > 0)
        spare_j = (charge_j - reserve * problem.capacity_j).clip(min=0.0)
        work_w = problem.active_w + forwarding_power(problem) + problem.self_discharge_w
        work_w = work_w + least_send_w(problem.links)
        brief_j = np.minimum(_BRIEFEST_HOLD * problem.capacity_j, round_s / 4 * work_w)
        able = replace(problem, usable=problem.links.reachable(problem.usable & (spare_j > brief_j)))
        if (instance := the_requirement(able)).is_hopeless:
            return None
        if now >= self._replan_s or (self._planned_with & ~problem.alive & (problem.charge_j > 0)).any():
            self._plan(problem, spare_j, rng)
        place, most_s = self._next_place(able), round_s
        if place is not None and self._master is not None:
            column = self._master.placed[place][1]
            most_s = self._planned_hold_s(problem, column, float(self._left_s[place]))
        elif (found := Pricing(instance, rng).cheapest(self._present_prices(able), self._last, _DEPTH)) is not None:
            column = found
        else:
            return None
        hold_s = _hold_within(problem, column, spare_j, most_s)
        if place is not None:
            self._left_s[place] -= hold_s
        self._last = column
        return Proposal(column, hold_s)

    def rest_s(self, problem: Problem) -> float:
        """How long to wait for the harvest, once no cover is left."""
        assert problem.harvest is not None
        now = problem.time_s or 0.0
        edges_s, power_w = problem.harvest.between(now, now + problem.round_s)
        rises = np.flatnonzero(power_w[1:] > power_w[0])
        return problem.round_s if not len(rises) or power_w[0] else float(edges_s[rises[0] + 1] - now)

    def _plan(self, problem: Problem, spare_j: Floats, rng: Rng) -> None:
        now, old = problem.time_s or 0.0, self._master
        slices = slices_ahead(problem, spare_j)
        will_return = ~problem.alive & (problem.harvest_factor > 0) & (problem.charge_j < problem.capacity_j / 2)
        later = replace(
            problem, alive=problem.alive | will_return, usable=problem.links.reachable(problem.alive | will_return)
        )
        scarcity = joule_prices(later)
        master = self._master = SlicedMaster(problem, slices, scarcity / scarcity.max())
        used = [] if old is None else old.in_use
        for column in used:
            for part in range(len(slices.demanded_s) if later.usable[column.sensors].all() else 0):
                master.add(part, column)
        pricings = [Pricing(the_requirement(own), rng) for own in (problem, later)]
        for _ in range(_LATER_ITERATIONS if used else _FIRST_ITERATIONS):
            if not master.solve() or master.is_ample or not self._extend(master, pricings, scarcity, rng):
                break
        else:
            master.solve()
        in_present = np.array([part == 0 for part, _ in master.placed[: len(master.times_s)]], np.bool_)
        self._left_s = master.times_s * in_present * (not master.is_ample)
        self._left_s *= min(slices.demanded_s[0] / (self._left_s.sum() or np.inf), 1.0)
        self._slice_end_s = float(slices.edges_s[1])
        length_s = self._slice_end_s - now
        self._replan_s = now + (length_s if length_s < problem.round_s else _REPLAN_AFTER * length_s)
        self._planned_with = problem.alive

    def _extend(self, master: SlicedMaster, pricings: list[Pricing], scarcity: Floats, rng: Rng) -> bool:
        """A few covers for each slice that could use more. Each is offered to the other slices too."""
        added = False
        starts: Sequence[Column | None] = master.in_use or [self._last]
        for part in np.flatnonzero(master.second_price).tolist():
            price = master.joule_price[part].copy()
            for _ in range(_BATCH):
                start = starts[int(rng.integers(len(starts)))]
                cost = start.price(scarcity) if start else float((scarcity * pricings[0].net.hungriest).max())
                unit = master.second_price[part] / (cost or np.inf)
                column = pricings[part > 0].cheapest(price + _TIE_BREAK_SHARE * unit * scarcity, start, 1.0)
                if column is None:
                    break
                for other in range(len(master.second_price)):
                    added |= master.would_help(other, column) and master.add(other, column)
                price[column.sensors] += (
                    _PUSH * (price + unit * scarcity)[column.sensors] * rng.random(len(column.sensors))
                )
        return added

    def _next_place(self, problem: Problem) -> int | None:
        """Of the covers with time left, the one whose scarce batteries are fullest."""
        if self._master is None:
            return None
        emptiness = 1 - problem.charge_j / problem.capacity_j.clip(min=1e-300)
        weight = self._master.joule_price.max(axis=0)
        weight += _TIE_BREAK_SHARE * (weight.max() or 1.0)
        scores = {}
        for place in np.flatnonzero(self._left_s > _UNPLANNED * problem.round_s).tolist():
            if problem.usable[(column := self._master.placed[place][1]).sensors].all():
                scores[place] = column.price(weight * emptiness) / (column.price(weight) or 1.0)
        return min(scores, key=scores.__getitem__, default=None)

    def _present_prices(self, problem: Problem) -> Floats:
        scarcity = joule_prices(problem)
        if self._master is None or self._master.is_ample or not (planned := self._master.joule_price[0]).any():
            return scarcity
        return planned / planned.max() + _TIE_BREAK_SHARE * scarcity / scarcity.max()

    def _planned_hold_s(self, problem: Problem, column: Column, left_s: float) -> float:
        drain = float((column.power_w / problem.capacity_j[column.sensors]).max(initial=0.0))
        life_s, most_s = 1 / drain if drain else problem.round_s, self._slice_end_s - (problem.time_s or 0.0)
        if (problem.harvest_j(problem.round_s) > problem.sleep_w * problem.round_s).any():
            most_s = min(_FILLING_HOLD * most_s, _LONGEST_FILLING * life_s)
        return max(min(left_s, most_s), _BRIEFEST_FILLING * life_s)


def _least_harvest_w(problem: Problem, seconds: float) -> Floats:
    assert problem.harvest is not None
    now = problem.time_s or 0.0
    return problem.harvest_factor * problem.harvest.between(now, now + seconds)[1].min()


def _hold_within(problem: Problem, column: Column, spare_j: Floats, most_s: float) -> float:
    """Until a battery is down to its reserve, at the least harvest in that time."""
    if problem.links.reroutes_each_round:  # the plan cannot foresee the next round's routes
        most_s = min(most_s, problem.round_s)
    net_w = battery_draw_w(problem, column) - _least_harvest_w(problem, most_s)[column.sensors]
    lasts_s = np.divide(spare_j[column.sensors], net_w, out=np.full(len(net_w), np.inf), where=net_w > 0)
    return float(lasts_s.min(initial=most_s))
