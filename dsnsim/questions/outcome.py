"""A search's choice, judged on seeds that had no part in it."""

from typing import NamedTuple

from dsnsim.questions.advisor import Advisor
from dsnsim.questions.choosing import Chooser, Chosen, first_parts
from dsnsim.questions.goal_search import GoalSearch
from dsnsim.questions.judge import Judge
from dsnsim.questions.lasting import running_down
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.trials import Sample, lead_of

SHOWN = 2.0  # standard errors: a smaller difference may be luck
_STEP_RUNS = 0.2  # of the usual, for each step but the first and the last


class Advice(NamedTuple):
    """What is advised, with the fresh runs that it is reported by."""

    chosen: Chosen
    units: list[int]  # in order of worth
    steps: dict[int, Sample]  # by how many of those are added
    rival: Sample | None  # of `chosen.rival`
    harm_s: float  # what it takes from the mean time in service; 0 unless the runs show that clearly

    @property
    def before(self) -> Sample:
        return self.steps[0]

    @property
    def after(self) -> Sample:
        return self.steps[len(self.units)]


def outcome_of(advisor: Advisor, judge: Judge, allowance: Allowance | None) -> Advice:
    chosen = _search(advisor, judge, allowance)
    judge.trials.announce("Judging the design on fresh seeds")
    before, after = judge.sample([(), chosen.choice or ()], judge.runs, fresh=True)
    if (
        allowance is not None
        and lead_of(after["covered_s"], before["covered_s"]) < 0
        and after.met.sum() <= before.met.sum()
    ):
        # The search was lucky. These seeds have now had a say, so the network as it is gets others.
        others = Sample(judge.sample([()], 2 * judge.runs, fresh=True)[0].rows[-judge.runs :])
        chosen = chosen._replace(choice=(), rival=chosen.choice, is_surer=False)
        return Advice(chosen, [], {0: others}, after, _harm_s(after, before))
    units = advisor.by_worth(chosen.choice or ())
    between = first_parts(units)[:-1]
    samples = judge.sample(between, max(int(_STEP_RUNS * judge.runs), 2), fresh=True)
    steps = {0: before, len(units): after} | dict(zip(map(len, between), samples, strict=True))
    if not chosen.rival:
        return Advice(chosen, units, steps, None, 0.0)
    (rival,) = judge.sample([chosen.rival], judge.runs, fresh=True)
    return Advice(chosen, units, steps, rival, _harm_s(rival, after))


def outlook_sentences(judge: Judge, outcome: Advice) -> list[str]:
    """A design may reach the horizon only on the charge that it starts with."""
    on_offer, goal, setup = judge.on_offer, judge.goal, judge.on_offer.setup
    horizon_s = setup.settings.stop.horizon
    if setup.site.harvest is None or horizon_s is None or not outcome.after["is_cut"].any():
        return []
    scenario = on_offer.scenario_with(outcome.chosen.choice or ())
    return running_down(judge.trials, scenario, horizon_s, judge.runs, 0.5 if goal is None else goal.confidence)


def _search(advisor: Advisor, judge: Judge, allowance: Allowance | None) -> Chosen:
    if judge.goal is None:
        assert allowance is not None
        return Chooser(advisor, judge).longest(allowance)
    setup = judge.on_offer.setup
    search = GoalSearch(advisor, judge, judge.goal.needed_s(setup.scenario, setup.site.hours))
    return search.cheapest() if allowance is None else search.within(allowance)


def _harm_s(own: Sample, other: Sample) -> float:
    if lead_of(other["covered_s"], own["covered_s"]) < SHOWN:
        return 0.0
    differs = own["life_s"] != other["life_s"]  # two endless lives do not
    return float((other["life_s"][differs] - own["life_s"][differs]).sum()) / len(own)
