"""Choices, simulated."""

from collections.abc import Sequence

from dsnsim.questions.goal import Goal
from dsnsim.questions.market import Choice, Market
from dsnsim.questions.trial import Trial
from dsnsim.questions.trials import Sample, Subject, Trials, lead_of

_CLEARLY_BEHIND = 2.5  # standard errors
_NO_RUN = {"is_cut": False, "has_gaps": False, "lost": []} | dict.fromkeys(
    ("covered_s", "life_s", "attained", "blind_share", "coverage"), 0.0
)


class Judge:
    def __init__(self, market: Market, trials: Trials, goal: Goal | None, enough_s: float, runs: int) -> None:
        self.market, self.trials, self.goal, self.runs = market, trials, goal, runs
        self._trial = Trial(goal, enough_s, is_fixed=True)
        self._subjects: dict[Choice, Subject] = {}

    def sample(self, choices: Sequence[Choice], runs: int, fresh: bool = False) -> list[Sample]:
        real = [choice for choice in choices if self._can_run(choice)]
        samples = dict(zip(real, self.trials.sample([*map(self._subject, real)], runs, fresh), strict=True))
        return [samples.get(choice) or Sample([_NO_RUN] * (1 if self.trials.is_exact else runs)) for choice in choices]

    def settle(self, choice: Choice) -> tuple[bool, Sample]:
        """Whether it meets the goal."""
        assert self.goal is not None
        if not self._can_run(choice):
            return False, Sample([_NO_RUN])
        sample = self.trials.settle(self._subject(choice), self.goal.confidence, self.runs)
        return bool(sample.met.mean() >= self.goal.confidence), sample

    def race(self, choices: Sequence[Choice], runs: int, allowed_runs: int) -> Choice:
        """The longest-lived. After each stage the hopeless drop out, and the rest get twice the seeds."""
        running, allowed_runs = list(choices), allowed_runs - runs * len(choices)
        while True:
            lives = dict(zip(running, (sample["covered_s"] for sample in self.sample(running, runs)), strict=True))
            leader, *rivals = sorted(running, key=lambda choice: (-lives[choice].mean(), self.market.cost(choice)))
            rivals = [rival for rival in rivals if 0 < lead_of(lives[leader], lives[rival]) < _CLEARLY_BEHIND]
            room = allowed_runs // runs
            running = [leader, *rivals][: max(room // 2, min(room, 2))]
            if len(running) < 2:
                return leader
            allowed_runs, runs = allowed_runs - runs * len(running), 2 * runs

    def mean_s(self, choice: Choice, runs: int = 1) -> float:
        return float(self.sample([choice], runs)[0]["covered_s"].mean())

    def _can_run(self, choice: Choice) -> bool:
        market = self.market
        has_rows = (pairs := market.setup.site.coverage) is None or market.present(choice)[pairs.sensor].any()
        return bool((choice or market.existing) and has_rows)

    def _subject(self, choice: Choice) -> Subject:
        if choice not in self._subjects:
            self._subjects[choice] = self.trials.subject(self.market.scenario_with(choice), self._trial)
        return self._subjects[choice]
