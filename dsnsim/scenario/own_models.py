"""A user's deployment and processes, made afresh for each run."""

from typing import Any

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.own_code import Rule, answer_of, checked_numbers, instance_of, name_of
from dsnsim.scenario.document import MODEL_METHODS, Scenario
from dsnsim.scenario.keys.site import Area

_POSITIONS = Rule("xy", -1e9, 1e9)


def processes_of(scenario: Scenario) -> list[Any]:
    names = scenario.settings.models
    return _made(scenario, "process", () if names is None else names.processes)


def own_positions(scenario: Scenario, count: int, field: Area, rng: np.random.Generator) -> Floats | None:
    """None without a deployment model."""
    if (names := scenario.settings.models) is None or names.deployment is None:
        return None
    (model,) = _made(scenario, "deployment", (names.deployment,))
    xy = answer_of(model, "deployment", "place", count, field, rng)
    return checked_numbers(model, "deployment", _POSITIONS, xy, (count, 2))


def _made(scenario: Scenario, kind: str, names: tuple[str, ...]) -> list[Any]:
    origins = scenario._code.get(kind, ()) if names else ()
    if names != tuple(map(name_of, origins)):
        key = "processes" if kind == "process" else kind
        raise InputError(
            f'{scenario.name}: models.{key} names "{", ".join(names)}", whose code no scenario file holds. '
            f"Give it with --model {kind}=file.py:Class or Scenario.with_models, or remove the key."
        )
    return [instance_of(each, {}, f'The {kind} "{name_of(each)}"', MODEL_METHODS[kind]) for each in origins]
