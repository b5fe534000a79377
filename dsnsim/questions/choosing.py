"""The search for the best design within an allowance. The LPs propose, and simulation decides among their proposals.

Where there are few choices it goes through them all, and the LPs only rule out those that cannot win. The LPs never
lose by a further sensor, but a solver may, so smaller choices are tried as well.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Ints
from dsnsim.questions.advisor import Advisor
from dsnsim.questions.judge import Judge
from dsnsim.questions.offers import Choice, UnitsOnOffer
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.trials import FIRST_RUNS

SAME = 1e-7
_FEW = {True: 2048, False: 128}  # choices, by whether one run is enough for each
_SMALL_NETWORK = 25  # sensors. On a larger one each choice costs more, so fewer are few
_MOST_PART_CHOICES = 20_000  # met on the way to them
_LESSONS = 3
_SWAPS = {True: 60, False: 3}
_CLOSE = 0.97  # of the leader's value in the LP
_DROPS = {True: 12, False: 1}  # units that it tries to do without, at least
_PATIENCE = 3  # counts in a row that bring no gain


class Chosen(NamedTuple):
    """The outcome of a search."""

    choice: Choice | None  # None if none meets the goal
    served_bound_s: float = math.inf  # on the LP's life, for any choice that the allowance permits
    least_cost: float | None = None  # of any that meets the goal
    in_the_way: Ints | None = None  # the site's targets, if the goal is missed or there is no cover
    is_proved: bool = False  # that no choice does better
    rival: Choice | None = None  # the best that uses up the allowance, if it lost; or the nearest to a missed goal
    is_surer: bool = False  # it was taken for the goal's sake, in place of the longest-lived


def every_choice(on_offer: UnitsOnOffer, allowance: Allowance, most: int, only_full: bool) -> list[Choice] | None:
    """None if there are more than `most`. A full choice leaves no room for another unit."""
    choices: list[Choice] = []
    level: list[Choice] = [()]
    met = 0
    units, costs, places = np.arange(len(on_offer.unit_cost)), on_offer.unit_cost, on_offer.unit_place
    while level:
        longer: list[Choice] = []
        for choice in level:
            fits = (costs + on_offer.cost(choice) <= allowance.budget * (1 + 1e-12)) & ~np.isin(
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
    """It seeks the longest life, then the widest coverage, and then the least cost."""

    def __init__(self, advisor: Advisor, judge: Judge) -> None:
        self._advisor, self._judge, self._on_offer = advisor, judge, advisor.on_offer
        self._is_exact, self._announce = judge.trials.is_exact, judge.trials.announce
        self._few = _FEW[self._is_exact] * _SMALL_NETWORK // max(self._on_offer.existing, _SMALL_NETWORK)

    def few_choices(self, allowance: Allowance, only_full: bool = False, times: float = 1) -> list[Choice] | None:
        """All that it allows, unless they are too many to try."""
        return every_choice(self._on_offer, allowance, int(times * self._few), only_full)

    def longest(self, allowance: Allowance) -> Chosen:
        self._announce("Optimising")
        chosen = self.best_full(allowance)
        full = chosen.choice or ()
        self._announce("Trying fewer additions")
        if (few := self.few_choices(allowance, times=2)) is None:
            best, is_proved = self._pared(full, allowance), False
        else:
            others = set(few) - set(self.few_choices(allowance, only_full=True) or [full])
            best, is_proved = self._best_of(sorted(others), allowance, full), self._is_exact
        chosen = chosen._replace(choice=best, is_proved=is_proved, rival=None if best == full else full)
        if self._judge.mean(best) or self._judge.sample([best], self._judge.runs)[0]["covered_s"].any():
            return chosen
        return chosen._replace(in_the_way=self._unmet(best), is_proved=is_proved or chosen.served_bound_s <= 0)

    def best_full(self, allowance: Allowance) -> Chosen:
        """Among the choices that leave no room for more, or those that the LPs propose."""
        if (few := self.few_choices(allowance, only_full=True)) is None:
            return self.best_proposal(allowance)
        self._announce("Trying every choice that could win")
        return Chosen(self._best_of(few, allowance), max(map(self._advisor.served_s, few)))

    def best_proposal(self, allowance: Allowance) -> Chosen:
        advisor, judge, first_runs = self._advisor, self._judge, max(self._judge.runs // 8, 2)
        choice, served_s, bound_s = advisor.longest(allowance)
        if choice is None or served_s <= 0:
            return Chosen(advisor.widest(allowance), max(bound_s, 0.0))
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
        else:
            proposals += self._close_swaps(proposals[0], allowance)
            best = judge.race(list(dict.fromkeys(proposals)), first_runs, int(1.6 * judge.runs))
        if judge.mean(best, "coverage") < 1:
            served_s = min(judge.mean(best), advisor.served_s(best))
            best = self._better(advisor.widest(allowance, served_s), best, allowance)
        return Chosen(self._with_fewer_excuses(best, allowance), bound_s)

    def _with_fewer_excuses(self, best: Choice, allowance: Allowance) -> Choice:
        """Keep as few of its units as the life needs, and spend the rest on the excused targets."""
        if not self._on_offer.excused_share(best):
            return best
        for kept in reversed(first_parts(self._advisor.by_worth(best))):
            if (wider := self._better(self._advisor.widest_unexcused(allowance, kept), best, allowance)) != best:
                return wider
        return best

    def by_count(self, allowance: Allowance, counts: range) -> Iterator[Choice]:
        """The best choice of ever more units, for as long as that gains."""
        units, best, patience = counts.start, None, _PATIENCE
        while units in counts and patience:
            choice = self.best_full(allowance._replace(units=units)).choice or ()
            yield choice
            patience -= 1
            if best is None or self._judge.beats(choice, best):
                best, patience = choice, _PATIENCE
            units += max(units // 2, 1)

    def _best_of(self, choices: list[Choice], allowance: Allowance, holder: Choice | None = None) -> Choice:
        """The `holder` stays unless one of them beats it."""
        advisor, judge = self._advisor, self._judge
        ranks = {each: (advisor.served_s(each), advisor.most_coverage(each)) for each in choices}
        hopeful = sorted(choices, key=ranks.__getitem__, reverse=True)
        best = hopeful[0] if holder is None else holder
        if self._is_exact or not any(served_s for served_s, _ in ranks.values()):
            for choice in hopeful:
                if choice != best and self._could_beat(choice, best, allowance):
                    best = self._better(choice, best, allowance)
            return best
        hopeful = [each for each in hopeful if ranks[each][0]]
        if holder is None:
            return judge.race(hopeful, FIRST_RUNS, 60 * judge.runs)
        to_beat_s = judge.mean(holder) * (1 - SAME)
        if hopeful := [each for each in hopeful if advisor.stock.ceiling_s(ranks[each][0]) >= to_beat_s]:
            best = self._better(judge.race(hopeful, FIRST_RUNS // 2, 10 * judge.runs), best, allowance)
        return self._better((), best, allowance)

    def _could_beat(self, choice: Choice, best: Choice, allowance: Allowance) -> bool:
        advisor, judge = self._advisor, self._judge
        served_s, life_s = advisor.served_s(choice), judge.mean(best)
        ceiling_s = advisor.stock.ceiling_s(served_s) if served_s else 0.0
        if not life_s * (1 - SAME) <= ceiling_s <= life_s * (1 + SAME):
            return ceiling_s > life_s
        margin = -SAME if self._thrift(choice, allowance) < self._thrift(best, allowance) else SAME
        return advisor.most_coverage(choice) > judge.mean(best, "coverage") + margin

    def _better(self, choice: Choice, best: Choice, allowance: Allowance) -> Choice:
        wins_ties = self._thrift(choice, allowance) < self._thrift(best, allowance)
        return choice if choice != best and self._judge.beats(choice, best, wins_ties) else best

    def _thrift(self, choice: Choice, allowance: Allowance) -> tuple[bool, float, int]:
        """The least wins a tie. A count that was asked for is kept to, unless it does harm."""
        is_asked = math.isinf(allowance.budget) and len(choice) == min(allowance.units or 0, self._on_offer.place_count)
        return not is_asked, self._on_offer.cost(choice), len(choice)

    def _pared(self, full: Choice, allowance: Allowance) -> Choice:
        """Give back what is not needed, and where that even gains, look among the smaller choices afresh."""
        best, order = full, self._advisor.by_worth(full)
        for tried, unit in enumerate(reversed(order), 1):
            best = self._better(_without(best, unit), best, allowance)
            if unit in best and tried >= _DROPS[self._is_exact]:
                break
        best = self._first_among(first_parts(order), best, allowance)
        if best != full and self._judge.beats(best, full):
            best = self._first_among(self.by_count(allowance, range(1, len(full))), best, allowance)
        return best

    def _first_among(self, choices: Iterable[Choice], best: Choice, allowance: Allowance) -> Choice:
        for choice in choices:
            best = self._better(choice, best, allowance)
        return best

    def _unmet(self, choice: Choice) -> Ints:
        """The site's targets that keep it from a cover."""
        on_offer = self._on_offer
        if not on_offer.is_enough(met := on_offer.met_at_best(choice)):
            return on_offer.setup.site_targets(~met)
        losses = self._judge.sample([choice], self._judge.runs)[0].losses(len(on_offer.setup.site.targets))
        return np.array(sorted(losses), np.int64)

    def _swap(self, choice: Choice, unit: int, allowance: Allowance, tried: Choice = ()) -> tuple[Choice | None, float]:
        return self._advisor.safest(allowance, _without(choice, unit), (unit, *tried), is_thorough=False)[:2]

    def _close_swaps(self, choice: Choice, allowance: Allowance) -> list[Choice]:
        close = _CLOSE * self._advisor.safe_value(choice)
        swaps = [self._swap(choice, unit, allowance) for unit in choice[: 2 * _SWAPS[False]]]
        best_first = sorted(swaps, key=lambda swap: -swap[1])[: _SWAPS[False]]
        return [swapped for swapped, value in best_first if swapped is not None and value >= close]

    def _improved(self, best: Choice, allowance: Allowance, ceiling_s: float) -> Choice:
        """Change one unit at a time for as long as that helps."""
        tried: dict[int, Choice] = {}
        for turn in range(_SWAPS[True]):
            if not best or self._judge.mean(best) >= ceiling_s * (1 - 1e-5):
                break
            unit = best[turn % len(best)]
            if (swapped := self._swap(best, unit, allowance, tried.get(unit, ()))[0]) is not None:
                tried[unit] = (*tried.get(unit, ()), *set(swapped) - set(best))
                best = self._better(swapped, best, allowance)
        return best


def first_parts(order: list[int]) -> list[Choice]:
    """The first four fifths of the units, and so on down to none."""
    sizes = np.unique(np.linspace(0, len(order), 6).round().astype(int)).tolist()
    return [tuple(sorted(order[:size])) for size in reversed(sizes[:-1])]


def _without(choice: Choice, unit: int) -> Choice:
    return tuple(other for other in choice if other != unit)
