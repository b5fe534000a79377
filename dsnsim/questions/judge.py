"""Choices, simulated."""

import math
from collections.abc import Sequence

from dsnsim.questions.goal import Goal
from dsnsim.questions.offers import Choice, UnitsOnOffer
from dsnsim.questions.trial import Trial
from dsnsim.questions.trials import Sample, Subject, Trials, chance_of, lead_of

_CLEAR = 2.5  # standard errors: such a lead is no chance
_LEVEL = 1.0  # and a smaller one than this is a tie
_NOTABLE_COVERAGE = 0.01  # less does not outweigh even a doubtful lead in life
_FIRST_LOOK = 8  # runs
_TELLING_MISSES = 1.5  # expected at the asked chance. With fewer, the runs cannot rank choices
_KEPT = 1 / 3  # of the rivals for a goal, at each stage
_NO_RUN = {"is_cut": False, "has_gaps": False, "lost": []} | dict.fromkeys(
    ("covered_s", "life_s", "attained", "blind_share", "coverage"), 0.0
)


class Judge:
    """It ranks choices by their time in service, and those that tie by their coverage."""

    def __init__(self, on_offer: UnitsOnOffer, trials: Trials, goal: Goal | None, enough_s: float, runs: int) -> None:
        self.on_offer, self.trials, self.goal, self.runs = on_offer, trials, goal, runs
        self._trial = Trial(goal, enough_s, is_fixed=True)
        self._subjects: dict[Choice, Subject] = {}
        self._settled: dict[Choice, Sample] = {}

    def sample(self, choices: Sequence[Choice], runs: int, fresh: bool = False) -> list[Sample]:
        real = [choice for choice in choices if self._can_run(choice)]
        samples = dict(zip(real, self.trials.sample([*map(self._subject, real)], runs, fresh), strict=True))
        samples = {choice: self._without_excuses(choice, sample) for choice, sample in samples.items()}
        return [samples.get(choice) or Sample([_NO_RUN] * (1 if self.trials.is_exact else runs)) for choice in choices]

    def settle(self, choice: Choice) -> tuple[bool, Sample]:
        """Whether it meets the goal."""
        assert self.goal is not None
        if not self._can_run(choice):
            return False, Sample([_NO_RUN])
        sample = self._settled[choice] = self.trials.settle(self._subject(choice), self.goal.confidence, self.runs)
        return bool(sample.met.mean() >= self.goal.confidence), sample

    def nearest(self) -> Choice:
        """To the goal, of those that were settled."""

        def promise(choice: Choice) -> tuple[float, ...]:
            sample = self._settled[choice]
            return sample.met.mean(), sample["attained"].clip(max=1).mean().round(9), -self.on_offer.cost(choice)

        return max(self._settled, key=promise, default=())

    def first_to_meet(self, choices: Sequence[Choice]) -> Choice | None:
        """One that meets the goal, of rivals that come with the likeliest first."""
        if self.trials.is_exact or len(choices) < 2:
            return next((choice for choice in choices if self.settle(choice)[0]), None)
        if self.settle(choices[0])[0]:
            return choices[0]
        return next((choice for choice in self._finalists(choices) if self._meets_again(choice)), None)

    def race(self, choices: Sequence[Choice], runs: int, allowed_runs: int) -> Choice:
        """The best. After each stage the hopeless drop out, and the rest get twice the seeds."""
        running, allowed_runs = list(choices), allowed_runs - runs * len(choices)
        while True:
            samples = dict(zip(running, self.sample(running, runs), strict=True))
            lives = {choice: sample["covered_s"] for choice, sample in samples.items()}
            leader, *rivals = sorted(running, key=lambda choice: (-lives[choice].mean(), self.on_offer.cost(choice)))
            for rival in rivals:
                leader = rival if _order(samples[rival], samples[leader]) > 0 else leader
            leads = {rival: lead_of(lives[leader], lives[rival]) for rival in running}
            rivals = sorted((each for each in running if 0 < abs(leads[each]) < _CLEAR), key=lambda c: -lives[c].mean())
            room = allowed_runs // runs
            running = [leader, *rivals][: max(room // 2, min(room, 2))]
            if len(running) < 2:
                return leader
            allowed_runs, runs = allowed_runs - runs * len(running), 2 * runs

    def beats(self, choice: Choice, rival: Choice, wins_ties: bool = False) -> bool:
        """On as few of the same seeds as tell them apart."""
        runs = _FIRST_LOOK
        while True:
            own, other = self.sample([choice, rival], min(runs, self.runs))
            if abs(lead := lead_of(own["covered_s"], other["covered_s"])) >= _CLEAR or runs >= self.runs:
                break
            runs *= 2
        if order := _order(own, other):
            return order > 0
        # Where both reached the horizon on these seeds, one may still fall short more often on others.
        return wins_ties and lead >= 0 and (self.trials.is_exact or not other["is_cut"].any())

    def mean(self, choice: Choice, field: str = "covered_s") -> float:
        """At a first look."""
        return float(self.sample([choice], min(_FIRST_LOOK, self.runs))[0][field].mean())

    def _finalists(self, choices: Sequence[Choice]) -> list[Choice]:
        """Those likeliest to meet the goal. Of choices whose runs are all alike, the first stands for the rest."""
        assert self.goal is not None
        running, runs, confidence = list(choices), _FIRST_LOOK, self.goal.confidence
        while len(running) > 2 and runs < self.runs:
            samples = dict(zip(running, self.sample(running, runs), strict=True))
            running = [each for each in running if chance_of(samples[each].met, 0.99).high > confidence]
            if runs * (1 - confidence) >= _TELLING_MISSES:
                distinct: dict[object, Choice] = {}
                for each in running:  # runs that all meet the goal may have been cut alike
                    distinct.setdefault(each if samples[each].met.all() else samples[each]["covered_s"].tobytes(), each)
                promise = {c: (samples[c].met.sum(), samples[c]["attained"].clip(max=2).sum()) for c in running}
                most = max(math.ceil(_KEPT * len(running)), 2)
                running = sorted(distinct.values(), key=promise.__getitem__, reverse=True)[:most]
            runs *= 2
        return running

    def _meets_again(self, choice: Choice) -> bool:
        """The best of many was flattered by the seeds that picked it, so a close call gets as many again."""
        assert self.goal is not None
        confidence = self.goal.confidence
        return self.settle(choice)[0] and bool(
            self.trials.settle(self._subject(choice), confidence, 2 * self.runs).met.mean() >= confidence
        )

    def _without_excuses(self, choice: Choice, sample: Sample) -> Sample:
        """A run counts an excused target as met. Here it is met only if the sensors could give it its whole demand."""
        if not (share := self.on_offer.excused_share(choice)):
            return sample
        return Sample([row | {"coverage": max(row["coverage"] - share, 0.0)} for row in sample.rows])

    def _can_run(self, choice: Choice) -> bool:
        on_offer = self.on_offer
        has_rows = (pairs := on_offer.setup.site.coverage) is None or on_offer.present(choice)[pairs.sensor].any()
        return bool((choice or on_offer.existing) and has_rows)

    def _subject(self, choice: Choice) -> Subject:
        if choice not in self._subjects:
            self._subjects[choice] = self.trials.subject(self.on_offer.scenario_with(choice), self._trial)
        return self._subjects[choice]


def _order(own: Sample, other: Sample) -> float:
    """Positive if the first is the better, negative if the other is, and 0 if the runs do not tell."""
    life, coverage = (lead_of(own[field], other[field]) for field in ("covered_s", "coverage"))
    if abs(life) >= _CLEAR:
        return life
    is_worth_doubt = abs(life) < _LEVEL and abs(own["coverage"].mean() - other["coverage"].mean()) >= _NOTABLE_COVERAGE
    return coverage if abs(coverage) >= _CLEAR and (not life or is_worth_doubt) else 0.0
