"""What a study runs: solvers × varied values × replications."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle

from dsnsim.core.errors import InputError, suggestion
from dsnsim.jobs.prepare import prepare
from dsnsim.scenario.document import Scenario, plain_settings
from dsnsim.scenario.inputs import named_files
from dsnsim.scenario.keys.study import StudyPlan
from dsnsim.scenario.streams import replication_seed
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.solvers.registry import PolicyFile, Recipe, recipe_for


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
    mode: str


class Point(NamedTuple):
    values: dict[str, Any]
    scenario: Scenario


@dataclass(frozen=True)
class Plan:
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
                    yield Task(Key(number, label, replication), point.scenario, recipe, seed, self.mode)

    def identity(self) -> dict[str, Any]:
        """What must stay the same for more runs to join a study, part by part so that a refusal can name one."""
        parts: dict[str, list[Any]] = {}
        for point in self.points:
            written = plain_settings(point.scenario.settings)
            for ignored in ("study", "limits", "solvers"):
                written.pop(ignored, None)
            del written["policy"]["solver"]
            for named in named_files(point.scenario.settings):
                del named.table_in(written)[named.key]  # a file counts by its content, wherever it is
            written["site files"] = [hashlib.sha256(content).hexdigest() for content in point.scenario.files.values()]
            for name, value in written.items():
                parts.setdefault(name, []).append(value)
        solvers = {
            label: _digest([_code_of(recipe), [recipe.parameters(point.scenario) for point in self.points]])
            for label, recipe in self.recipes.items()
        }
        scenario = {name: _digest(value) for name, value in parts.items()}
        return {
            "scenario": scenario | {"varied keys": _digest(list(self.vary.items())), "mode": self.mode},
            "solvers": solvers,
        }


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _code_of(recipe: Recipe) -> Any:
    """What can be seen of a solver's code and state, in a form that is the same in every process."""
    origin = recipe.origin
    if isinstance(origin, str):
        return origin
    if isinstance(origin, PolicyFile):
        return origin.source.hex(), origin.attribute
    methods = vars(origin if isinstance(origin, type) else type(origin)).values()
    codes = [method.__code__ for method in (origin, *methods) if hasattr(method, "__code__")]
    state = {} if isinstance(origin, type) else getattr(origin, "__dict__", {})
    constants = [[repr(c) for c in code.co_consts if isinstance(c, int | float | str)] for code in codes]
    return (
        [[code.co_code.hex(), code.co_names] for code in codes],
        constants,
        {name: _state(value) for name, value in state.items()},
    )


def _state(value: Any) -> str:
    return repr(value) if isinstance(value, int | float | str | None) else cloudpickle.dumps(value).hex()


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
        if len({repr(value) for value in listed}) < len(listed):
            raise InputError(f"The varied key {key} has a value twice. List each once.")
        yield key, listed


def _recipes(
    scenario: Scenario, solvers: Sequence[Any] | Mapping[str, Any] | None, planned: StudyPlan
) -> dict[str, Recipe]:
    if solvers is None:  # names from the scenario file, which may not be code
        named = [
            recipe_for(scenario.with_values({"policy.solver": name}))
            for name in planned.solvers or [scenario.settings.policy.solver]
        ]
        labelled = [(recipe.name, recipe) for recipe in named]
    elif isinstance(solvers, Mapping):
        labelled = [(label, recipe_for(scenario, solver)) for label, solver in solvers.items()]
    else:
        named = [
            recipe_for(scenario, solver) for solver in (solvers.split(",") if isinstance(solvers, str) else solvers)
        ]
        labelled = [(recipe.name, recipe) for recipe in named]
    if not labelled or len(dict(labelled)) < len(labelled):
        raise InputError(
            "A study needs solvers, each named once. To compare two settings of one solver, "
            'give each a label: [solvers.LABEL] with solver = "NAME" and its parameters.'
        )
    return dict(labelled)


def make_plan(
    scenario: Scenario,
    solvers: Sequence[Any] | Mapping[str, Any] | None,
    runs: int | None,
    vary: Mapping[str, Any] | None,
    baseline: str | None,
    mode: str | None,
    metric: str | None = None,
) -> Plan:
    """Arguments take the place of the scenario's [study] table. Bad input is refused here, before any run."""
    given = {"study.runs": runs, "study.baseline": baseline, "study.mode": mode, "study.metric": metric}
    scenario = scenario.with_values({key: value for key, value in given.items() if value is not None})
    planned = scenario.settings.study or StudyPlan()
    recipes, varied = _recipes(scenario, solvers, planned), dict(_flattened(vary or planned.vary))
    size = math.prod(map(len, varied.values())) * len(recipes) * planned.runs
    scenario.settings.limits.enforce("runs", size, f"{scenario.name}: the study has {{}} runs", "Ask for fewer")
    if baseline is not None or (solvers is None and planned.baseline is not None):
        if planned.baseline not in recipes:
            raise InputError(
                f'The baseline "{planned.baseline}" is not in the study. {suggestion(str(planned.baseline), recipes)}'
            )
    combinations = (dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values()))
    points = [Point(values, scenario.with_values(values)) for values in combinations]
    notes: list[str] = []
    if planned.mode == "solve" and planned.metric != "auto":
        unused = f'The metric "{planned.metric}" measures whole runs, and solve mode compares single covers'
        if metric is not None:
            raise InputError(f"{unused}. Leave out the metric, or use the mode lifetime.")
        notes.append(f"{unused}, so study.metric is not used.")
    for point in points:
        seed = replication_seed(point.scenario.settings.seed, 0)
        setup, _ = prepare(point.scenario, next(iter(recipes.values())), seed, list(recipes.values()))
        notes += [note for note in setup.site.notes if note not in notes]
        for recipe in recipes.values() if planned.mode == "lifetime" else ():
            refuse_endless_run(setup, recipe.make(point.scenario))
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
