"""A design in words. Its first sentence stands alone as the title, so it must hold the catch if there is one."""

import math
from collections.abc import Sequence

import numpy as np

from dsnsim.core.wording import count, duration, figure, listing, percent
from dsnsim.problem.caveats import excused
from dsnsim.questions import prose
from dsnsim.questions.judge import Judge
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.outcome import SHOWN, Advice
from dsnsim.questions.trials import Sample, lead_of


class Account:
    """The explanation and the notes of one outcome."""

    def __init__(self, judge: Judge, allowance: Allowance | None, outcome: Advice) -> None:
        self._on_offer, self._trials, self._goal = judge.on_offer, judge.trials, judge.goal
        self._allowance, self._outcome, self._chosen, self._units = allowance, outcome, outcome.chosen, outcome.units
        self._before, self._after = outcome.before, outcome.after
        ids, in_the_way = self._on_offer.setup.site.targets.ids, self._chosen.in_the_way
        self.in_the_way = [] if in_the_way is None else [ids[target] for target in in_the_way]

    def explanation(self, ceiling_s: float, outlook: list[str]) -> str:
        verdict, *rest = self._sentences(ceiling_s, outlook)
        return " ".join([verdict, *self._excused(), *rest])

    def _sentences(self, ceiling_s: float, outlook: list[str]) -> list[str]:
        if self._chosen.choice is None:
            return self._missed_goal()
        if self._chosen.in_the_way is not None:
            return self._no_cover()
        is_for_goal = self._allowance is None or self._chosen.is_surer
        verdict = self._goal_verdict() if is_for_goal else self._allowance_verdict()
        figures = [*self._lives(), *self._coverage(), *prose.gap_sentences(self._goal, self._after)]
        rest = [*self._passed_over(), *self._chance(), *self._bound(ceiling_s)]
        return [verdict, *outlook, *figures, *rest]

    def _excused(self) -> list[str]:
        on_offer, targets = self._on_offer, self._on_offer.setup.site.targets
        if not (lowered := excused(targets)["excused_targets"]):
            return []
        supplied = on_offer.unexcused.met_at_best(tuple(self._units))[on_offer.setup.coverage.target_of]
        short = np.count_nonzero(~supplied & (targets.demand < targets.uncapped_demand))
        return [
            f"The time in service leaves out what targets.cap_demand excused, at {lowered:,} of "
            f"{count(len(targets), 'target')}. Coverage counts those only if they could get their whole demand, "
            f"and {short:,} {'still ' * bool(self._units and short)}could not."
        ]

    def notes(self, follows_streams: bool) -> list[str]:
        notes, keys, places = [], self._on_offer.setup.settings, self._on_offer.place_count
        if keys.sensors.count or keys.targets.count:
            notes.append(f"The design is for the deployment of seed {keys.seed}, which every run keeps.")
        if self._allowance is not None and places < (self._allowance.units or 0):
            notes.append(f"Only {places:,} of the candidates can see a target or relay, and reach a base.")
        if keys.radio is not None and not follows_streams:
            notes.append("The LPs left out what relays spend on the radio, so only the runs weighed it.")
        if self._on_offer.lists_targets and keys.targets.grid is not None:
            notes.append("The new scenario lists the grid's cells as targets, so that each keeps its demand.")
        return notes

    def _missed_goal(self) -> list[str]:
        assert self._goal is not None
        rival, nearest = self._outcome.rival, []
        if rival is not None:
            met = "" if self._trials.is_exact else f", and met the goal in {percent(rival.met.mean())} of the runs"
            nearest = [f"The nearest adds {self._bill(self._chosen.rival)}, serves for {self._life(rival)}{met}."]
        return [
            f"{self._no_choice} lets the network {self._aim}.",
            *self._lives(),
            *self._coverage() * bool(self._on_offer.existing),
            *nearest,
            *self._blocked(),
            "Offer more places or better devices, or ask for less.",
            *prose.why_missed(self._goal, rival or self._after, None),
        ]

    def _no_cover(self) -> list[str]:
        if self._on_offer.may_have_cover(self._chosen.choice or (), is_sure=True):
            return [
                "No choice that was tried ever serves, though a cover exists.",
                "Try another solver, and look to the delays and to the costs of switching.",
                *self._coverage(),
            ]
        verdict = f"{self._no_choice} meets the requirement within this allowance."
        if not self._units or not self._lead("coverage") > 0:
            best = "No addition within it meets more targets."
            return [verdict, "The network never serves.", best, *self._coverage(), *self._blocked()]
        before, after = (percent(sample["coverage"].mean()) for sample in (self._before, self._after))
        gain = f"Adding {self._bill()}, takes coverage from {before} to {after} of {self._whole}"
        never = f"With {percent(self._on_offer.setup.settings.stop.coverage)} required, the network never serves."
        return [f"{gain}, but {verdict[0].lower()}{verdict[1:]}", never, *self._blocked()]

    def _goal_verdict(self) -> str:
        aim = self._aim
        if self._misses_goal:
            return f"Adding {self._bill() + ',' if self._units else 'nothing'} seemed enough to {aim}, but is not."
        return f"To {aim}, " + (f"add {self._bill()}." if self._units else "nothing need be added.")

    def _allowance_verdict(self) -> str:
        gain = max(self._lead("covered_s"), self._lead("coverage"))
        if not self._units and self._outcome.harm_s:
            advice = "adding nothing is better"
        elif not self._units:
            advice = (
                "add nothing, since nothing within the allowance was found to lengthen the life or widen the coverage"
            )
        elif gain <= 0 and self._after.met.sum() <= self._before.met.sum():
            advice = f"adding {self._bill()}, gains nothing"
        else:
            advice = f"add {'only ' * bool(self._outcome.harm_s)}{self._bill()}" + ", though the gain may be luck" * (
                gain < SHOWN
            )
        if self._goal is not None and self._misses_goal:
            verdict = f"{self._no_choice} lets the network {self._aim} within this allowance."
            return f"{verdict} For the longest life, {advice}."
        return f"{advice[0].upper()}{advice[1:]}."

    @property
    def _aim(self) -> str:
        assert self._goal is not None
        return prose.aim(self._goal, self._trials.is_exact, self._on_offer.setup.settings.stop.horizon)

    @property
    def _no_choice(self) -> str:
        return "No choice of the candidates" + " that was tried" * (not self._chosen.is_proved)

    @property
    def _misses_goal(self) -> bool:
        return self._goal is not None and self._trials.chance(self._after).high < self._goal.confidence

    def _lead(self, field: str) -> float:
        return lead_of(self._after[field], self._before[field])

    @property
    def _whole(self) -> str:
        return "the targets" if self._on_offer.setup.site.targets.weight is None else "the targets' weight"

    def _bill(self, units: Sequence[int] | None = None) -> str:
        units = self._units if units is None else units
        return f"{count(len(units), 'sensor')}, at a cost of {figure(self._on_offer.cost(units))}"

    def _blocked(self) -> list[str]:
        return [f"In the way: {listing(self.in_the_way, len(self.in_the_way), most=20)}."] * bool(self.in_the_way)

    def _passed_over(self) -> list[str]:
        if self._chosen.is_surer:
            return ["The choice with the longest mean life missed the goal."]
        if not self._chosen.rival:
            return []
        rival, harm_s = f"The best that was found with {count(len(self._chosen.rival), 'sensor')}", self._outcome.harm_s
        if not harm_s:
            return [f"{rival} did no better."]
        effect = f"shorten the time in service by {duration(harm_s)}" if harm_s < math.inf else "end an endless service"
        return [f"{rival} would {effect}.", "Another solver may make better use of more sensors."]

    def _lives(self) -> list[str]:
        life = "the" if self._trials.is_exact else f"over {count(len(self._after), 'fresh seed')} the mean"
        before, after = self._life(self._before), self._life(self._after)
        if not self._units:
            return [f"As it is, {life} time in service is {after}."] * bool(self._on_offer.existing)
        if not self._on_offer.existing:
            change = f"is {after}"
        elif before != after:
            change = f"goes from {before} to {after}"
        else:
            change = f"stays {'about ' * bool(self._lead('covered_s'))}{after}"
        return [f"{life.capitalize()} time in service {change}."]

    def _life(self, sample: Sample) -> str:
        mean_s, low_s, high_s = self._trials.mean_life(sample)
        if math.isinf(mean_s):
            return "endless" if np.isinf(sample["life_s"]).all() else "endless in some runs"
        high_s = min(high_s, self._on_offer.setup.settings.stop.horizon or math.inf)
        interval = f" (95% interval {duration(max(low_s, 0))} to {duration(high_s)})" if low_s < high_s else ""
        return "at least " * bool((sample["is_cut"] & ~sample["has_gaps"]).any()) + duration(mean_s) + interval

    def _coverage(self) -> list[str]:
        before, after = (percent(sample["coverage"].mean()) for sample in (self._before, self._after))
        if not self._units:
            change = f"is {after}"
        else:
            change = f"stays {after}" if before == after else f"goes from {before} to {after}"
        required = self._on_offer.setup.settings.stop.coverage
        demand = f", where {percent(required)} is required" * (required < 1 or after != percent(1))
        demand *= self._on_offer.unexcused is self._on_offer  # the requirement is a share of the lowered demands
        serves = self._after["covered_s"].any() and (required < 1 or self._after["blind_share"].any())
        return [f"Coverage{' while in service' * bool(serves)} {change} of {self._whole}{demand}."]

    def _chance(self) -> list[str]:
        goal, trials, after = self._goal, self._trials, self._after
        if goal is None:
            return [prose.NO_CHANCE] * trials.is_exact
        if self._allowance is None:
            return [prose.chance_sentence(goal, trials.chance(after), after, trials.is_exact, True)]
        return [prose.plain_chance(trials.chance(after), after, trials.is_exact)]

    def _bound(self, ceiling_s: float) -> list[str]:
        least, sentences = self._chosen.least_cost, []
        if self._allowance is not None and math.isinf(ceiling_s):
            sentences.append("No ceiling is known.")
        elif self._allowance is not None:
            verb = "pass" if self._trials.is_exact else "average more than"
            sentences.append(f"Under any policy, no such choice can {verb} {duration(ceiling_s)}.")
        elif least:
            sentences.append(f"Under any policy, no choice that costs less than {figure(least)} can meet the goal.")
        if self._chosen.is_proved and (least is None or self._on_offer.cost(self._units) > least):
            sentences.append("Under this solver no other choice does better.")
        elif not self._chosen.is_proved and self._units:
            best = "cheapest" if self._allowance is None else "best"
            sentences.append(f"This is the {best} of the choices that were tried.")
        return sentences
