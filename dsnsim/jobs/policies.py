"""What a run does beyond its solver: the keys of a [policies] label, and a user's own protocol."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.core.own_code import PolicyFile, instance_of, name_of, policy_file
from dsnsim.network.protocols.interface import RoutingProtocol
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.network import OWN
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.sources import source_paths
from dsnsim.solvers.catalogue import BUILT_IN
from dsnsim.solvers.registry import Recipe, is_known, recipe_for

_NOT_FOR_POLICIES = ("seed", "deployment_seed", "study", "policies")


def keys_of(scenario: Scenario, label: str) -> dict[str, Any]:
    """As for --set. TOML has no null, so "none" removes a key."""
    keys = {key: None if value == "none" else value for key, value in _dotted(scenario.settings.policies[label])}
    for key in keys:
        if key.split(".")[0] in _NOT_FOR_POLICIES:
            raise InputError(
                f"{scenario.name}: policies.{label} cannot set {key}, which all policies share. Remove it."
            )
    return keys


def _dotted(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted dotted key as nested tables. The table of a quoted one is its value."""
    for name, value in keys.items():
        if isinstance(value, Mapping) and value and "." not in name and name != "base_station":
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _labelled(scenario: Scenario, label: str) -> Scenario:
    """The label's keys applied, and the label made an ordinary one of [solvers], so that a saved run needs no more."""
    settings = scenario.settings
    if label in BUILT_IN or label in settings.solvers:
        raise InputError(f"{scenario.name}: policies.{label} has the name of a solver. Give it another.")
    usual = None if settings.policy.solver in settings.policies else settings.policy.solver
    keys = keys_of(scenario, label)
    try:
        changed = scenario.with_values({"policies": None, "policy.solver": usual} | keys)
        recipe = recipe_for(changed)
        tables = changed.settings.solvers | {label: {"solver": recipe.origin} | recipe.parameters(changed)}
    except InputError as error:
        raise InputError(
            f"{scenario.name}: under policies.{label}, {str(error).removeprefix(scenario.name + ': ')}"
        ) from None
    return changed.with_values({"policy.solver": label, "solvers": tables})


def without_policies(scenario: Scenario) -> Scenario:
    return scenario.with_values({"policies": None} if scenario.settings.policies else {})


def with_chosen_keys(scenario: Scenario) -> Scenario:
    """Those of the label that policy.solver names, if it names one."""
    name = scenario.settings.policy.solver
    return _labelled(scenario, name) if name in scenario.settings.policies else scenario


def split_label(scenario: Scenario, given: Any) -> tuple[str | None, Any]:
    """LABEL=SOLVER, in two. A file's path and a name in the scenario may hold an = of their own, and so may a label."""

    def is_named(name: str) -> bool:
        table = scenario.settings.solvers.get(name, {})
        return is_known(name) or name in scenario.settings.policies or "solver" in table

    def is_solver(text: str) -> bool:
        return is_named(text) or (".py:" in text and os.path.isfile(text.rpartition(":")[0]))

    if not isinstance(given, str) or "=" not in given or is_solver(given):
        return None, given
    splits = [(given[:at].strip(), given[at + 1 :].strip()) for at, sign in enumerate(given) if sign == "="]
    label, solver = next((split for split in splits if is_solver(split[1])), splits[0])
    if not label or not solver:
        raise InputError(f'The solver "{given}" is not LABEL=SOLVER. Write, for one, Ours=pso.py:PSO.')
    if label == solver:
        return None, solver
    if scenario.settings.solvers.get(label, {}).get("solver") == solver:  # as in a saved run
        return None, label
    if is_named(label):
        raise InputError(f'The label in "{given}" is the name of another solver. Choose one of your own.')
    return label, solver


def _under_label(scenario: Scenario, recipe: Recipe, label: str) -> tuple[Scenario, Recipe]:
    """The label's table is laid over its solver's. Unless that is code, a saved run then needs no more."""
    tables = dict(scenario.settings.solvers)
    if isinstance(recipe.origin, str):
        usual = {"solver": recipe.origin} | tables.get(recipe.table, {})
    else:
        usual = tables.pop(recipe.table, {})
    tables[label] = usual | tables.get(label, {})
    return scenario.with_values({"solvers": tables}), replace(recipe, name=label, table=label)


def policy_of(scenario: Scenario, solver: Any, routing: Any = None) -> tuple[Scenario, Recipe]:
    """`solver` and `routing` come from the caller, who may name code. The scenario that is left has no [policies]."""
    given_label, solver = split_label(scenario, solver)
    if not isinstance(solver, Recipe) and scenario.settings.policies:
        labelled = {label: _labelled(scenario, label) for label in scenario.settings.policies}  # for their faults
        name = scenario.settings.policy.solver if solver is None else solver
        is_label = isinstance(name, str) and name in labelled
        if is_label and routing is not None and "network.routing" in keys_of(scenario, name):
            raise InputError(f"{scenario.name}: policies.{name} sets network.routing, and so does --routing. Drop one.")
        scenario = labelled[name] if is_label else scenario
    recipe = recipe_for(scenario, solver)
    scenario = without_policies(scenario)
    if given_label is not None:
        scenario, recipe = _under_label(scenario, recipe, given_label)
    if routing is None:
        return scenario, recipe
    if isinstance(routing, str) and ".py" not in routing:
        return scenario.with_values({"network.routing": routing}), recipe
    origin = policy_file(routing, "route(network, rng)") if isinstance(routing, str) else routing
    return scenario.with_values({"network.routing": routing_name(routing)}), replace(recipe, protocol=origin)


def files_read(scenarios: Iterable[Scenario], recipes: Iterable[Recipe] = ()) -> set[Path]:
    """A command's input: the scenarios' own files, those that they name, and the files of users' code."""
    code = [each for recipe in recipes for each in (recipe.origin, recipe.protocol) if isinstance(each, PolicyFile)]
    return {Path(each.path) for each in code} | {path for scenario in scenarios for path in source_paths(scenario)}


def routing_name(routing: Any) -> str:
    return routing if isinstance(routing, str) else OWN + name_of(routing)


def routing_table(settings: Settings) -> str:
    """Where in [routing] the parameters of its protocol are."""
    return settings.network.routing.rpartition(":")[2].removeprefix(OWN) if settings.network else ""


def protocol_maker(scenario: Scenario, recipe: Recipe) -> Callable[[], RoutingProtocol] | None:
    if recipe.protocol is None or scenario.settings.network is None:
        return None
    name = scenario.settings.network.routing
    table = routing_table(scenario.settings)
    given = scenario.settings.routing.get(table, {})
    return partial(
        instance_of, recipe.protocol, given, f'The protocol "{name}"', "route(network, rng)", f"routing.{table}"
    )
