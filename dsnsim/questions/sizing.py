"""How much is needed: the least, or the greatest, value of a key that meets a goal."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.jobs.effects import Use, refuse_alike, refuse_unread
from dsnsim.jobs.policies import policy_of
from dsnsim.jobs.prepare import ScenarioLike, prepare, solver_and_notes
from dsnsim.problem.caveats import excused
from dsnsim.problem.setup import Setup, build_setup
from dsnsim.questions import prose
from dsnsim.questions.bisection import Bisection
from dsnsim.questions.folder import Question, Workplace, as_json
from dsnsim.questions.goal import Goal, goal_notes, read_goal
from dsnsim.questions.key_range import KeyRange
from dsnsim.questions.lasting import lasting_sentences
from dsnsim.questions.swapping import look_for_dips, threshold_sentences
from dsnsim.questions.trials import Progress, Trials, checked_runs
from dsnsim.scenario.document import as_scenario
from dsnsim.study.plan import identity_of
from dsnsim.study.randomness import deployment_notes, has_random_failures, has_random_site, with_planned_deployment
from dsnsim.study.store import write_scenario

_OWN_DEPLOYMENTS = "Each seed draws its own deployment, so the chance is over those too."


@dataclass(frozen=True, eq=False)
class Sizing:
    """What `size` found: the value that meets the goal, and how surely."""

    key: str
    value: float | None  # in metres, seconds, joules or watts; None if the goal is out of reach in the range
    nearest: float  # the value, or else the one that came nearest to the goal. The chances are its own
    chance: float
    chance_low: float
    chance_high: float
    runs: int
    exact: bool
    monotone: bool
    explanation: str = field(repr=False)
    notes: list[str] = field(repr=False)
    tried: pd.DataFrame = field(repr=False)
    _goal: Goal = field(repr=False)
    _key_range: KeyRange = field(repr=False)
    _shown: dict[float, float] = field(repr=False)  # each tried value, in the unit of the range

    def to_dict(self) -> dict[str, Any]:
        return as_json(self)


def size(
    scenario: ScenarioLike,
    key: str,
    between: Sequence[Any],
    goal: float | str,
    *,
    confidence: float | str = 0.9,
    solver: Any = None,
    runs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Sizing:
    """The least value of a dotted key, or the greatest where less is better, that meets a goal with this chance.

    between: the ends of the range, written as in a scenario. goal: a time, or an availability such as "99 %".
    runs: the fresh seeds that judge the answer, and the usual most for one value.
    out, jobs, scheduler, force: as for `compare`. progress: called with what is being tried and the runs so far.
    """
    wanted = read_goal(goal, confidence)
    scenario, recipe = policy_of(with_planned_deployment(as_scenario(scenario)), solver)
    key_range, runs = KeyRange(scenario, key, between), checked_runs(runs, wanted.usual_runs, scenario)
    ends = [prepare(key_range.at(end), recipe, None, [recipe])[0] for end in (key_range.low, key_range.high)]
    for end in ends:
        wanted.needed_s(end.scenario, end.site.hours)
    refuse_unread(key, [(key, Use(end.scenario, recipe)) for end in ends])
    refuse_alike(key, [[key_range.at(value) for value in key_range.spread(4, 3)]], runs)
    notes = [*goal_notes(wanted, scenario), *solver_and_notes(ends[1], recipe)[1], *deployment_notes(scenario)]
    if key.endswith(".count") and getattr(getattr(scenario.settings, key.split(".")[0]), "file", None):
        anew = ", and every unit is new" * (key == "sensors.count" and scenario.settings.is_running)
        notes.append(f"With {key}, random places take those of the file{anew}. To add to a site, use `dsnsim design`.")
    sensors = ends[1].site.sensors
    if key.endswith(".battery") and scenario.settings.sensors.file and (sensors.charge[~sensors.is_dead] < 1).any():
        notes.append(
            "Whatever its size, each battery starts with the share of charge that it has now. "
            "To size fresh ones, leave out the column of charges or gauge readings, and any charge_spread."
        )
    if excused(ends[0].site.targets) != excused(ends[1].site.targets):
        notes.append(
            f"Under targets.cap_demand less is asked where less is seen, which flatters a poor {key}. Set it to false."
        )
    identity = identity_of(scenario, recipe, key, key_range.low, key_range.high, key_range.unit, wanted)
    return Workplace(out, jobs, scheduler, force, progress).answer(
        Question("size", identity, recipe, scenario),
        lambda trials: _Sizer(key_range, wanted, runs, trials, ends).answer(notes),
        partial(_save, recipe.name),
    )


def _save(solver: str, sizing: Sizing, folder: Path) -> dict[str, Any]:
    key_range = sizing._key_range
    (folder / "tried.csv").write_bytes(csv_bytes(sizing.tried))
    found = key_range.at(sizing._shown[sizing.nearest]).with_values({"policy.solver": solver})
    write_scenario(found, folder, "scenario.toml")
    return {"unit": key_range.unit, "shown": [sizing._shown[value] for value in sizing.tried["value"]]}


class _Sizer:
    """One search for a size."""

    def __init__(self, key_range: KeyRange, goal: Goal, runs: int, trials: Trials, ends: list[Setup]) -> None:
        self._key_range, self._goal, self._runs, self._trials, self._setup = key_range, goal, runs, trials, ends[1]
        # A share is drawn only between its ends.
        self._is_fixed = not (
            key_range.key.endswith(".share") or any(has_random_site(e.scenario, e.site) for e in ends)
        )

    def answer(self, notes: list[str]) -> Sizing:
        seems_exact = self._is_fixed and not has_random_failures(self._setup.settings)
        return self._trials.answering(seems_exact, lambda: self._search(notes))

    def _search(self, notes: list[str]) -> Sizing:
        key_range, goal, trials = self._key_range, self._goal, self._trials
        search = Bisection(key_range, goal, trials, self._runs, self._is_fixed)
        value = search.search()
        look_for_dips(search, value)
        nearest = search.nearest if value is None else value
        trials.announce(f"Judging {key_range.text(nearest)} on fresh seeds")
        (fresh,) = trials.sample([search.subject_at(nearest)], self._runs, fresh=True)
        chance, in_si = trials.chance(fresh), {shown: key_range.in_si(shown) for shown in sorted(search.samples)}
        sentences = [
            *self._verdict(search, value),
            *threshold_sentences(search, value),
            *lasting_sentences(search, nearest, value is not None, self._setup.site.harvest),
            prose.chance_sentence(goal, chance, fresh, trials.is_exact, value is not None),
        ]
        if value is None:
            sentences += prose.why_missed(goal, fresh, self._setup.site.targets.ids if self._is_fixed else None)
        else:
            sentences += prose.gap_sentences(goal, fresh)
        rows = [
            (in_si[shown], len(sample), *trials.chance(sample), float(sample["attained"].mean()))
            for shown, sample in sorted(search.samples.items())
        ]
        return Sizing(
            key_range.key,
            None if value is None else in_si[value],
            in_si[nearest],
            *chance,
            runs=trials.count,
            exact=trials.is_exact,
            monotone=search.fall is None,
            explanation=" ".join(sentences),
            notes=[*build_setup(key_range.at(nearest)).site.notes, *notes, *[_OWN_DEPLOYMENTS] * (not self._is_fixed)],
            tried=pd.DataFrame(rows, columns=["value", "runs", "chance", "chance_low", "chance_high", "attained"]),
            _goal=goal,
            _key_range=key_range,
            _shown={value: shown for shown, value in in_si.items()},
        )

    def _verdict(self, search: Bisection, value: float | None) -> list[str]:
        key_range, goal, text = self._key_range, self._goal, self._key_range.text
        horizon_s = None if key_range.key == "stop.horizon" else self._setup.settings.stop.horizon
        aim = prose.aim(goal, self._trials.is_exact, horizon_s)
        if value is None:
            sentences = [
                f"The goal is out of reach: no {key_range.key} that was tried "
                f"from {text(key_range.low)} to {text(key_range.high)} "
                f"lets the network {aim}.",
                "All did equally badly." if search.is_flat else f"{text(search.nearest)} came nearest.",
            ]
        else:
            extreme, found = (
                "least" if search.more_is_better else "greatest",
                " that was found" * key_range.may_be_jagged,
            )
            sentences = [f"To {aim}, the {extreme} {key_range.key}{found} is {text(value)}."]
            if value == (key_range.low if search.more_is_better else key_range.high):
                sentences.append(
                    f"That is {prose.END_OF_RANGE}, so {'less' if search.more_is_better else 'more'} may do: widen it."
                )
        if (fall := search.fall) is not None:
            sentences.append(
                f"The response is not monotone: {text(fall[1])} does worse than {text(fall[0])}. "
                f"Only {len(search.samples)} values were tried, "
                "and a value between them may do otherwise."
            )
        if key_range.may_be_jagged:
            also = "pass" if value is None else "also pass, and one that seems easier may fail"
            sentences.append(f"The response to this key can be jagged, so a value that was not tried may {also}.")
        return sentences
