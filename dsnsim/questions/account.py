"""A design in words."""

import math

import numpy as np

from dsnsim.core.wording import count, duration, figure, listing
from dsnsim.questions import prose
from dsnsim.questions.choosing import Chosen
from dsnsim.questions.judge import Judge
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.trials import Sample


class Account:
    def __init__(self, judge: Judge, allowance: Allowance | None, chosen: Chosen) -> None:
        self._market, self._trials, self._goal = judge.market, judge.trials, judge.goal
        self._allowance, self._chosen, self._units = allowance, chosen, chosen.choice or ()
        ids = self._market.setup.site.targets.ids
        self.in_the_way = [] if chosen.in_the_way is None else [ids[target] for target in chosen.in_the_way]

    def explanation(self, before: Sample, after: Sample, ceiling_s: float) -> str:
        bound = self._bound(ceiling_s) if self._chosen.in_the_way is None else []
        return " ".join([*self._verdict(), *self._lives(before, after), *self._chance(after), *bound])

    def notes(self, follows_streams: bool) -> list[str]:
        notes, keys, places = [], self._market.setup.settings, self._market.place_count
        if keys.sensors.count or keys.targets.count:
            notes.append(f"The design is for the deployment of seed {keys.seed}, which every run keeps.")
        if self._allowance is not None and places < (self._allowance.units or 0):
            notes.append(f"Only {places:,} of the candidates can see a target or relay, and reach a base.")
        if keys.radio is not None and not follows_streams:
            notes.append("The LPs left out what relays spend on the radio, so only the runs weighed it.")
        if self._market.lists_targets and keys.targets.grid is not None:
            notes.append("The new scenario lists the grid's cells as targets, so that each keeps its demand.")
        return notes

    def _verdict(self) -> list[str]:
        chosen, units = self._chosen, self._units
        aim = "" if self._goal is None else prose.aim(self._goal, self._trials.is_exact)
        none = "No choice of the candidates" + " that was tried" * (not chosen.is_proved)
        adding = f"{count(len(units), 'sensor')}, at a cost of {figure(self._market.cost(units))}"
        blocked = [f"In the way: {listing(self.in_the_way, len(self.in_the_way), most=20)}."] * bool(self.in_the_way)
        if chosen.choice is None:
            return [
                f"{none} lets the network {aim}.",
                *blocked,
                "Offer more places or better devices, or ask for less.",
            ]
        if chosen.in_the_way is not None:
            widest = [f"Most targets are met by adding {adding}."] * bool(units)
            return [f"{none} meets the requirement within this allowance.", *blocked, *widest]
        if self._allowance is not None:
            return [f"Add {adding}." if units else "Nothing within the allowance lengthens the life."]
        return [f"To {aim}, " + (f"add {adding}." if units else "nothing need be added.")]

    def _lives(self, before: Sample, after: Sample) -> list[str]:
        life = "The" if self._trials.is_exact else f"Over {count(len(after), 'fresh seed')} the mean"
        if self._units and self._market.existing:
            return [f"{life} time in service goes from {self._life(before)} to {self._life(after)}."]
        return [f"{life} time in service is {self._life(after)}."] if self._units or self._market.existing else []

    def _life(self, sample: Sample) -> str:
        mean_s, low_s, high_s = self._trials.mean_life(sample)
        if math.isinf(mean_s):
            return "endless" if np.isinf(sample["life_s"]).all() else "endless in some runs"
        interval = f" (95% interval {duration(max(low_s, 0))} to {duration(high_s)})" if low_s < high_s else ""
        return "at least " * bool((sample["is_cut"] & ~sample["has_gaps"]).any()) + duration(mean_s) + interval

    def _chance(self, after: Sample) -> list[str]:
        goal, trials = self._goal, self._trials
        if goal is None:
            return [prose.NO_CHANCE] * trials.is_exact + prose.gap_sentences(goal, after)
        if self._chosen.choice is None:
            return prose.why_missed(goal, after, None)
        if self._allowance is None:
            return [
                prose.chance_sentence(goal, trials.chance(after), after, trials.is_exact, True),
                *prose.gap_sentences(goal, after),
            ]
        return [prose.plain_chance(trials.chance(after), after, trials.is_exact), *prose.gap_sentences(goal, after)]

    def _bound(self, ceiling_s: float) -> list[str]:
        least, sentences = self._chosen.least_cost, []
        if self._allowance is not None and math.isinf(ceiling_s):
            sentences.append("No ceiling is known.")
        elif self._allowance is not None:
            verb = "pass" if self._trials.is_exact else "average more than"
            sentences.append(f"Under any policy, no such choice can {verb} {duration(ceiling_s)}.")
        elif least:
            sentences.append(f"Under any policy, no choice that costs less than {figure(least)} can meet the goal.")
        if self._chosen.is_proved and (least is None or self._market.cost(self._units) > least):
            sentences.append("Under this solver no other choice does better.")
        elif not self._chosen.is_proved and self._units:
            best = "cheapest" if self._allowance is None else "best"
            sentences.append(f"This is the {best} of the choices that were tried.")
        return sentences
