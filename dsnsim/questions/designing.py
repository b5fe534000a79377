"""Where it should go: the sites to add for the longest life on a budget, or for a goal at the least cost."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import json_bytes, write_whole
from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.core.units import quantity
from dsnsim.core.wording import MOST_NAMED, count, duration, figure, listing, percent
from dsnsim.jobs.policies import policy_of
from dsnsim.jobs.prepare import ScenarioLike
from dsnsim.problem.setup import Setup
from dsnsim.questions import prose
from dsnsim.questions.advisor import Advisor
from dsnsim.questions.choosing import Chooser, Chosen
from dsnsim.questions.folder import Workplace, as_json
from dsnsim.questions.goal import Goal, goal_notes, read_confidence, read_goal
from dsnsim.questions.judge import Judge
from dsnsim.questions.market import Market, build_market
from dsnsim.questions.optimiser import Allowance
from dsnsim.questions.randomness import has_random_failures
from dsnsim.questions.trials import Progress, Sample, Trials, checked_runs
from dsnsim.results.geojson import points_geojson
from dsnsim.scenario.document import Scenario, as_scenario, name_within
from dsnsim.solvers.registry import check_tables
from dsnsim.study.plan import identity_of
from dsnsim.study.statistics import mean_interval

_USUAL_RUNS = 50  # where only a mean is wanted
_STEPS = 5  # of life against money
_STEP_RUNS = 0.2  # of the usual, for each step but the first and the last
_GOAL_OVERSHOOT = 4  # times the goal, and...
_LONG_RUN_ROUNDS = 20_000  # ...so many rounds, after which a life is known to be ample
_PREFACE = """\
# The site with the additions of `dsnsim design`, which are the last rows of sensors.csv. That table holds each sensor
# as it is, and comes before the keys and devices that it was made from.
"""


@dataclass(frozen=True, eq=False)
class Design:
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
    blocking_targets: list[str] = field(repr=False)  # the first hundred
    runs: int
    exact: bool
    explanation: str = field(repr=False)
    notes: list[str] = field(repr=False)
    spending: pd.DataFrame = field(repr=False)  # the life with the first few additions
    _lives: pd.DataFrame = field(repr=False)
    _goal: Goal | None = field(repr=False)
    _market: Market = field(repr=False)
    _units: list[int] = field(repr=False)

    @property
    def scenario(self) -> Scenario | None:
        """The site with the additions; None if it would have no sensor."""
        return self._market.scenario_with(tuple(sorted(self._units))) if self._units or self._market.existing else None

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
    """The sites to add: `add` of them or a `budget`'s worth, for the longest life, or else the cheapest for `goal`.

    candidates: a file of places, or the cell size of a grid of them. The other arguments are as for `size`.
    """
    read_confidence(confidence)
    wanted, allowance = None if goal is None else read_goal(goal, confidence), _allowance(add, budget, goal)
    scenario, recipe = policy_of(with_candidates(as_scenario(scenario), candidates), solver)
    check_tables(scenario, [recipe])
    scenario = scenario.with_values({"policy.solver": recipe.name})
    runs = checked_runs(runs, _USUAL_RUNS if wanted is None else wanted.usual_runs, scenario)
    market = build_market(scenario)
    if wanted is not None:
        wanted.needed_s(scenario, market.setup.site.hours)
    notes = [
        *dict.fromkeys(market.setup.site.notes),
        *goal_notes(wanted, scenario),
        *prose.solver_notes(market.setup, recipe),
    ]
    if not isinstance(recipe.origin, str):
        notes.append(f'A scenario never runs code, so give the new one your policy "{recipe.name}" as its solver.')
    identity = identity_of(scenario, recipe, wanted, allowance)
    with Workplace(out, jobs, scheduler, force, progress).trials("design", identity, recipe) as trials:
        designer = _Designer(market, trials, wanted, allowance, runs)
        found = trials.answering(not has_random_failures(scenario.settings), lambda: designer.design(notes))
        if out is not None:
            _save(found, Path(out))
    return found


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


class _Designer:
    def __init__(
        self, market: Market, trials: Trials, goal: Goal | None, allowance: Allowance | None, runs: int
    ) -> None:
        self._market, self._trials, self._goal, self._allowance = market, trials, goal, allowance
        enough_s = math.inf
        if allowance is None and goal is not None and goal.time_s is not None:
            enough_s = max(_GOAL_OVERSHOOT * goal.time_s, _LONG_RUN_ROUNDS * market.setup.settings.policy.round)
        self._judge = Judge(market, trials, goal, enough_s, runs)

    def design(self, notes: list[str]) -> Design:
        market, goal, trials, setup = self._market, self._goal, self._trials, self._market.setup
        advisor = Advisor(market)
        if self._allowance is not None:
            chosen = Chooser(advisor, self._judge).longest(self._allowance)
        else:
            assert goal is not None
            chosen = Chooser(advisor, self._judge).cheapest(goal.needed_s(setup.scenario, setup.site.hours))
        units = advisor.by_worth(chosen.choice or ())
        trials.announce("Judging the design on fresh seeds")
        steps = self._steps(units)
        before, after = steps[0], steps[len(units)]
        chance = None if goal is None else trials.chance(after)
        ceiling_s = math.inf if self._allowance is None else advisor.stock.life_ceiling_s(chosen.served_bound_s)
        in_the_way = [
            setup.site.targets.ids[target] for target in (() if chosen.in_the_way is None else chosen.in_the_way)
        ]
        rows = [(size, market.cost(units[:size]), len(runs), *self._mean(runs)) for size, runs in sorted(steps.items())]
        sentences = [*self._verdict(chosen, units, in_the_way), *self._lives(before, after, bool(units))]
        if goal is not None and chosen.choice is not None:
            sentences.append(
                prose.chance_sentence(goal, trials.chance(after), after, trials.is_exact, self._allowance is None)
            )
        elif goal is not None:
            sentences += prose.why_missed(goal, after, None)
        elif trials.is_exact:
            sentences.append(prose.NO_CHANCE)
        sentences += prose.gap_sentences(goal, after) if chosen.choice is not None else []
        return Design(
            market.table(units),
            market.cost(units),
            self._mean(before)[0],
            self._mean(after)[0],
            chance=chance and chance.share,
            chance_low=chance and chance.low,
            chance_high=chance and chance.high,
            ceiling_s=ceiling_s if ceiling_s < math.inf else None,
            least_cost=chosen.least_cost,
            met=chosen.in_the_way is None,
            blocking_targets=in_the_way[:MOST_NAMED],
            runs=trials.count,
            exact=trials.is_exact,
            explanation=" ".join([*sentences, *self._bound(chosen, ceiling_s)]),
            notes=notes + self._notes(advisor, units),
            spending=pd.DataFrame(rows, columns=["added", "cost", "runs", "life_s", "life_low_s", "life_high_s"]),
            _lives=pd.DataFrame(
                {
                    f"{name}_{column}": runs[key]
                    for name, runs in (("before", before), ("after", after))
                    for column, key in (("s", "life_s"), ("censored", "is_cut"))
                }
            ),
            _goal=goal,
            _market=market,
            _units=units,
        )

    def _steps(self, units: list[int]) -> dict[int, Sample]:
        """Fresh runs, by how many of the worthiest units are added."""
        sizes, runs = np.unique(np.linspace(0, len(units), _STEPS + 1).round().astype(int)).tolist(), self._judge.runs
        steps: dict[int, Sample] = {}
        for some, seeds in (([0, len(units)], runs), (sizes[1:-1], max(int(_STEP_RUNS * runs), 2))):
            samples = self._judge.sample([tuple(sorted(units[:size])) for size in some], seeds, fresh=True)
            steps |= dict(zip(some, samples, strict=True))
        return steps

    def _mean(self, sample: Sample) -> tuple[float, float, float]:
        lives_s = sample["life_s"]
        if self._trials.is_exact or np.isinf(lives_s).any():
            return (float(lives_s.mean()),) * 3
        return mean_interval(lives_s)

    def _verdict(self, chosen: Chosen, units: list[int], in_the_way: list[str]) -> list[str]:
        goal, none = self._goal, "No choice of the candidates" + " that was tried" * (not chosen.is_proved)
        adding = f"{count(len(units), 'sensor')}, at a cost of {figure(self._market.cost(units))}"
        blocked = [f"In the way: {listing(in_the_way, len(in_the_way), most=20)}."] if in_the_way else []
        if chosen.choice is None:
            assert goal is not None
            way_out = "Offer more places or better devices near them, or ask for less."
            return [f"{none} lets the network {goal.words}{self._surely}.", *blocked, way_out]
        if chosen.in_the_way is not None:
            return [
                f"{none} meets the requirement within this allowance.",
                *blocked,
                f"Most targets are met by adding {adding}.",
            ]
        if self._allowance is not None or goal is None:
            return [f"Add {adding}." if units else "Nothing within the allowance lengthens the life."]
        return [f"To {goal.words}{self._surely}, " + (f"add {adding}." if units else "nothing need be added.")]

    @property
    def _surely(self) -> str:
        return (
            "" if self._trials.is_exact or self._goal is None else f" with a chance of {percent(self._goal.confidence)}"
        )

    def _lives(self, before: Sample, after: Sample, has_changed: bool) -> list[str]:
        def words(sample: Sample) -> str:
            mean_s, low_s, high_s = self._mean(sample)
            if math.isinf(mean_s):
                return "endless" if np.isinf(sample["life_s"]).all() else "endless in some runs"
            interval = f" (95% interval {duration(max(low_s, 0))} to {duration(high_s)})" if low_s < high_s else ""
            return "at least " * bool((sample["is_cut"] & ~sample["has_gaps"]).any()) + duration(mean_s) + interval

        life = (
            "The time in service"
            if self._trials.is_exact
            else f"Over {count(len(after), 'fresh seed')} the mean time in service"
        )
        if has_changed and self._market.existing:
            return [f"{life} goes from {words(before)} to {words(after)}."]
        return [f"{life} is {words(after)}."] if has_changed or self._market.existing else []

    def _bound(self, chosen: Chosen, ceiling_s: float) -> list[str]:
        if chosen.in_the_way is not None:
            return []
        sentences = []
        if self._allowance is not None:
            verb = "pass" if self._trials.is_exact else "average more than"
            sentences = [
                "No ceiling is known."
                if math.isinf(ceiling_s)
                else f"Under any policy, no such choice can {verb} {duration(ceiling_s)}."
            ]
        elif chosen.least_cost:
            sentences = [
                f"Under any policy, no choice that costs less than {figure(chosen.least_cost)} can meet the goal."
            ]
        is_plain = chosen.least_cost is not None and self._market.cost(chosen.choice or ()) <= chosen.least_cost
        return sentences + ["Under this solver no other choice does better."] * (chosen.is_proved and not is_plain)

    def _notes(self, advisor: Advisor, units: list[int]) -> list[str]:
        setup: Setup = self._market.setup
        notes, keys = [], setup.settings
        if keys.sensors.count or keys.targets.count:
            notes.append(f"The design is for the deployment of seed {keys.seed}, which every run keeps.")
        if self._allowance is not None and self._market.place_count < (self._allowance.units or 0):
            notes.append(
                f"Only {self._market.place_count:,} of the candidates can see a target or relay, and reach a base."
            )
        if keys.radio is not None and not advisor.follows_streams:
            notes.append("The LPs left out what relays spend on the radio, so only the runs weighed it.")
        if self._market.lists_targets and keys.targets.grid is not None:
            notes.append("The new scenario lists the grid's cells as targets, so that each keeps its demand.")
        return notes


def _save(found: Design, folder: Path) -> None:
    files = {
        "added.csv": csv_bytes(found.added),
        "spending.csv": csv_bytes(found.spending),
        "lives.csv": csv_bytes(found._lives),
    }
    if (scenario := found.scenario) is not None:
        files |= {**scenario.files, "scenario.toml": (_PREFACE + scenario.to_toml()).encode()}
    if "lat" in found.added:
        files["added.geojson"] = points_geojson(found.added)
    for name, content in (files | {"design.json": json_bytes(found.to_dict())}).items():
        write_whole(folder / name, content)
