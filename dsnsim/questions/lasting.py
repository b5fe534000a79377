"""Whether a network would go on meeting its goal: batteries that start full can hide a lean season."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.core.wording import duration
from dsnsim.jobs.simulate import summarise
from dsnsim.questions.bisection import Bisection
from dsnsim.questions.trial import Trial
from dsnsim.questions.trials import FIRST_RUNS, Sample, Trials
from dsnsim.results.outlook import outlook_of
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.series import HarvestSteps
from dsnsim.study.plan import Task

_CHECK_RUNS = 64  # at most, to see whether the answer clearly fails over the longer span
_WHOLE_CYCLE = 0.99  # a leap day apart, 365 d are a year


@dataclass(frozen=True)
class _ChargeTrial(Trial):
    """A run to the horizon, for the outlook of its charge."""

    def __call__(self, task: Task) -> dict[str, Any]:
        # As for any trial with no goal, nothing is attained. The search has already seen whether the solver draws.
        fields = {"attained": math.nan, "drew": False, "covered_s": 0.0, "verdict": None, "has_fallen": False}
        try:
            run = summarise(task.scenario, task.recipe, task.seed)
        except InputError:  # too long to be followed, which is no reason to withhold the answer
            return fields
        outlook, left_j = outlook_of(run), run.trace["energy_left_j"]
        fields |= {"covered_s": run.summary["covered_s"], "has_fallen": bool(left_j.iloc[-1] < left_j.iloc[0])}
        return fields if outlook is None else fields | outlook._asdict()


def lasting_sentences(search: Bisection, value: float, meets_goal: bool, harvest: HarvestSteps | None) -> list[str]:
    """The outlook of the charge at a value. Where that is in doubt, the question is put again for twice as long."""
    key_range, goal, trials = search.key_range, search.goal, search.trials
    scenario = key_range.at(value)
    may_be_charged = scenario.settings.has_processes and goal.availability is not None
    if (harvest is None and not may_be_charged) or key_range.key == "stop.horizon":
        return []
    if (horizon_s := scenario.settings.stop.horizon) is None:
        return []
    span_s = goal.time_s or horizon_s
    sample = _charge_runs(trials, scenario, span_s, search.runs)
    verdict, sentences = _telling_outlook(sample, goal.confidence)
    if not meets_goal:
        return sentences * (verdict == "deficit")
    if scenario.settings.is_tended:  # which no outlook allows for
        verdict = "unsure" if sample["has_fallen"].any() else None
    is_hopeless = verdict == "deficit" and key_range.key.endswith(".battery")
    is_part_of_a_cycle = harvest is not None and span_s < _WHOLE_CYCLE * harvest.period_s < math.inf
    if verdict in (None, "lasts") or is_hopeless or is_part_of_a_cycle:
        return sentences
    twice = f"twice as long, {duration(2 * span_s)}"
    longer = search.under({"stop.horizon": 2 * horizon_s}, goal._replace(time_s=goal.time_s and 2 * goal.time_s))
    try:
        if trials.chance(longer.sample_at(value, _CHECK_RUNS)).high >= goal.confidence:
            holds = "still meets" if trials.is_exact else "does not clearly miss"
            return [*sentences * (verdict == "deficit"), f"Over {twice}, it {holds} the goal."]
        needed = longer.search()
    except InputError:  # as when the longer runs would pass the limits
        return sentences
    takes = (
        "no value in the range meets it" if needed is None else f"that takes {key_range.key} = {key_range.text(needed)}"
    )
    if verdict == "unsure":  # the longer runs have settled it
        sentences = ["It ends with less charge than it began."] * bool(sample["has_fallen"].all())
    return [*sentences, f"Over {twice}, it misses the goal: {takes}."]


def running_down(trials: Trials, scenario: Scenario, span_s: float, runs: int, confidence: float) -> list[str]:
    """The outlook of the charge after so long, if that is bad."""
    verdict, sentences = _telling_outlook(_charge_runs(trials, scenario, span_s, runs), confidence)
    return sentences * (verdict in ("deficit", "runs_out"))


def _charge_runs(trials: Trials, scenario: Scenario, span_s: float, runs: int) -> Sample:
    trials.announce("Seeing whether the charge lasts")
    subject = trials.subject(scenario.with_values({"stop.horizon": span_s}), _ChargeTrial(None, span_s, False))
    return trials.sample([subject], min(FIRST_RUNS, runs))[0]


def _telling_outlook(sample: Sample, confidence: float) -> tuple[str | None, list[str]]:
    """The commonest trouble, if there is more of it than the asked chance allows; or else the commonest verdict."""
    verdicts = [row["verdict"] for row in sample.rows]
    troubles = [verdict for verdict in verdicts if verdict not in (None, "lasts")]
    is_troubled = len(troubles) > (1 - confidence) * len(sample)
    ((verdict, times),) = Counter(troubles if is_troubled else verdicts).most_common(1)
    if verdict is None:
        return None, []
    how_often = f"Of {len(sample)} runs, {times} went like this one. " * (len(sample) > 1)
    return verdict, [how_often + sample.rows[verdicts.index(verdict)]["sentences"]]
