"""The search for the cheapest design that meets a goal.

It first takes more money for a longer life, which is quick and mostly true. Since a further sensor may do harm, small
choices are then tried before it gives up or calls a choice the cheapest.
"""

import itertools
import math

import numpy as np

from dsnsim.questions.advisor import Advisor
from dsnsim.questions.choosing import SAME, Chooser, Chosen, first_parts
from dsnsim.questions.judge import Judge
from dsnsim.questions.offers import Choice
from dsnsim.questions.optimiser import Allowance

_GROWTH_STEPS = 8
_COST_TOLERANCE = 0.02
_SURE_COUNTS = 3  # that are searched even where no addition was seen to do harm


class GoalSearch:
    """It seeks the least cost, and then the widest coverage."""

    def __init__(self, advisor: Advisor, judge: Judge, needed_s: float) -> None:
        self._advisor, self._judge, self._on_offer, self._needed_s = advisor, judge, advisor.on_offer, needed_s
        self._chooser = Chooser(advisor, judge)
        self._is_exact, self._announce = judge.trials.is_exact, judge.trials.announce

    def cheapest(self) -> Chosen:
        self._announce("Optimising")
        advisor, on_offer = self._advisor, self._on_offer
        start, _, least = advisor.cheapest(self._needed_s)
        if math.isinf(least) and advisor.stock.is_relaxation:
            return Chosen(
                None, in_the_way=on_offer.setup.site_targets(advisor.in_the_way(self._needed_s)), is_proved=True
            )
        least = least if advisor.stock.is_relaxation else 0.0
        if (few := self._chooser.few_choices(Allowance(), times=2)) is not None:
            choice, has_tried_all = self._cheapest_of(few, least), True
        else:
            choice, has_tried_all = self._cheapest_of_many(start or (), least), False
            choice = self._any_smaller(len(start or ()), least) if choice is None else choice
            if choice is not None:
                choice, has_tried_all = self._undercut(choice, least)
        if choice is None:
            return self._missed(has_tried_all and self._is_exact)
        is_proved = on_offer.cost(choice) <= least * (1 + SAME) or (has_tried_all and self._is_exact)
        choice = self._widened(choice)
        return Chosen(choice, least_cost=least if advisor.stock.is_relaxation else None, is_proved=is_proved)

    def within(self, allowance: Allowance) -> Chosen:
        """The longest-lived, unless it misses the goal and another is found to meet it."""
        chosen = self._chooser.longest(allowance)
        if self._is_exact or chosen.in_the_way is not None or self._meets(chosen.choice or ()):
            return chosen  # without chance, the longest life is also the nearest to the goal
        few = self._chooser.few_choices(allowance, times=2)
        surer = self._proposal_that_meets(allowance) if few is None else self._judge.first_to_meet(self._hopeful(few))
        return chosen if surer is None else Chosen(surer, chosen.served_bound_s, is_surer=True)

    def _hopeful(self, choices: list[Choice]) -> list[Choice]:
        """Those that the LP does not rule out, the safest first. Nothing at all goes before what is free."""
        advisor, needed_s = self._advisor, self._needed_s
        # The LP counts a unit for no more than its span, which a lucky run may pass.
        enough_s = max(min(needed_s * advisor.stock.is_relaxation, advisor.stock.span_s) * (1 - 1e-6), 1e-300)
        hopeful = [each for each in choices if advisor.served_s(each) >= enough_s]
        return sorted(hopeful, key=lambda each: (bool(each), -round(advisor.safe_value(each) / needed_s, 6), len(each)))

    def _cheapest_of(self, choices: list[Choice], least: float) -> Choice | None:
        cost_of = self._on_offer.cost
        affordable = sorted((each for each in choices if cost_of(each) >= least * (1 - SAME)), key=cost_of)
        for cost, alike in itertools.groupby(affordable, key=cost_of):
            self._announce(f"Trying the choices that cost {cost:g}")
            if (choice := self._judge.first_to_meet(self._hopeful(list(alike)))) is not None:
                return choice
        return None

    def _cheapest_of_many(self, start: Choice, least: float) -> Choice | None:
        """Spend more until the goal is met, and then halve the gap to the last budget that missed it."""
        on_offer = self._on_offer
        if self._meets(start):
            return start
        step = self._cost_step
        cheapest_unit = max(float(on_offer.unit_cost.min(initial=math.inf)), step)
        too_little, budget, best = max(on_offer.cost(start), least) - step, on_offer.cost(start), None
        for growth in range(_GROWTH_STEPS):
            if (best := self._proposal_that_meets(Allowance(budget))) is not None:
                break
            if growth == 2 and not self._meets(self._everywhere()):
                return None
            too_little, budget = budget, budget + max(cheapest_unit * 2**growth, 0.1 * 2**growth * on_offer.cost(start))
        best = self._least_part_of(self._everywhere()) if best is None else best
        while (gap := on_offer.cost(best) - too_little) > max(step * (1 + 1e-6), _COST_TOLERANCE * on_offer.cost(best)):
            budget = Allowance(too_little + max(gap / 2, step)).spends(on_offer)
            if (cheaper := self._proposal_that_meets(Allowance(budget))) is None:
                too_little = max(budget, too_little + step)
            else:
                best = cheaper
        return self._least_part_of(best)

    def _any_smaller(self, fewest: int, least: float) -> Choice | None:
        """For when even a unit at every place misses the goal."""
        if (choice := self._cheapest_of(self._smallest_choices(math.inf), least)) is not None:
            return choice
        judge, everywhere = self._judge, self._everywhere()
        for part in first_parts(self._advisor.by_worth(everywhere)):
            if self._meets(part):
                return part
        counts = range(max(fewest, 1), self._on_offer.place_count)
        for number, choice in enumerate(self._chooser.by_count(Allowance(), counts), 1):
            if self._meets(choice):
                return choice
            if number >= (_SURE_COUNTS if self._is_exact else 1) and not judge.beats(judge.nearest(), everywhere):
                break
        return None

    def _smallest_choices(self, budget: float) -> list[Choice]:
        """All of up to so many units as leaves them few."""
        choices: list[Choice] = [()]
        for units in range(1, self._on_offer.place_count + 1):
            if (more := self._chooser.few_choices(Allowance(budget, units))) is None or len(more) == len(choices):
                break
            choices = more
        return choices

    def _undercut(self, best: Choice, least: float) -> tuple[Choice, bool]:
        """Let simulation look for a cheaper choice, since the LPs' proposals may all miss what they do not see.

        Also says whether it went through every cheaper one.
        """
        on_offer, chooser = self._on_offer, self._chooser
        while (cost := on_offer.cost(best)) > least * (1 + SAME):
            if (few := chooser.few_choices(Allowance(cost * (1 - SAME)), times=2)) is not None:
                cheaper = self._cheapest_of(few, least)
                return best if cheaper is None else cheaper, True
            budget = max(cost - max(self._cost_step, _COST_TOLERANCE * cost), 0.0)
            cheaper = chooser.best_proposal(Allowance(budget)).choice if budget >= least * (1 - SAME) else None
            if cheaper is None or not self._meets(cheaper):
                cheaper = self._cheapest_of(self._smallest_choices(cost * (1 - SAME)), least)
            if cheaper is None:
                break
            best = self._least_part_of(cheaper)
        return best, False

    def _widened(self, best: Choice) -> Choice:
        """Of the choices that meet the goal for no more, the one with most coverage."""
        advisor, judge, allowance = self._advisor, self._judge, Allowance(self._on_offer.cost(best))
        if self._on_offer.setup.settings.stop.coverage == 1:
            return best
        rivals = self._chooser.few_choices(allowance, times=2) or [advisor.widest(allowance, self._needed_s)]
        for rival in sorted(rivals, key=advisor.most_coverage, reverse=True):
            if advisor.most_coverage(rival) <= (to_beat := judge.mean(best, "coverage") + SAME):
                break
            if self._hopeful([rival]) and judge.mean(rival, "coverage") > to_beat and self._meets(rival):
                best = rival
        return best

    def _missed(self, is_proved: bool) -> Chosen:
        self._judge.settle(self._everywhere())
        nearest = self._judge.nearest()
        losses = self._judge.settle(nearest)[1].losses(len(self._on_offer.setup.site.targets))
        in_the_way = np.array([target for target, _ in losses.most_common()], np.int64)
        return Chosen(None, in_the_way=in_the_way, is_proved=is_proved, rival=nearest)

    @property
    def _cost_step(self) -> float:
        costs = self._on_offer.unit_cost
        return self._on_offer.cost_step or float(costs[costs > 0].min(initial=1.0)) / 10

    def _meets(self, choice: Choice) -> bool:
        self._announce(f"Trying a choice that costs {self._on_offer.cost(choice):g}")
        meets, sample = self._judge.settle(choice)
        if not meets:
            self._advisor.learn(sample)
        return meets

    def _proposal_that_meets(self, allowance: Allowance) -> Choice | None:
        """A second try knows which targets the first one lost."""
        for _ in range(2):
            if (choice := self._advisor.safest(allowance).choice) is not None and self._meets(choice):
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
        allowance = Allowance(units=self._on_offer.place_count)
        return self._advisor.safest(allowance, is_thorough=False).choice or self._advisor.widest(allowance)
