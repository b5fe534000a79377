"""One run that keeps only what a question needs, wherever it is executed."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.core.arrays import Ints
from dsnsim.core.errors import InputError
from dsnsim.jobs.guard import Played, play_guarded
from dsnsim.jobs.prepare import prepare, solver_and_notes, solver_for
from dsnsim.problem.setup import Setup
from dsnsim.questions.goal import Goal
from dsnsim.results.explanation import beyond_reach
from dsnsim.results.measures import coverage_measures
from dsnsim.scenario.document import with_code
from dsnsim.scenario.own_models import deployment_name, flags_for, models_of
from dsnsim.sim.records import Ending
from dsnsim.sim.simulation import Simulation
from dsnsim.solvers.interface import Solver
from dsnsim.study.plan import Task
from dsnsim.study.randomness import has_random_site

_LOOKS_AHEAD = 0.05  # of the time so far, at least: a look at the whole trace is dear

_last_built: dict[str, Setup] = {}


class _Enough(Exception):
    """Ends a run early, once it has met the goal."""


@dataclass(frozen=True)
class Trial:
    """The work of a task."""

    goal: Goal | None
    enough_s: float  # a run that has served this long is not followed further
    is_fixed: bool  # every seed gives the same site, so it is built once

    def __call__(self, task: Task) -> dict[str, Any]:
        try:
            setup = self._setup(task)
            needed_s = math.nan if self.goal is None else self.goal.needed_s(setup.scenario, setup.site.hours)
            fields = self._run(setup, task)
        except InputError as error:
            return {"refusal": str(error)}
        if self.is_fixed and deployment_name(setup.settings):  # it may draw only for some values of a key
            fields["drew"] |= has_random_site(setup.scenario, setup.site)
        fields["drew"] |= (own := setup.coverage.own_model) is not None and own.is_random
        covered_s, hours = fields["covered_s"], setup.site.hours
        life_s = covered_s if hours is None else hours.time_to_demand_s(covered_s)
        return fields | {"life_s": life_s, "attained": covered_s / needed_s}

    def _setup(self, task: Task) -> Setup:
        # A label does not tell two objects of one class apart, so no site that a model had a part in is kept.
        if not self.is_fixed or flags_for(task.scenario.settings, "deployment", "sensing"):
            return self._built(task)
        if (setup := _last_built.get(task.key.solver)) is None:
            _last_built.clear()
            setup = _last_built[task.key.solver] = self._built(task)
        seeded = replace(setup.scenario, settings=setup.settings.model_copy(update={"seed": task.seed}))
        seeded = with_code(seeded, models_of(task.scenario))
        return replace(setup, scenario=seeded, coverage=replace(setup.coverage, memo={}))

    def _built(self, task: Task) -> Setup:
        setup = watched = prepare(task.scenario, task.recipe, task.seed)[0]
        if self.enough_s < (setup.settings.stop.horizon or math.inf):
            watched = replace(setup, scenario=setup.scenario.with_values({"stop.horizon": self.enough_s}))
        solver_for(watched, task.recipe)  # for its refusal
        return setup

    def _run(self, setup: Setup, task: Task) -> dict[str, Any]:
        hours = setup.site.hours
        enough_s = self.enough_s if hours is None or math.isinf(self.enough_s) else hours.demanded_s(self.enough_s)
        solver, play = solver_and_notes(setup, task.recipe)[0], partial(self._play, enough_s)
        simulation, ending, _ = play_guarded(setup, solver, play, lambda: ceiling_of(setup).seconds)
        if ending.reason == "round_limit":
            raise InputError(
                f"{setup.scenario.name}: a run passed limits.rounds. Add stop.horizon, or raise the limit."
            )
        measures = coverage_measures(simulation.recorder.trace(), setup.settings, ending.reason, ending.censored)
        is_endless = ending.reason == "steady_state" and ending.censored
        covered_s, life_s = measures["covered_s"], measures["lifetime_s"]
        in_life_s, has_gaps = life_s if hours is None else hours.demanded_s(life_s), measures["gaps"] > 0
        return {
            "covered_s": math.inf if is_endless else min(covered_s, enough_s),
            "is_cut": not is_endless and (ending.censored or covered_s >= enough_s),
            "has_gaps": ending.censored and has_gaps,
            "blind_share": 1 - covered_s / in_life_s if covered_s else 0.0,
            "coverage": _coverage(simulation.recorder.trace(), setup.settings.stop.coverage, is_endless),
            "lost": _spans(_lost(simulation, ending, has_gaps)),
            "drew": simulation.has_drawn,
        }

    def _play(self, enough_s: float, setup: Setup, solver: Solver) -> Played:
        """It stops once that much has been covered."""
        next_look_s = self.enough_s

        def look(now: float) -> None:
            nonlocal next_look_s
            if now >= next_look_s:
                simulation.recorder.add_trace(now)
                if (covered_s := Played(simulation, Ending(now, "horizon", True)).covered_s) >= enough_s:
                    raise _Enough(now)
                next_look_s = now + max(enough_s - covered_s, _LOOKS_AHEAD * now)

        simulation = Simulation(setup, solver, setup.settings.policy.solver, look)
        try:
            return Played(simulation, simulation.run())
        except _Enough as enough:
            return Played(simulation, Ending(enough.args[0], "horizon", True))


def _coverage(trace: pd.DataFrame, required: float, is_endless: bool) -> float:
    """The mean share of the targets that are met while in service; if it never serves, the most that ever are."""
    share = np.nan_to_num(trace["covered_share"].to_numpy())
    served_s = np.diff(trace["time_s"]) * (share[:-1] >= required - 1e-12)
    if is_endless or not served_s.any():
        return float(share[-1] if is_endless else share.max())
    return 1 - float(np.average(1 - share[:-1], weights=served_s))


def _spans(targets: Ints) -> list[list[int]]:
    """The start and stop of each run of neighbours: a grid loses cells by the thousand, and the journal keeps them."""
    parts = np.split(targets, np.flatnonzero(np.diff(targets) > 1) + 1)
    return [[int(part[0]), int(part[-1]) + 1] for part in parts if len(part)]


def _lost(simulation: Simulation, ending: Ending, has_gaps: bool) -> np.ndarray:
    """The site's targets that ended the run, or else those that its gaps left short for longest."""
    if (loss := simulation.loss(ending)) is not None:
        hopeless = beyond_reach(loss.problem)
        return simulation.setup.site_targets(hopeless if hopeless.any() else loss.short)
    if not has_gaps:
        return np.zeros(0, np.int64)
    short = np.nan_to_num(1 - simulation.recorder.target_coverage(ending.time_s)["share"].to_numpy())
    return np.flatnonzero(short >= short.max() / 2)
