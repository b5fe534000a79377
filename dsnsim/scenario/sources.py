"""The files that a command reads, and so must never destroy."""

from contextlib import suppress
from pathlib import Path

from dsnsim.core.errors import InputError
from dsnsim.core.own_code import PolicyFile
from dsnsim.files.sidecars import parts_of
from dsnsim.scenario.document import Scenario, input_paths
from dsnsim.scenario.own_models import models_of


def source_paths(scenario: Scenario) -> set[Path]:
    """Its own file, its site files, and the files of the code that the caller has put in it."""
    settings, paths = scenario.settings, {scenario._folder / scenario.name}
    for path in input_paths(scenario):
        paths.add(path)
        with suppress(InputError, OSError):  # it has been moved or opened since it was read
            paths.update(parts_of(path))
    paths.update(Path(model.origin.path) for model in models_of(scenario) if isinstance(model.origin, PolicyFile))
    names = settings.policy.solver, settings.network.routing if settings.network else ""
    return paths | {Path(name.rpartition(":")[0]) for name in names if ".py:" in name}
