"""Who takes part in a study, and how the scenario's keys reach each of them."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from dsnsim.core.errors import InputError
from dsnsim.jobs.effects import Use, refuse_unread
from dsnsim.jobs.policies import keys_of, policy_of, routing_name, routing_table, split_label, without_policies
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.network import OWN, PROTOCOLS
from dsnsim.scenario.keys.study import StudyPlan
from dsnsim.solvers.registry import Recipe, is_known


class _Entrant(NamedTuple):
    """A solver and a way of routing, as the caller gave them."""

    solver: Any  # None for the scenario's policy.solver
    values: dict[str, Any]  # so that a name from the scenario file cannot be code
    routing: Any = None
    labels: Mapping[str, str | None] = {}  # the caller's own, under "solvers" and "routing"

    def policy(self, scenario: Scenario) -> tuple[Scenario, Recipe]:
        return policy_of(scenario.with_values(self.values), self.solver, self.routing)

    def policy_label(self, scenario: Scenario) -> str | None:
        name = self.values.get("policy.solver", self.solver or scenario.settings.policy.solver)
        return name if isinstance(name, str) and name in scenario.settings.policies else None


class Entrants:
    """A caller's label may have a table in [solvers] or [routing], which is laid over that of its class."""

    def __init__(self, scenario: Scenario, solvers: Any, routing: Any) -> None:
        self._scenario, self._each = scenario, _entrants(scenario, solvers, routing)
        policies = {label: entrant.policy(scenario) for label, entrant in self._each.items()}
        self.recipes = {label: recipe for label, (_, recipe) in policies.items()}
        self._tables = {
            label: {"solvers": recipe.table, "routing": routing_table(own.settings)}
            for label, (own, recipe) in policies.items()
        }
        self._labels = {
            group: {label for each in self._each.values() if self._is_free(group, label := each.labels[group])}
            for group in ("solvers", "routing")
        }

    def refuse_borrowed_table(self, key: str) -> None:
        """A label that is the name of another's class has no table of its own."""
        for label, entrant in self._each.items():
            given = entrant.labels["solvers"]
            is_borrowed = given not in (*self._labels["solvers"], self._tables[label]["solvers"], None)
            if is_borrowed and key.startswith(f"solvers.{given}."):
                raise InputError(
                    f'{key} is ambiguous: "{given}" is a label, and also names another solver. Relabel it.'
                )

    def shared(self, scenario: Scenario) -> Scenario:
        """For those that have no keys of their own."""
        return self._folded(without_policies(scenario), None)

    def own(self, label: str, scenario: Scenario) -> Scenario:
        return self._folded(self._each[label].policy(scenario)[0], label)

    def has_own_keys(self, label: str, scenarios: Sequence[Scenario], varied: Iterable[str]) -> bool:
        entrant = self._each[label]
        keys = [*keys_of(self._scenario, name)] if (name := entrant.policy_label(self._scenario)) else []
        keys += [] if entrant.routing is None else ["network.routing"]
        for key, other in itertools.product(keys, varied):
            if f"{other}.".startswith(f"{key}."):
                raise InputError(f"{other} is varied, but a policy of the study sets {key}. Do only one of the two.")
        has_table = any(
            given in self._labels[group] and given in getattr(scenario.settings, group)
            for scenario in scenarios
            for group, given in entrant.labels.items()
        )
        return name is not None or entrant.routing is not None or has_table

    def key_for(self, label: str, key: str) -> str:
        """What a key of the study's scenario is called in this entrant's own."""
        entrant, tables, settings = self._each[label], self._tables[label], self._scenario.settings
        key = f"{key}."  # it may name a whole table
        renamed = {
            f"{group}.{given}.": f"{group}.{tables[group]}."
            for group, given in entrant.labels.items()
            if given in self._labels[group]
        }
        if (name := entrant.policy_label(self._scenario)) is not None:
            key = key.removeprefix(f"policies.{name}.")
            usual = "greedy" if settings.policy.solver in settings.policies else settings.policy.solver
            renamed[f"solvers.{keys_of(self._scenario, name).get('policy.solver') or usual}."] = f"solvers.{name}."
        return next((new + key.removeprefix(old) for old, new in renamed.items() if key.startswith(old)), key)[:-1]

    def _is_free(self, group: str, label: str | None) -> bool:
        """Whether its table is nobody else's."""
        if label is None or any(label == tables[group] for tables in self._tables.values()):
            return False
        if group == "routing":
            return label not in PROTOCOLS
        return not is_known(label) and "solver" not in self._scenario.settings.solvers.get(label, {})

    def _folded(self, scenario: Scenario, label: str | None) -> Scenario:
        for group, labels in self._labels.items():
            if labels & (tables := getattr(scenario.settings, group)).keys():
                kept = {name: table for name, table in tables.items() if name not in labels}
                if label is not None and (given := self._each[label].labels[group]) in labels & tables.keys():
                    name = self._tables[label][group]
                    kept[name] = kept.get(name, {}) | tables[given]
                scenario = scenario.with_values({group: kept})
        return scenario


def refuse_unused_tables(scenario: Scenario, keys: Iterable[str], solvers: Any, routing: Any) -> None:
    """A file may hold parameters for other commands. A key that is set for one command must be for one of its own."""
    entrants = Entrants(scenario, solvers, routing)
    uses = {label: Use(entrants.own(label, scenario), recipe) for label, recipe in entrants.recipes.items()}
    for key in keys:
        entrants.refuse_borrowed_table(key)
        refuse_unread(key, ((entrants.key_for(label, key), use) for label, use in uses.items()), only_tables=True)


def _as_listed(given: Any) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    several = given.split(",") if isinstance(given, str) else given if isinstance(given, Sequence) else [given]
    return [(None, each) for each in several]


def _entrants(scenario: Scenario, solvers: Any, routing: Any) -> dict[str, _Entrant]:
    """Several ways of routing are tried with every solver, and give their names to the labels."""
    listed: list[tuple[str | None, _Entrant]]
    if solvers is None:
        planned = scenario.settings.study or StudyPlan()
        names = planned.solvers or list(scenario.settings.policies) or [scenario.settings.policy.solver]
        if routing is not None and len(_as_listed(routing)) > 1:
            names = [scenario.settings.policy.solver]
        listed = [(name, _Entrant(None, {"policy.solver": name})) for name in names]
    else:
        named = [(label, each) if label else split_label(scenario, each) for label, each in _as_listed(solvers)]
        listed = [(label, _Entrant(solver, {})) for label, solver in named]
    ways, labelled = _as_listed(routing), []
    for (label, entrant), (way_label, way) in itertools.product(listed, ways):
        parts = [label or entrant.policy(scenario)[1].name] if len(listed) > 1 or len(ways) == 1 else []
        parts += [way_label or routing_name(way).removeprefix(OWN)] if len(ways) > 1 else []
        labels = {"solvers": label, "routing": way_label}
        labelled.append((" + ".join(parts), entrant._replace(routing=way, labels=labels)))
    if not labelled or len(dict(labelled)) < len(labelled):
        raise InputError(
            "A study needs solvers, each named once. To compare two settings of one solver, "
            "give each a label: LABEL=NAME with solvers.LABEL.KEY set, "
            'or [policies.LABEL] with "policy.solver" = "NAME" and the keys that differ.'
        )
    return dict(labelled)
