"""A search's choice, judged on seeds that had no part in it."""

from typing import NamedTuple

import numpy as np

from dsnsim.questions.advisor import Advisor
from dsnsim.questions.choosing import Chooser, Chosen, first_parts
from dsnsim.questions.goal_search import GoalSearch
from dsnsim.questions.judge import Judge
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.trials import Sample
from dsnsim.study.statistics import ROUNDING

_STEP_RUNS = 0.2  # of the usual, for each step but the first and the last


class Outcome(NamedTuple):
    """What is advised, with the fresh runs that it is reported by."""

    chosen: Chosen
    units: list[int]  # in order of worth
    steps: dict[int, Sample]  # by how many of those are added
    rival: Sample | None  # of `chosen.rival`
    rival_gain_s: float  # its mean time in service less the advice's, on the same seeds

    @property
    def before(self) -> Sample:
        return self.steps[0]

    @property
    def after(self) -> Sample:
        return self.steps[len(self.units)]


def outcome_of(advisor: Advisor, judge: Judge, allowance: Allowance | None) -> Outcome:
    chosen = _search(advisor, judge, allowance)
    judge.trials.announce("Judging the design on fresh seeds")
    before, after = judge.sample([(), chosen.choice or ()], judge.runs, fresh=True)
    if allowance is not None and (gain_s := _gain_s(after, before)) < 0 and after.met.sum() <= before.met.sum():
        # The search was lucky. These seeds have now had a say, so the network as it is gets others.
        others = Sample(judge.sample([()], 2 * judge.runs, fresh=True)[0].rows[-judge.runs :])
        return Outcome(chosen._replace(choice=(), rival=chosen.choice), [], {0: others}, after, gain_s)
    units = advisor.by_worth(chosen.choice or ())
    between = first_parts(units)[:-1]
    samples = judge.sample(between, max(int(_STEP_RUNS * judge.runs), 2), fresh=True)
    steps = {0: before, len(units): after} | dict(zip(map(len, between), samples, strict=True))
    if not chosen.rival:
        return Outcome(chosen, units, steps, None, 0.0)
    (rival,) = judge.sample([chosen.rival], judge.runs, fresh=True)
    return Outcome(chosen, units, steps, rival, _gain_s(rival, after))


def _search(advisor: Advisor, judge: Judge, allowance: Allowance | None) -> Chosen:
    if judge.goal is None:
        assert allowance is not None
        return Chooser(advisor, judge).longest(allowance)
    setup = judge.market.setup
    search = GoalSearch(advisor, judge, judge.goal.needed_s(setup.scenario, setup.site.hours))
    return search.cheapest() if allowance is None else search.within(allowance)


def _gain_s(own: Sample, other: Sample) -> float:
    """0 if it is only rounding."""
    differs = ~np.isclose(own["life_s"], other["life_s"], rtol=ROUNDING, atol=0)
    own_s, other_s = (sample["life_s"][differs].sum() for sample in (own, other))
    return 0.0 if own_s == other_s else float(own_s - other_s) / len(own)
