"""A user's deployment, sensing model and processes, made afresh for each run."""

from typing import Any

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.own_code import Rule, answer_of, checked_numbers
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.site import Area
from dsnsim.scenario.model_code import OwnModel

_KINDS = ("deployment", "sensing", "process")
_POSITIONS = Rule("xy", -1e9, 1e9)


def processes_of(scenario: Scenario) -> list[Any]:
    return [model.make() for model in _named(scenario, "process")]


def own_sensing(scenario: Scenario) -> OwnModel | None:
    return next(iter(_named(scenario, "sensing")), None)


def own_positions(scenario: Scenario, count: int, field: Area, rng: np.random.Generator) -> Floats | None:
    """None without a deployment model."""
    if not (named := _named(scenario, "deployment")):
        return None
    model = named[0].make()
    xy = answer_of(model, "deployment", "place", count, field, rng)
    return checked_numbers(model, "deployment", _POSITIONS, xy, (count, 2))


def models_of(scenario: Scenario) -> list[OwnModel]:
    """All whose code it carries. A policy or a varied key may leave some of them out of a run."""
    return list(scenario._code)


def deployment_name(settings: Settings) -> str | None:
    return settings.models.deployment if settings.models else None


def sensing_name(settings: Settings) -> str | None:
    return settings.models.sensing if settings.models else None


def names_of(settings: Settings, kind: str) -> tuple[str, ...]:
    if kind == "process":
        return settings.models.processes if settings.models else ()
    return () if (name := getattr(settings.models, kind, None)) is None else (name,)


def flags_for(settings: Settings, *kinds: str) -> str:
    """What the command line needs in order to run a stored scenario."""
    return " ".join(f"--model {kind}=FILE.py:{name}" for kind in kinds for name in names_of(settings, kind))


def _named(scenario: Scenario, kind: str) -> list[OwnModel]:
    """Models of one name are taken in the order in which they were given."""
    left, found, missing = list(scenario._code), [], []
    for wanted in ((each, name) for each in _KINDS for name in names_of(scenario.settings, each)):
        if wanted in (given := [(model.kind, model.name) for model in left]):
            found.append(left.pop(given.index(wanted)))
        else:
            missing.append(wanted)
    if kind in dict(missing):
        names = " and ".join(dict.fromkeys(f'"{name}"' for _, name in missing))
        flags = flags_for(scenario.settings, *dict(missing))
        raise InputError(
            f"{scenario.name}: [models] names {names}, whose code no scenario file holds. "
            f"Give it with {flags} or Scenario.with_models, or remove the key."
        )
    return [model for model in found if model.kind == kind]
