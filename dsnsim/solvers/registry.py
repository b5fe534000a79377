"""Solvers by name: the built-in ones, labelled variants, installed plug-ins and users' own."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.own_code import PolicyFile, instance_of, name_of, policy_file
from dsnsim.coverage.options import Coverage
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.values import validate
from dsnsim.solvers.catalogue import BUILT_IN, PLUG_IN_GROUP
from dsnsim.solvers.interface import BuiltIn, Solver

_SOLVE = "solve(problem, rng)"


@dataclass(frozen=True)
class Recipe:
    """How to make a fresh solver for each run."""

    name: str
    origin: Any  # a built-in's or a plug-in's name, a PolicyFile, or a user's class or object
    table: str  # where in [solvers] its parameters are
    protocol: Any = None  # a user's own, to go with it: a PolicyFile, a class or an object

    def parameters(self, scenario: Scenario) -> dict[str, Any]:
        """Checked, and for a built-in solver with every default filled in."""
        given = dict(scenario.settings.solvers.get(self.table, {}))
        label = {"solver": given.pop("solver")} if "solver" in given else {}
        if not self.is_built_in:
            return label | given
        settings, prefix = scenario.settings, f"solvers.{self.table}."
        listed = [settings.sensors.levels, *(device.levels for device in settings.devices.values())]
        has_levels = any(len(levels or ()) > 1 for levels in listed)
        params = validate(built_in(self.origin).Params, given, scenario.name, prefix, has_levels=has_levels)
        return label | params.model_dump(exclude_none=True)

    def make(self, scenario: Scenario) -> Solver:
        given = {key: value for key, value in self.parameters(scenario).items() if key != "solver"}
        if self.is_built_in:
            solver_class: Any = built_in(self.origin)
            return solver_class(solver_class.Params(**given))
        return instance_of(_loaded(self.origin), given, f'The solver "{self.name}"', _SOLVE, f"solvers.{self.table}")

    def users_code(self) -> list[Any]:
        """The classes and objects in its runs that are not dsnsim's own."""
        return [
            _loaded(each) for each in (None if self.is_built_in else self.origin, self.protocol) if each is not None
        ]

    def check_fits(self, scenario: Scenario, coverage: Coverage) -> None:
        if self.is_built_in and (objection := built_in(self.origin).objection(coverage)):
            fitting = [name for name in BUILT_IN if built_in(name).objection(coverage) is None]
            raise InputError(f"{scenario.name}: {self.origin} {objection}. These solvers fit: {', '.join(fitting)}.")

    @property
    def is_published(self) -> bool:
        return self.is_built_in and BUILT_IN[self.origin].home.startswith("papers.")

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.origin, str) and self.origin in BUILT_IN


def _loaded(origin: Any) -> Any:
    if isinstance(origin, str):
        return entry_points(group=PLUG_IN_GROUP)[origin].load()
    return origin.load() if isinstance(origin, PolicyFile) else origin


def built_in(name: str) -> type[BuiltIn]:
    module, attribute = BUILT_IN[name].home.split(":")
    return getattr(import_module(f"dsnsim.solvers.{module}"), attribute)


def is_known(name: str) -> bool:
    return name in BUILT_IN or name in entry_points(group=PLUG_IN_GROUP).names


def _by_name(scenario: Scenario, name: str, place: str) -> Recipe:
    tables = scenario.settings.solvers
    origin = str(tables.get(name, {}).get("solver", name))
    if ".py:" in origin:
        raise InputError(f'{place} "{origin}" names code, which a scenario never runs. Pass it as --solver {origin}.')
    if not is_known(origin):
        labels = [label for label, table in tables.items() if "solver" in table and label != name]
        known = [*BUILT_IN, *entry_points(group=PLUG_IN_GROUP).names, *labels, *scenario.settings.policies]
        raise InputError(f'{place} "{origin}" is not a known solver. {suggestion(origin, known)}')
    return Recipe(name, origin, name)


def recipe_for(scenario: Scenario, solver: Any = None) -> Recipe:
    """`solver` comes from the caller, who may name code; without it the scenario's choice applies."""
    if isinstance(solver, Recipe):
        return solver
    if solver is None:
        return _by_name(scenario, scenario.settings.policy.solver, f"{scenario.name}: policy.solver =")
    if isinstance(solver, str):
        if not (solver.endswith(".py") or ".py:" in solver):
            return _by_name(scenario, solver, "The solver")
        return Recipe(solver, code := policy_file(solver, _SOLVE), code.attribute)
    name = name_of(solver)
    # Under a known solver's name, the saved scenario would repeat the run with that solver instead.
    return Recipe(f"own.{name}" if is_known(name) else name, solver, name)


def check_tables(scenario: Scenario, recipes: list[Recipe]) -> None:
    """Catch a misspelt solver or parameter in [solvers], even of one that this run does not use."""
    tables: Mapping[str, Mapping[str, Any]] = scenario.settings.solvers
    for name in tables.keys() - {recipe.table for recipe in recipes}:
        # A capital marks the class of a user's policy, which only the command line can name.
        if not name[:1].isupper() or "solver" in tables[name]:
            _by_name(scenario, name, f"{scenario.name}: under [solvers],").parameters(scenario)
