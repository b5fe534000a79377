"""What a study runs: solvers × varied values × replications."""

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.own_code import PolicyFile
from dsnsim.core.release import __version__
from dsnsim.core.wording import listing
from dsnsim.jobs.effects import Use, refuse_alike, refuse_unread
from dsnsim.jobs.prepare import idle_process_notes, prepare, solver_and_notes
from dsnsim.scenario.document import Scenario, plain_settings, reading_rules
from dsnsim.scenario.inputs import named_files
from dsnsim.scenario.keys.study import StudyPlan
from dsnsim.scenario.keys.values import is_infinite
from dsnsim.scenario.own_models import models_of
from dsnsim.scenario.stored import input_name
from dsnsim.scenario.streams import replication_seed
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.solvers.registry import Recipe
from dsnsim.study.entrants import Entrants
from dsnsim.study.randomness import with_planned_deployment


class Key(NamedTuple):
    """Which run of a study."""

    point: int
    solver: str
    replication: int


class Task(NamedTuple):
    """All that a worker needs: the scenario carries its files, and the recipe its code."""

    key: Key
    scenario: Scenario
    recipe: Recipe
    seed: int
    mode: str | Callable[["Task"], dict[str, Any]]  # a study's, or a function that gives the run's fields


class Point(NamedTuple):
    """One combination of the varied values."""

    values: dict[str, Any]
    scenario: Scenario
    own: dict[str, Scenario]  # of each policy that sets keys

    def scenario_of(self, label: str) -> Scenario:
        return self.own.get(label, self.scenario)


@dataclass(frozen=True)
class Plan:
    """Every run of a study."""

    scenario: Scenario
    recipes: dict[str, Recipe]
    vary: dict[str, list[Any]]
    points: list[Point]
    runs: int
    baseline: str
    mode: str
    metric: str
    notes: list[str]  # mostly from reading the site files

    @property
    def size(self) -> int:
        return len(self.points) * len(self.recipes) * self.runs

    def tasks(self) -> Iterator[Task]:
        """Replication by replication, so that a study stopped early is still balanced."""
        for replication in range(self.runs):
            for number, point in enumerate(self.points):
                seed = replication_seed(point.scenario.settings.seed, replication)
                for label, recipe in self.recipes.items():
                    yield Task(Key(number, label, replication), point.scenario_of(label), recipe, seed, self.mode)

    def identity(self) -> dict[str, Any]:
        """What must stay the same for more runs to join a study, part by part so that a refusal can name one."""
        parts: dict[str, list[Any]] = {}
        for point in self.points:
            for name, value in _essentials(point.scenario).items():
                parts.setdefault(name, []).append(value)
        solvers = {}
        for label, recipe in self.recipes.items():
            own = [_code_of(recipe.origin), [recipe.parameters(point.scenario_of(label)) for point in self.points]]
            own += [_essentials(point.own[label]) for point in self.points if label in point.own]
            solvers[label] = _digest(own if recipe.protocol is None else [*own, _code_of(recipe.protocol)])
        scenario = {name: _digest(value) for name, value in parts.items()}
        return {
            "scenario": scenario | {"varied keys": _digest(list(self.vary.items())), "mode": self.mode},
            "solvers": solvers,
        }


def identity_of(scenario: Scenario, recipe: Recipe, *more: Any) -> str:
    """A short name that changes with the scenario, the solver, the release and `more`."""
    return _digest([_essentials(scenario), _code_of(recipe.origin), recipe.parameters(scenario), __version__, more])


def _essentials(scenario: Scenario) -> dict[str, Any]:
    written = plain_settings(scenario.settings)
    for ignored in ("study", "limits", "solvers", "policies"):
        written.pop(ignored, None)
    del written["policy"]["solver"]
    for named in named_files(scenario.settings):
        del named.table_in(written)[named.key]  # a file counts by its content, wherever it is
    if "models" in written:
        written["models"] = written["models"], [_code_of(model.origin) for model in models_of(scenario)]
    if "deployment_seed" in written:
        written["its deployment"] = written.pop("deployment_seed")
    return written | {
        "site files": [input_name(content, reading_rules(scenario, file)) for file, content in scenario.files.items()]
    }


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _code_of(origin: Any) -> Any:
    """Which code it is. Whether a class or an object has changed is for `reuse` to find out."""
    if isinstance(origin, str):
        return origin
    if isinstance(origin, PolicyFile):
        return origin.source.hex(), origin.attribute
    return getattr(origin, "__name__", type(origin).__name__)


def with_infinities(key: str, values: list[Any]) -> list[Any]:
    """A failure that never comes has many spellings, and in JSON is text."""
    is_a_wait = key.startswith("failures.") and key.endswith((".mean", ".scale", ".time", ".interval"))
    return [math.inf if is_a_wait and is_infinite(value) else value for value in values]


def _flattened(vary: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """TOML reads an unquoted dotted key as nested tables."""
    for name, values in vary.items():
        if isinstance(values, Mapping):
            yield from _flattened(values, f"{prefix}{name}.")
            continue
        key = prefix + name
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"The varied key {key} needs a list of values. Write {key} = [1, 2].")
        if key.split(".")[0] in ("study", "seed") or key == "policy.solver":
            raise InputError(f"{key} cannot be varied. Use --solvers for solvers and --runs for seeds.")
        listed = [
            value.tolist() if hasattr(value, "tolist") else value for value in itertools.islice(values, 1_000_001)
        ]
        listed = with_infinities(key, listed)
        if len({repr(value) for value in listed}) < len(listed):
            raise InputError(f"The varied key {key} has a value twice. List each once.")
        yield key, listed


def _refuse_idle_keys(
    entrants: Entrants, points: list[Point], varied: dict[str, list[Any]], planned: StudyPlan
) -> None:
    numbers = np.arange(len(points)).reshape([len(values) for values in varied.values()])
    for axis, (key, values) in enumerate(varied.items()):
        uses = (
            (entrants.key_for(label, key), Use(point.scenario_of(label), recipe, planned.mode == "solve"))
            for point in points
            for label, recipe in entrants.recipes.items()
        )
        refuse_unread(key, uses)
        if len(values) > 1:
            lines = np.moveaxis(numbers, axis, -1).reshape(-1, len(values))  # along each, only this key changes
            groups = ([points[n].scenario_of(label) for n in line] for line in lines for label in entrants.recipes)
            refuse_alike(key, groups, planned.runs)


def _checked(scenario: Scenario, rivals: list[Recipe], seed: int, mode: str) -> list[str]:
    """Returns the notes."""
    setup, _ = prepare(scenario, rivals[0], seed, rivals)
    notes = list(setup.site.notes)
    for recipe in rivals if mode == "lifetime" else ():
        solver, own_notes = solver_and_notes(setup, recipe)
        refuse_endless_run(setup, solver)
        notes += own_notes
    return notes + (idle_process_notes(setup.settings) if mode == "solve" else [])


def make_plan(
    scenario: Scenario,
    solvers: Sequence[Any] | Mapping[str, Any] | None,
    runs: int | None,
    vary: Mapping[str, Any] | None,
    baseline: str | None,
    mode: str | None,
    metric: str | None = None,
    routing: Any = None,
) -> Plan:
    """Arguments take the place of the scenario's [study] table. Bad input is refused here, before any run."""
    given = {"study.runs": runs, "study.baseline": baseline, "study.mode": mode, "study.metric": metric}
    scenario = scenario.with_values({key: value for key, value in given.items() if value is not None})
    scenario, planned = with_planned_deployment(scenario), scenario.settings.study or StudyPlan()
    entrants, varied = Entrants(scenario, solvers, routing), dict(_flattened(vary or planned.vary))
    recipes = entrants.recipes
    size = math.prod(map(len, varied.values())) * len(recipes) * planned.runs
    scenario.settings.limits.enforce("runs", size, f"{scenario.name}: the study has {{}} runs", "Ask for fewer")
    if baseline is not None or (solvers is None and routing is None and planned.baseline is not None):
        if planned.baseline not in recipes:
            raise InputError(
                f'The baseline "{planned.baseline}" is not in the study. {suggestion(str(planned.baseline), recipes)}'
            )
    combinations = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    scenarios = [scenario.with_values(values) for values in combinations]
    keyed = [label for label in recipes if entrants.has_own_keys(label, scenarios, varied)]
    points = [
        Point(values, entrants.shared(each), {label: entrants.own(label, each) for label in keyed})
        for values, each in zip(combinations, scenarios, strict=True)
    ]
    _refuse_idle_keys(entrants, points, varied, planned)
    if planned.metric == "delivered" and any(
        p.scenario_of(label).settings.radio is None for p in points for label in recipes
    ):
        raise InputError(f'{scenario.name}: the metric "delivered" needs a bit rate. Add [radio].')
    notes: list[str] = []
    if planned.mode == "solve" and planned.metric != "auto":
        unused = f'The metric "{planned.metric}" measures whole runs, and solve mode compares single covers'
        if metric is not None:
            raise InputError(f"{unused}. Leave out the metric, or use the mode lifetime.")
        notes.append(f"{unused}, so study.metric is not used.")
    noted_at: dict[str, dict[str, None]] = {}
    for point, values in zip(points, combinations, strict=True):
        seed = replication_seed(point.scenario.settings.seed, 0)
        place = " with ".join(
            f"{key} = {'inf' if value == math.inf else json.dumps(value, default=str)}" for key, value in values.items()
        )
        sharing = [recipe for label, recipe in recipes.items() if label not in keyed]
        for site, rivals in [(point.scenario, sharing), *((point.own[label], [recipes[label]]) for label in keyed)]:
            for note in _checked(site, rivals, seed, planned.mode) if rivals else ():
                noted_at.setdefault(note, {})[place] = None
    for note, places in noted_at.items():
        notes.append(note if len(places) == len(points) else f"{note} This applies to {listing(list(places))}.")
    return Plan(
        scenario,
        recipes,
        varied,
        points,
        planned.runs,
        planned.baseline if planned.baseline in recipes else next(iter(recipes)),
        planned.mode,
        planned.metric,
        notes,
    )
