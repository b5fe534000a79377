"""A study's folder: its definition, who may join it, and finding one run in it again."""

import itertools
import json
import math
import tomllib
from datetime import datetime
from pathlib import Path
from typing import Any

import tomli_w

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.folders import FORMAT_VERSION, STUDY_MARKER, json_bytes, mend, read_marker
from dsnsim.core.release import versions
from dsnsim.core.spreadsheet import read_csv
from dsnsim.scenario.document import Scenario, load, plain_settings, reading_rules
from dsnsim.scenario.inputs import named_files
from dsnsim.scenario.keys.study import StudyPlan
from dsnsim.scenario.stored import input_name
from dsnsim.scenario.streams import replication_seed
from dsnsim.study.measures import Rules
from dsnsim.study.plan import Plan, Point
from dsnsim.study.randomness import is_left_to_chance, is_redrawn

_TELLING = ("covered_s", "lifetime_s", "end_s", "first_death_s", "energy_j", "delivered_bits", "recharged_j", "solves")


def _clocks(by_solver: dict[str, tuple[float, datetime | None]]) -> dict[str, Any]:
    """What the rules hold for a plot's axis of time, from each solver's round length and start."""
    start, *others = {start for _, start in by_solver.values()}
    round_s = {solver: round_s for solver, (round_s, _) in by_solver.items()}
    return {"round_s": round_s, "start": None if others or start is None else start.isoformat()}


def stored_clocks(folder: Path, manifest: dict[str, Any], point: int) -> dict[str, Any]:
    """The same from the scenarios in a study's folder, since before format 4 the rules lacked it."""
    by_solver = {}
    try:
        for solver in manifest["solvers"]:
            written = tomllib.loads((folder / _scenario_file(manifest, point, solver)).read_text(encoding="utf-8"))
            start = datetime.fromisoformat(str(written["start"])) if "start" in written else None
            by_solver[solver] = float(written["policy"]["round"]), start
    except (OSError, ValueError, KeyError, TypeError):  # the tables can be read without it
        return {}
    return _clocks(by_solver)


def _rules(plan: Plan, point: Point) -> Rules:
    """Where policies differ, the baseline's horizon, and whatever any of them asks of the measure."""
    each = [point.scenario_of(label).settings for label in plan.recipes]
    baseline = point.scenario_of(plan.baseline).settings
    has_fresh_sites = any(map(is_redrawn, (point.scenario, *point.own.values())))
    return Rules(
        "first_death" if any(own.stop.when == "first_death" for own in each) else baseline.stop.when,
        baseline.stop.horizon,
        any(own.harvest is not None for own in each),
        [failure.kind for failure in baseline.failures],
        any(own.maintenance is not None for own in each),
        all(own.gathers_data for own in each),
        all(own.radio is not None for own in each),
        has_fresh_sites or any(is_left_to_chance(own, plan.mode) for own in (point.scenario.settings, *each)),
        any(own.has_processes for own in each),
        has_fresh_sites=has_fresh_sites,
        deployment_seed=baseline.deployment_seed,
        is_running=baseline.is_running,
        **_clocks({label: (own.policy.round, own.start) for label, own in zip(plan.recipes, each, strict=True)}),
    )


def manifest_of(plan: Plan) -> dict[str, Any]:
    """What study.json holds."""
    return {
        "format_version": FORMAT_VERSION,
        "solvers": list(plan.recipes),
        "vary": json.loads(json.dumps(plan.vary, default=str), parse_constant=lambda _: "inf"),
        "runs": plan.runs,
        "baseline": plan.baseline,
        "mode": plan.mode,
        "metric": plan.metric,
        "test": (plan.scenario.settings.study or StudyPlan()).test,
        "rules": [_rules(plan, point)._asdict() for point in plan.points],
        "notes": plan.notes,
        "origins": {label: recipe.name for label, recipe in plan.recipes.items()},
        "own_scenarios": list(plan.points[0].own),
        "identity": plan.identity(),
        "versions": versions(),
    }


def write_scenario(scenario: Scenario, folder: Path, name: str) -> None:
    """With its files copied beside it, so that the folder needs nothing else."""
    written = plain_settings(scenario.settings)
    written.pop("study", None)
    for named in named_files(scenario.settings):
        content = scenario.files[named.file]
        named.table_in(written)[named.key] = copy = input_name(content, reading_rules(scenario, named.file))
        (folder / "inputs").mkdir(exist_ok=True)
        (folder / copy).write_bytes(content)
    (folder / name).write_bytes(tomli_w.dumps(written).encode())


def point_file(point: int, vary: dict[str, Any], policy: int | None = None) -> str:
    """`policy` counts those that set keys of their own."""
    return f"scenario{f'-{point}' if vary else ''}{'' if policy is None else f'-policy-{policy}'}.toml"


def _scenario_file(manifest: dict[str, Any], point: int, solver: str) -> str:
    keyed = manifest.get("own_scenarios", [])
    return point_file(point, manifest["vary"], keyed.index(solver) if solver in keyed else None)


def write_definition(folder: Path, plan: Plan, manifest: dict[str, Any]) -> None:
    for number, point in enumerate(plan.points):
        write_scenario(point.scenario, folder, point_file(number, plan.vary))
        for policy, scenario in enumerate(point.own.values()):
            write_scenario(scenario, folder, point_file(number, plan.vary, policy))
    (folder / STUDY_MARKER).write_bytes(json_bytes(manifest))


def objection_to_joining(manifest: dict[str, Any], stored: dict[str, Any], is_finished: bool) -> str | None:
    """More runs and more solvers may join a study. Anything else would mix two experiments."""
    old, new = stored["identity"], manifest["identity"]
    changed = sorted(
        name for name in old["scenario"] | new["scenario"] if old["scenario"].get(name) != new["scenario"].get(name)
    )
    changed = changed or [
        f"the solver {label}" for label, digest in old["solvers"].items() if new["solvers"].get(label) != digest
    ]
    if stored["versions"]["dsnsim"] != manifest["versions"]["dsnsim"]:
        changed.append("the release of dsnsim")
    if changed:
        return (
            f"holds a study that differs from this one in {', '.join(changed)}. "
            "Choose another folder, or add --force to replace it."
        )
    if is_finished and manifest["runs"] < stored["runs"]:
        return f"holds a study of {stored['runs']} runs. Ask for at least as many, or choose another folder."
    return None


def one_run(folder: Path, solver: str, replication: int, point: int) -> tuple[Scenario, str]:
    """The scenario, with its seed, and the solver that repeat one row of runs.csv."""
    mend(folder)
    manifest = read_marker(folder / STUDY_MARKER)
    given, solver = solver, _label_in(solver, manifest["solvers"])
    if solver not in manifest["solvers"]:
        raise InputError(f'{folder}: has no solver "{solver}". {suggestion(solver, manifest["solvers"])}')
    points = len(list(itertools.product(*manifest["vary"].values())))
    for name, number, size in (("replication", replication, manifest["runs"]), ("point", point, points)):
        if not 0 <= number < size:
            raise InputError(f"{folder}: has no {name} {number}. They run from 0 to {size - 1}; see runs.csv.")
    scenario = load(folder / _scenario_file(manifest, point, solver))
    seeded = scenario.with_values({"seed": replication_seed(scenario.settings.seed, replication)})
    origin = manifest["origins"][solver]
    if given == solver != origin and ".py:" in origin:  # a stored file never chooses code to run
        raise InputError(f'{folder}: "{solver}" is your own code. Name its file too: --solver "{solver}={origin}".')
    return seeded, given if ".py:" in origin or given != solver else origin


def _label_in(given: str, labels: list[str]) -> str:
    """Users' code comes as LABEL=file.py:Class."""
    has_code = ".py:" in given and given not in labels
    return max((label for label in labels if has_code and given.startswith(f"{label}=")), key=len, default=given)


def departure_notes(folder: Path, solver: str, replication: int, point: int, summary: dict[str, Any]) -> list[str]:
    """Says so if a run is not the one in its row of runs.csv."""
    manifest = read_marker(folder / STUDY_MARKER)
    if manifest["mode"] == "solve":  # its rows are single covers
        return []
    solver = _label_in(solver, manifest["solvers"])
    try:
        runs = read_csv(folder / "runs.csv", ["solver", "error"])
        row = runs.set_index(["solver", "replication", "point"]).loc[(solver, replication, point)].dropna()
        stored = {name: float(row[name]) for name in _TELLING if name in row}
    except (OSError, ValueError, KeyError, TypeError):
        return ["This run was not compared with the study's, as runs.csv has no row for it that can be read."]
    differences = ["that one raised an error"] * ("error" in row)
    for name, value in stored.items():
        if (found := summary.get(name)) is None or not math.isclose(found, value, rel_tol=1e-9):
            differences.append(f"{name} is {'none' if found is None else f'{found:.10g}'} here, and {value:.10g} there")
    causes = "The code of a model or policy, or the release of dsnsim, may have changed, or a solver goes by the clock."
    return [f"This run does not repeat the study's row in runs.csv: {first}. {causes}" for first in differences[:1]]
