"""The search for a design. The LPs propose, and simulation decides among their proposals.

Where there are few choices it goes through them all, and the LPs only rule out those that cannot win.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Ints
from dsnsim.questions.advisor import Advisor
from dsnsim.questions.judge import Judge
from dsnsim.questions.market import Choice, Market
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.trials import FIRST_RUNS

_FEW = {True: 2048, False: 128}  # choices, by whether one run is enough for each
_SMALL_NETWORK = 25  # sensors. On a larger one each choice costs more, so fewer are few
_MOST_PART_CHOICES = 20_000  # met on the way to them
_LESSONS = 3
_SWAPS = {True: 60, False: 3}
_CLOSE = 0.97  # of the leader's value in the LP
_SAME = 1e-7
_GROWTH_STEPS = 8
_COST_TOLERANCE = 0.02


class Chosen(NamedTuple):
    choice: Choice | None  # None if none meets the goal
    served_bound_s: float = math.inf  # on the LP's life, for any choice that the allowance permits
    least_cost: float | None = None  # of any that meets the goal
    in_the_way: Ints | None = None  # the site's targets, if the goal is missed or there is no cover
    is_proved: bool = False  # that no choice does better


def every_choice(market: Market, allowance: Allowance, most: int, only_full: bool) -> list[Choice] | None:
    """None if there are more than `most`. A full choice leaves no room for another unit."""
    choices: list[Choice] = []
    level: list[Choice] = [()]
    met = 0
    units, costs, places = np.arange(len(market.unit_cost)), market.unit_cost, market.unit_place
    while level:
        longer: list[Choice] = []
        for choice in level:
            fits = (costs + market.cost(choice) <= allowance.budget * (1 + 1e-12)) & ~np.isin(
                places, places[list(choice)]
            )
            fits &= len(choice) != allowance.units
            choices += [] if only_full and fits.any() else [choice]
            longer += [(*choice, unit) for unit in units[fits & (units > max(choice, default=-1))].tolist()]
            if len(choices) > most or (met + len(longer) > (_MOST_PART_CHOICES if only_full else most)):
                return None
        level, met = longer, met + len(longer)
    return choices


class Chooser:
    def __init__(self, advisor: Advisor, judge: Judge) -> None:
        self._advisor, self._judge, self._market = advisor, judge, advisor.market
        self._is_exact, self._announce = judge.trials.is_exact, judge.trials.announce
        self._few = _FEW[self._is_exact] * _SMALL_NETWORK // max(self._market.existing, _SMALL_NETWORK)

    def longest(self, allowance: Allowance) -> Chosen:
        self._announce("Optimising")
        may_save = self._is_exact and allowance.budget < math.inf
        few = every_choice(self._market, allowance, self._few, only_full=not may_save)
        chosen = self._longest_of_many(allowance) if few is None else self._longest_of(few)
        if chosen.choice is not None:
            return chosen
        widest = self._advisor.widest(allowance)
        in_the_way = self._market.setup.site_targets(~self._market.met_at_best(widest))
        return chosen._replace(choice=widest, in_the_way=in_the_way)

    def cheapest(self, needed_s: float) -> Chosen:
        self._announce("Optimising")
        advisor, market = self._advisor, self._market
        start, _, least = advisor.cheapest(needed_s)
        if start is None and advisor.stock.is_relaxation:
            in_the_way = market.setup.site_targets(advisor.in_the_way(needed_s))
            return Chosen(None, in_the_way=in_the_way, is_proved=math.isinf(least))
        least = least if advisor.stock.is_relaxation else 0.0
        few = every_choice(market, Allowance(), 2 * self._few, only_full=False)
        choice = self._cheapest_of_many(start or (), least) if few is None else self._cheapest_of(few, least, needed_s)
        if choice is None:
            losses = self._judge.settle(self._everywhere())[1].losses(len(market.setup.site.targets))
            in_the_way = np.array([target for target, _ in losses.most_common()], np.int64)
            return Chosen(None, in_the_way=in_the_way, is_proved=few is not None and self._is_exact)
        choice, has_tried_all = (choice, True) if few is not None else self._undercut(choice, least, needed_s)
        is_proved = market.cost(choice) <= least * (1 + _SAME) or (has_tried_all and self._is_exact)
        return Chosen(choice, least_cost=least if advisor.stock.is_relaxation else None, is_proved=is_proved)

    def _longest_of(self, choices: list[Choice]) -> Chosen:
        served_s = {choice: self._advisor.served_s(choice) for choice in choices}
        hopeful = sorted((each for each in choices if served_s[each] > 0), key=lambda each: -served_s[each])
        if not hopeful:
            return Chosen(None, 0.0, is_proved=True)
        self._announce("Trying every choice that could win")
        best, cost, ceiling_s = hopeful[0], self._market.cost, self._advisor.stock.ceiling_s
        if not self._is_exact:
            return Chosen(self._judge.race(hopeful, FIRST_RUNS, 60 * self._judge.runs), served_s[best])
        for choice in hopeful:
            to_beat_s = self._judge.mean_s(best) * (1 - _SAME if cost(choice) < cost(best) else 1 + _SAME)
            if ceiling_s(served_s[choice]) >= to_beat_s and self._is_better(choice, best):
                best = choice
        return Chosen(best, served_s[hopeful[0]], is_proved=True)

    def _is_better(self, choice: Choice, rival: Choice) -> bool:
        """Where nothing is left to chance. Of equals, the cheaper."""
        own_s, rival_s = self._judge.mean_s(choice), self._judge.mean_s(rival)
        is_cheaper = self._market.cost(choice) < self._market.cost(rival)
        return own_s >= rival_s * (1 - _SAME) if is_cheaper else own_s > rival_s * (1 + _SAME)

    def _longest_of_many(self, allowance: Allowance) -> Chosen:
        advisor, judge, first_runs = self._advisor, self._judge, max(self._judge.runs // 8, 2)
        choice, served_s, bound_s = advisor.longest(allowance)
        if choice is None or served_s <= 0:
            return Chosen(None, max(bound_s, 0.0), is_proved=bound_s <= 0)
        proposals = [choice]
        for lesson in range(_LESSONS + 1):
            self._announce("Trying proposals")
            if lesson:
                advisor.learn(judge.sample(proposals[-1:], first_runs)[0])
            if (choice := advisor.safest(allowance).choice) is not None:
                proposals.append(choice)
        proposals = list(dict.fromkeys(reversed(proposals)))
        self._announce("Settling close calls")
        if self._is_exact:
            best = self._improved(judge.race(proposals, 1, 0), allowance, advisor.stock.ceiling_s(bound_s))
            return Chosen(best, bound_s)
        proposals += self._close_swaps(proposals[0], allowance)
        return Chosen(judge.race(list(dict.fromkeys(proposals)), first_runs, int(1.6 * judge.runs)), bound_s)

    def _swap(self, choice: Choice, unit: int, allowance: Allowance, tried: Choice = ()) -> tuple[Choice | None, float]:
        kept = tuple(other for other in choice if other != unit)
        return self._advisor.safest(allowance, kept, (unit, *tried), is_thorough=False)[:2]

    def _close_swaps(self, choice: Choice, allowance: Allowance) -> list[Choice]:
        close = _CLOSE * self._advisor.safe_value(choice)
        swaps = [self._swap(choice, unit, allowance) for unit in choice[: 2 * _SWAPS[False]]]
        best_first = sorted(swaps, key=lambda swap: -swap[1])[: _SWAPS[False]]
        return [swapped for swapped, value in best_first if swapped is not None and value >= close]

    def _improved(self, best: Choice, allowance: Allowance, ceiling_s: float) -> Choice:
        """Change one unit at a time for as long as that helps, and then give back what is not needed."""
        tried: dict[int, Choice] = {}
        for turn in range(_SWAPS[True] * bool(best)):
            if not best or self._judge.mean_s(best) >= ceiling_s * (1 - 1e-5):
                break
            unit = best[turn % len(best)]
            if (swapped := self._swap(best, unit, allowance, tried.get(unit, ()))[0]) is not None:
                tried[unit] = (*tried.get(unit, ()), *set(swapped) - set(best))
                best = swapped if self._is_better(swapped, best) else best
        for unit in reversed(self._advisor.by_worth(best)) if allowance.budget < math.inf else ():
            if not self._is_better(fewer := tuple(other for other in best if other != unit), best):
                break
            best = fewer
        return best

    def _cheapest_of(self, choices: list[Choice], least: float, needed_s: float) -> Choice | None:
        advisor, market = self._advisor, self._market
        affordable = sorted((each for each in choices if market.cost(each) >= least * (1 - _SAME)), key=market.cost)
        # The LP counts a unit for no more than its span, which a lucky run may pass.
        enough_s = min(needed_s * advisor.stock.is_relaxation, advisor.stock.span_s) * (1 - 1e-6)
        for cost, alike in itertools.groupby(affordable, key=market.cost):
            self._announce(f"Trying the choices that cost {cost:g}")
            hopeful = [each for each in alike if advisor.served_s(each) >= max(enough_s, 1e-300)]
            for choice in sorted(hopeful, key=lambda each: (-round(advisor.safe_value(each) / needed_s, 6), len(each))):
                if self._judge.settle(choice)[0]:
                    return choice
        return None

    def _cheapest_of_many(self, start: Choice, least: float) -> Choice | None:
        """Spend more until the goal is met, and then halve the gap to the last budget that missed it."""
        market = self._market
        if self._meets(start):
            return start
        step = self._cost_step
        cheapest_unit = max(float(market.unit_cost.min(initial=math.inf)), step)
        too_little, budget, best = max(market.cost(start), least) - step, market.cost(start), None
        for growth in range(_GROWTH_STEPS):
            if (best := self._within(budget)) is not None:
                break
            if growth == 2 and not self._meets(self._everywhere()):
                return None
            too_little, budget = budget, budget + max(cheapest_unit * 2**growth, 0.1 * 2**growth * market.cost(start))
        if best is None:
            best = self._least_part_of(self._everywhere())
        while (gap := market.cost(best) - too_little) > max(step * (1 + 1e-6), _COST_TOLERANCE * market.cost(best)):
            budget = Allowance(too_little + max(gap / 2, step)).spends(market)
            if (cheaper := self._within(budget)) is None:
                too_little = max(budget, too_little + step)
            else:
                best = cheaper
        return self._least_part_of(best)

    def _undercut(self, best: Choice, least: float, needed_s: float) -> tuple[Choice, bool]:
        """Let simulation look for a cheaper choice, since the LPs' proposals may all miss what they do not see.

        Also says whether it went through every cheaper one.
        """
        market = self._market
        while (cost := market.cost(best)) > least * (1 + _SAME):
            few = every_choice(market, Allowance(cost * (1 - _SAME)), 2 * self._few, only_full=False)
            if few is not None:
                cheaper = self._cheapest_of(few, least, needed_s)
                return best if cheaper is None else cheaper, True
            budget = max(cost - max(self._cost_step, _COST_TOLERANCE * cost), 0.0)
            cheaper = self._longest_of_many(Allowance(budget)).choice if budget >= least * (1 - _SAME) else None
            if cheaper is None or not self._meets(cheaper):
                break
            best = self._least_part_of(cheaper)
        return best, False

    @property
    def _cost_step(self) -> float:
        costs = self._market.unit_cost
        return self._market.cost_step or float(costs[costs > 0].min(initial=1.0)) / 10

    def _meets(self, choice: Choice) -> bool:
        self._announce(f"Trying a choice that costs {self._market.cost(choice):g}")
        meets, sample = self._judge.settle(choice)
        if not meets:
            self._advisor.learn(sample)
        return meets

    def _within(self, budget: float) -> Choice | None:
        """A choice that meets the goal. A second try knows which targets the first one lost."""
        for _ in range(2):
            if (choice := self._advisor.safest(Allowance(budget)).choice) is not None and self._meets(choice):
                return choice
        return None

    def _least_part_of(self, choice: Choice) -> Choice:
        """The fewest of its worthiest units that still meet the goal."""
        order = self._advisor.by_worth(choice)
        too_few, enough, trying = -1, len(order), len(order) - 1
        while trying > too_few:
            too_few, enough = (too_few, trying) if self._meets(tuple(sorted(order[:trying]))) else (trying, enough)
            trying = (too_few + enough) // 2
        return tuple(sorted(order[:enough]))

    def _everywhere(self) -> Choice:
        """A unit at every place."""
        allowance = Allowance(units=self._market.place_count)
        return self._advisor.safest(allowance, is_thorough=False).choice or self._advisor.widest(allowance)
