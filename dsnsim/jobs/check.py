"""What a scenario holds and what would stop it, found without running it."""

from pathlib import Path
from typing import Any

import numpy as np

from dsnsim.core.errors import InputError
from dsnsim.core.folders import write_whole
from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.core.wording import count
from dsnsim.coverage.metrics import holds, met_share
from dsnsim.coverage.watchers import coverage_table, table_rows, watchers_of_targets
from dsnsim.jobs.prepare import prepare, solver_for
from dsnsim.problem.caveats import excused
from dsnsim.problem.setup import Setup
from dsnsim.results.explanation import beyond_reach, shortfall_advice, silent_sensors
from dsnsim.scenario.document import Scenario, input_paths
from dsnsim.scenario.hardware.budget import power_budgets
from dsnsim.scenario.site.arrays import Site


def checked_setup(scenario: Scenario, solver: str | None, routing: str | None = None) -> Setup:
    return solver_for(*prepare(scenario, solver, None, routing=routing))[0]


def write_coverage(setup: Setup, path: Path) -> list[str]:
    """Who sees what, as a coverage table. Returns notes."""
    if not setup.settings.purpose.has_targets:
        raise InputError(f"{setup.scenario.name}: has no [targets], so there is no coverage to write. Drop --coverage.")
    if path.exists():
        if any(named.exists() and path.samefile(named) for named in input_paths(setup.scenario)):
            raise InputError(f"{path}: is one of the scenario's own files. Choose another name for --coverage.")
        if not path.is_file() or not _is_empty_or_a_table(path):
            raise InputError(f"{path}: exists, and is not a coverage table. Choose another name for --coverage.")
    cause = f"{setup.scenario.name}: the coverage table would have {{}} rows"
    setup.settings.limits.enforce("pairs", table_rows(setup.coverage), cause, "Use fewer targets or larger cells")
    write_whole(path, csv_bytes(coverage_table(setup.site, setup.coverage)))
    unseen = int(np.count_nonzero(watchers_of_targets(setup.coverage) == 0))
    note = f"{path.name}: has no row for the {count(unseen, 'target')} that no sensor sees."
    return [note] if unseen else []


def _is_empty_or_a_table(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(100).replace(b'"', b"") in (b"", b"sensor,target,direction,utility\n")


def _mounts(site: Site) -> dict[str, int]:
    if site.landscape is None or site.landscape.obstacles is None:
        return {}
    counts = {}
    for noun, points in (("sensors", site.landscape.sensors), ("targets", site.landscape.targets)):
        counts[f"mounted_{noun}"] = 0 if points is None else int(points.is_mounted.sum())
        counts[f"indoor_{noun}"] = 0 if points is None else int(points.is_indoors.sum())
    return counts


def inspect(setup: Setup) -> dict[str, Any]:
    site, problem = setup.site, setup.fresh_problem()
    short = beyond_reach(problem)
    xy = site.sensors.xy
    if setup.settings.purpose.has_targets:
        targets, short_targets = len(site.targets), [site.targets.ids[each] for each in setup.site_targets(short)]
        advice = shortfall_advice(setup, problem) if short.any() else ""
    else:
        targets, short_targets, advice = 0, [], " ".join(silent_sensors(setup))
    return {
        "files": list(site.tables_read),
        "notes": list(site.notes),
        "sensors": len(site.sensors),
        "targets": targets,
        "devices": power_budgets(setup.settings, site.sensors),
        "options": len(setup.coverage.option_sensor),
        "links": len(setup.links.length_m) // 2,
        "extent_m": [*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist()] if site.sensors.placed else None,
        **_mounts(site),
        "unseen_targets": int(np.count_nonzero(watchers_of_targets(setup.coverage) == 0)),
        "unreachable_sensors": [site.sensors.ids[s] for s in np.flatnonzero(problem.alive & ~problem.usable)],
        "short_targets": short_targets,
        **excused(site.targets),
        "within_reach": holds(met_share(~short, problem.weight), problem.required_share),
        "advice": advice or None,
    }
