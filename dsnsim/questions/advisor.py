"""What the LPs advise: choices, bounds and an order of worth. It learns from the runs which targets need a margin."""

import math

import numpy as np

from dsnsim.bounds.watchers import watchers_bound
from dsnsim.core.arrays import Bools, Floats, mask_of
from dsnsim.coverage.metrics import met_share
from dsnsim.problem.flat import flatten
from dsnsim.questions.offers import Choice, UnitsOnOffer, beyond_any_choice
from dsnsim.questions.optimiser import Allowance, Optimiser, ProposedChoice
from dsnsim.questions.stock import Stock
from dsnsim.questions.trials import Sample

_SAFETY = 0.8  # the worth of a second's margin at every target, as against a second of life
_MOST_ORDERED_AFRESH = 12
_MOST_LEARNT = 100  # targets from one sample, since each takes rows in the LP
_SAME = 6  # digits


class Advisor:
    """The LPs over the units on offer, behind the questions that a search asks of them."""

    def __init__(self, on_offer: UnitsOnOffer) -> None:
        self.on_offer, self.stock = on_offer, Stock(on_offer.setup)
        self._wants_cover = not on_offer.may_have_cover((), is_sure=True)
        self._life = self._optimiser(self.stock.span_s)
        self._even = mask_of(self._life.stated_targets, len(self._life.layout.target)).astype(float)
        self._even /= self._even.sum() or 1.0
        self._losses = np.zeros(len(self._even))
        self._served_s: dict[Choice, float] = {}

    @property
    def follows_streams(self) -> bool:
        return self._life.layout.follows_streams

    def served_s(self, choice: Choice) -> float:
        """The LP's life."""
        if choice not in self._served_s:
            self._life.aim_at_life()
            self._served_s[choice] = max(self._life.value_of(choice), 0.0)
        return self._served_s[choice]

    def longest(self, allowance: Allowance) -> ProposedChoice:
        self._life.aim_at_life()
        self._life.allow(allowance)
        return self._life.best()

    def safest(
        self, allowance: Allowance, kept: Choice = (), banned: Choice = (), is_thorough: bool = True
    ) -> ProposedChoice:
        """Long-lived, and with most to spare where it is needed."""
        self._life.aim_at_life(self._safety)
        self._life.allow(allowance)
        return self._life.best(kept, banned, is_thorough)

    def safe_value(self, choice: Choice) -> float:
        self._life.aim_at_life(self._safety)
        return max(self._life.value_of(choice), 0.0)

    def cheapest(self, needed_s: float) -> ProposedChoice:
        """Its value and its bound are costs. No run of a choice that costs less than the bound can serve so long."""
        optimiser = self._optimiser(needed_s)
        optimiser.aim_at_thrift(needed_s * (1 - 1e-9))
        choice, _, bound = optimiser.best()
        # The optimiser adds a millionth to each cost, so that it buys nothing useless that is free.
        least, step = (
            max(-bound - 2e-6 * self.on_offer.place_count * optimiser.layout.cost_unit, 0.0),
            self.on_offer.cost_step,
        )
        if step and least < math.inf:
            least = round(math.ceil(least / step) * step, 2)
        return ProposedChoice(choice, math.inf if choice is None else self.on_offer.cost(choice), least)

    def widest(self, allowance: Allowance, served_s: float = 0.0) -> Choice:
        """The choice that meets most targets, of those whose life in the LP is at least so long."""
        optimiser = Optimiser(self.on_offer, self.stock, self.stock.span_s, wants_cover=True)
        optimiser.aim_at_targets(served_s * (1 - 1e-6))
        optimiser.allow(allowance)
        return optimiser.best().choice or ()

    def widest_unexcused(self, allowance: Allowance, kept: Choice) -> Choice:
        """The choice with these units that meets most targets in full, whatever its life."""
        on_offer = self.on_offer.unexcused
        optimiser = Optimiser(on_offer, stock := Stock(on_offer.setup), stock.span_s, wants_cover=True)
        optimiser.aim_at_targets(0.0)
        optimiser.allow(allowance)
        return optimiser.best(kept).choice or kept

    def most_coverage(self, choice: Choice) -> float:
        """No run of it has more."""
        setup = self.on_offer.setup
        if not self.stock.is_relaxation or setup.settings.gathers_data:
            return 1.0
        return met_share(self.on_offer.unexcused.met_at_best(choice), setup.coverage.weight)

    def learn(self, sample: Sample) -> None:
        coverage = self.on_offer.setup.coverage
        losses = sample.losses(len(coverage.target_of))
        lost = np.bincount(coverage.target_of[list(losses)], list(losses.values()), len(coverage.demand))
        lost[np.argsort(-lost, kind="stable")[_MOST_LEARNT:]] = 0
        if total := lost[self._life.layout.target].sum():
            self._losses += lost[self._life.layout.target] / total

    def in_the_way(self, needed_s: float) -> Bools:
        """The targets that keep the LP from serving so long, whatever is bought."""
        if not self.on_offer.is_enough(~(unseen := beyond_any_choice(self.on_offer))):
            return unseen
        problem, layout = self.stock.problem, self._life.layout
        alone_s, _ = watchers_bound(problem, flat := flatten(problem), self.stock.lasts_s, layout.spare)
        short = mask_of(flat.target[alone_s < needed_s * self.stock.open_share[flat.target] * (1 - 1e-9)], len(unseen))
        if short.any() or (most := self.longest(Allowance()).choice) is None:
            return short if short.any() else ~self.on_offer.met_at_best(self.widest(Allowance()))
        self._life.value_of(most)
        return mask_of(layout.target[self._life.priced_targets()], len(unseen))

    def by_worth(self, choice: Choice) -> list[int]:
        """The worthiest first. The last is the one whose loss costs least for what it saves, and so on."""
        left, order, costs = list(choice), [], self.on_offer.unit_cost.clip(min=1e-12)
        while len(left) > 1:
            whole = self._standing(tuple(left))
            losses = {unit: whole - self._standing(tuple(other for other in left if other != unit)) for unit in left}
            left.sort(key=lambda unit: (-losses[unit].round(_SAME) / costs[unit]).tolist())
            if len(left) > _MOST_ORDERED_AFRESH:
                break
            order.append(left.pop())
        return left + order[::-1]

    def _standing(self, choice: Choice) -> Floats:
        """The life, and for choices that have none the targets within reach."""
        met, in_full = self.on_offer.met_at_best(choice), self.on_offer.unexcused.met_at_best(choice)
        life = self.safe_value(choice) / self._life.layout.unit_s if self.on_offer.is_enough(met) else 0.0
        return np.array([life, self.on_offer.setup.coverage.weight[in_full].sum()])

    @property
    def _safety(self) -> Floats:
        return _SAFETY * (self._even + self._losses) / (1 + self._losses.sum())

    def _optimiser(self, span_s: float) -> Optimiser:
        return Optimiser(self.on_offer, self.stock, span_s, self._wants_cover)
