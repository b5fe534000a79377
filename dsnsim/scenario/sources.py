"""The files that a command reads, and so must never destroy."""

from pathlib import Path

from dsnsim.files.sidecars import parts_of
from dsnsim.scenario.document import Scenario, input_paths


def source_paths(scenario: Scenario) -> set[Path]:
    """Its own file, its site files, and the files of the code that the caller has put in it."""
    settings, paths = scenario.settings, {scenario._folder / scenario.name, *input_paths(scenario)}
    shapes = [path for path in paths if path.suffix.lower() == ".shp" and path.is_file()]
    names = settings.policy.solver, settings.network.routing if settings.network else ""
    code = {Path(name.rpartition(":")[0]) for name in names if ".py:" in name}
    return paths.union(code, *map(parts_of, shapes))
