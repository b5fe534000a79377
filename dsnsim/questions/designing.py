"""Where it should go: the sites to add for the longest life on a budget, or for a goal at the least cost."""

import math
import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.core.units import quantity
from dsnsim.jobs.policies import policy_of
from dsnsim.jobs.prepare import ScenarioLike, solver_and_notes
from dsnsim.questions.account import Account
from dsnsim.questions.advisor import Advisor
from dsnsim.questions.folder import ASKED, Question, Workplace, as_json
from dsnsim.questions.goal import Goal, goal_notes, read_confidence, read_goal
from dsnsim.questions.judge import Judge
from dsnsim.questions.offers import UnitsOnOffer, units_on_offer
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.outcome import outcome_of, outlook_sentences
from dsnsim.questions.trials import Progress, Trials, checked_runs
from dsnsim.results.geojson import points_geojson
from dsnsim.results.kept_answers import answers_to_keep
from dsnsim.scenario.document import Scenario, as_scenario, name_within
from dsnsim.scenario.own_models import flags_for
from dsnsim.solvers.registry import check_tables
from dsnsim.study.plan import identity_of
from dsnsim.study.randomness import has_random_failures
from dsnsim.study.store import write_scenario

_USUAL_RUNS = 50  # where only a mean is wanted
_GOAL_OVERSHOOT = 4  # times the goal, and...
_LONG_RUN_ROUNDS = 20_000  # ...so many rounds, after which a life is known to be ample
_PREFACE = """\
# The site with the additions of `dsnsim design`, which are the last rows of sensors.csv. That table holds each sensor
# as it is, and comes before the keys and devices that it was made from.
"""


@dataclass(frozen=True, eq=False)
class Design:
    """What `design` found: the sites to add, and what they buy."""

    added: pd.DataFrame = field(repr=False)  # in order of worth
    cost: float
    before_s: float  # the mean time in service
    after_s: float
    chance: float | None  # these three are None without a goal
    chance_low: float | None
    chance_high: float | None
    ceiling_s: float | None  # on the mean time in service, for any choice that `add` and `budget` allow
    least_cost: float | None  # of any choice that meets the goal
    met: bool  # a choice was found for the goal, or else one with a cover
    blocking_targets: list[str] = field(repr=False)
    runs: int
    exact: bool
    explanation: str = field(repr=False)
    notes: list[str] = field(repr=False)
    spending: pd.DataFrame = field(repr=False)  # the life with the first few additions
    _lives: pd.DataFrame = field(repr=False)
    _goal: Goal | None = field(repr=False)
    _on_offer: UnitsOnOffer = field(repr=False)
    _units: list[int] = field(repr=False)
    before_coverage: float | None = None  # the share of the targets met while in service; None if stored without it
    after_coverage: float | None = None

    @property
    def scenario(self) -> Scenario | None:
        """The site with the additions; None if it would have no sensor."""
        has_sensors = self._on_offer and (self._units or self._on_offer.existing)  # format 2 then kept no site at all
        return self._on_offer.scenario_with(tuple(sorted(self._units))) if has_sensors else None

    def to_dict(self) -> dict[str, Any]:
        return as_json(self)


def design(
    scenario: ScenarioLike,
    candidates: str | os.PathLike[str] | float | None = None,
    *,
    add: int | None = None,
    budget: float | None = None,
    goal: float | str | None = None,
    confidence: float | str = 0.9,
    solver: Any = None,
    runs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Design:
    """The sites to add: up to `add` or a `budget`'s worth, for the longest life, or else the cheapest for `goal`.

    candidates: a file of places, or the cell size of a grid of them. The other arguments are as for `size`.
    """
    read_confidence(confidence)
    wanted, allowance = None if goal is None else read_goal(goal, confidence), _allowance(add, budget, goal)
    scenario, recipe = policy_of(with_candidates(as_scenario(scenario), candidates), solver)
    check_tables(scenario, [recipe])
    scenario = scenario.with_values({"policy.solver": recipe.name})
    runs = checked_runs(runs, _USUAL_RUNS if wanted is None else wanted.usual_runs, scenario)
    on_offer = units_on_offer(scenario)
    if wanted is not None:
        wanted.needed_s(scenario, on_offer.setup.site.hours)
    notes = [
        *dict.fromkeys(on_offer.setup.site.notes),
        *goal_notes(wanted, scenario),
        *solver_and_notes(on_offer.setup, recipe)[1],
    ]
    if not isinstance(recipe.origin, str):
        notes.append(f'A scenario never runs code, so give the new one your policy "{recipe.name}" as its solver.')
    if scenario.settings.has_processes:
        notes.append(
            "The LPs know nothing of your processes, so only the runs weighed them. "
            f"A scenario never runs code, so give the new one {flags_for(scenario.settings, 'process')}."
        )
    if flags := flags_for(scenario.settings, "sensing"):
        notes.append(f"A scenario never runs code, so give the new one {flags}.")
    identity = identity_of(scenario, recipe, wanted, allowance)

    def find(trials: Trials) -> Design:
        judge = Judge(on_offer, trials, wanted, _enough_s(on_offer, wanted, allowance), runs)
        return trials.answering(not has_random_failures(scenario.settings), lambda: _designed(judge, allowance, notes))

    question = Question("design", identity, recipe, scenario)
    return Workplace(out, jobs, scheduler, force, progress).answer(question, find, partial(_save, scenario))


def _allowance(add: int | None, budget: float | None, goal: object) -> Allowance | None:
    if add is None and budget is None:
        if goal is None:
            raise InputError("A design needs something to aim at. Give it --add, --budget or --goal.")
        return None
    if add is not None and (isinstance(add, bool) or not isinstance(add, int | np.integer) or add < 1):
        raise InputError(f"add is {add}. Make it a whole number of at least 1.")
    if budget is not None and not 0 <= budget < math.inf:
        raise InputError(f"The budget is {budget}. Make it a number of at least 0.")
    return Allowance(math.inf if budget is None else float(budget), None if add is None else int(add))


def with_candidates(scenario: Scenario, given: str | os.PathLike[str] | float | None) -> Scenario:
    if given is None:
        return scenario
    if not isinstance(given, str | os.PathLike):
        return scenario.with_values({"candidates.grid": given})
    if not Path(given).exists():
        try:
            quantity(given, "m")
        except ValueError:
            raise InputError(
                f'{given}: no such file of candidates. For a grid, give a cell size, such as "25 m".'
            ) from None
        return scenario.with_values({"candidates.grid": given})
    return scenario.with_values({"candidates.file": name_within(scenario, Path(given))})


def _enough_s(on_offer: UnitsOnOffer, goal: Goal | None, allowance: Allowance | None) -> float:
    if allowance is not None or goal is None or goal.time_s is None:
        return math.inf
    return max(_GOAL_OVERSHOOT * goal.time_s, _LONG_RUN_ROUNDS * on_offer.setup.settings.policy.round)


def _designed(judge: Judge, allowance: Allowance | None, notes: list[str]) -> Design:
    on_offer, goal, trials, advisor = judge.on_offer, judge.goal, judge.trials, Advisor(judge.on_offer)
    outcome = outcome_of(advisor, judge, allowance)
    chosen, units, steps, before, after = outcome.chosen, outcome.units, outcome.steps, outcome.before, outcome.after
    ceiling_s = math.inf if allowance is None else advisor.stock.life_ceiling_s(chosen.served_bound_s)
    chance, account = None if goal is None else trials.chance(after), Account(judge, allowance, outcome)
    explanation = account.explanation(ceiling_s, outlook_sentences(judge, outcome))
    rows = [
        (size, on_offer.cost(units[:size]), len(runs), *trials.mean_life(runs)) for size, runs in sorted(steps.items())
    ]
    lives = {"before_s": before["life_s"], "before_censored": before["is_cut"]}
    return Design(
        added=on_offer.table(units),
        cost=on_offer.cost(units),
        before_s=trials.mean_life(before)[0],
        after_s=trials.mean_life(after)[0],
        chance=chance and chance.share,
        chance_low=chance and chance.low,
        chance_high=chance and chance.high,
        ceiling_s=ceiling_s if ceiling_s < math.inf else None,
        least_cost=chosen.least_cost,
        met=chosen.in_the_way is None,
        blocking_targets=account.in_the_way,
        runs=trials.count,
        exact=trials.is_exact,
        explanation=explanation,
        notes=notes + account.notes(advisor.follows_streams),
        spending=pd.DataFrame(rows, columns=["added", "cost", "runs", "life_s", "life_low_s", "life_high_s"]),
        _lives=pd.DataFrame(lives | {"after_s": after["life_s"], "after_censored": after["is_cut"]}),
        _goal=goal,
        _on_offer=on_offer,
        _units=units,
        before_coverage=float(before["coverage"].mean()),
        after_coverage=float(after["coverage"].mean()),
    )


def _save(asked: Scenario, found: Design, folder: Path) -> dict[str, Any]:
    files = {
        "added.csv": csv_bytes(found.added),
        "spending.csv": csv_bytes(found.spending),
        "lives.csv": csv_bytes(found._lives),
    }
    marks: dict[str, Any] = {"units": list(map(int, found._units))}
    if (scenario := found.scenario) is not None:
        answers, declared = answers_to_keep(scenario)
        files, marks = files | answers, marks | declared
        files |= {**scenario.files, "scenario.toml": (_PREFACE + scenario.to_toml()).encode()}
    if "lat" in found.added:
        files["added.geojson"] = points_geojson(found.added)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    write_scenario(asked, folder, ASKED)
    return marks
