"""The files that a command reads, and so must never destroy."""

from contextlib import suppress
from pathlib import Path

from dsnsim.core.errors import InputError
from dsnsim.files.sidecars import parts_of
from dsnsim.scenario.document import Scenario, input_paths


def source_paths(scenario: Scenario) -> set[Path]:
    """Its own file, its site files, and the files of the code that the caller has put in it."""
    settings, paths = scenario.settings, {scenario._folder / scenario.name}
    for path in input_paths(scenario):
        paths.add(path)
        with suppress(InputError, OSError):  # it has been moved or opened since it was read
            paths.update(parts_of(path))
    names = settings.policy.solver, settings.network.routing if settings.network else ""
    return paths | {Path(name.rpartition(":")[0]) for name in names if ".py:" in name}
