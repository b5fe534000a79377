"""A study's folder: starting one, joining one, and finding one run in it again."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w
from filelock import FileLock, Timeout

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.folders import FORMAT_VERSION, STUDY_MARKER, json_bytes, read_marker, whole_folder, write_whole
from dsnsim.core.release import versions
from dsnsim.scenario.document import Scenario, load, plain_settings
from dsnsim.scenario.inputs import named_files
from dsnsim.scenario.streams import replication_seed
from dsnsim.study.measures import Rules
from dsnsim.study.plan import Plan, Point


def _rules(plan: Plan, point: Point) -> Rules:
    """Where policies differ, the baseline's horizon, and whatever any of them asks of the measure."""
    each = [point.scenario_of(label).settings for label in plan.recipes]
    baseline = point.scenario_of(plan.baseline).settings
    return Rules(
        "first_death" if any(own.stop.when == "first_death" for own in each) else baseline.stop.when,
        baseline.stop.horizon,
        any(own.harvest is not None for own in each),
        [failure.kind for failure in baseline.failures],
        any(own.maintenance is not None for own in each),
        all(own.gathers_data for own in each),
        all(own.radio is not None for own in each),
    )


def manifest_of(plan: Plan) -> dict[str, Any]:
    """What study.json holds."""
    return {
        "format_version": FORMAT_VERSION,
        "solvers": list(plan.recipes),
        "vary": json.loads(json.dumps(plan.vary, default=str)),
        "runs": plan.runs,
        "baseline": plan.baseline,
        "mode": plan.mode,
        "metric": plan.metric,
        "rules": [_rules(plan, point)._asdict() for point in plan.points],
        "notes": plan.notes,
        "origins": {label: recipe.name for label, recipe in plan.recipes.items()},
        "own_scenarios": list(plan.points[0].own),
        "identity": plan.identity(),
        "versions": versions(),
    }


def _write_scenario(scenario: Scenario, folder: Path, name: str) -> None:
    """With its files copied beside it, so that the folder needs nothing else."""
    written = plain_settings(scenario.settings)
    written.pop("study", None)
    for named in named_files(scenario.settings):
        content = scenario.files[named.file]
        named.table_in(written)[named.key] = copy = f"inputs/{hashlib.sha256(content).hexdigest()[:16]}.data"
        (folder / "inputs").mkdir(exist_ok=True)
        write_whole(folder / copy, content)
    write_whole(folder / name, tomli_w.dumps(written).encode())


def point_file(point: int, vary: dict[str, Any], policy: int | None = None) -> str:
    """`policy` counts those that set keys of their own."""
    return f"scenario{f'-{point}' if vary else ''}{'' if policy is None else f'-policy-{policy}'}.toml"


def write_definition(folder: Path, plan: Plan, manifest: dict[str, Any]) -> None:
    for number, point in enumerate(plan.points):
        _write_scenario(point.scenario, folder, point_file(number, plan.vary))
        for policy, scenario in enumerate(point.own.values()):
            _write_scenario(scenario, folder, point_file(number, plan.vary, policy))
    write_whole(folder / STUDY_MARKER, json_bytes(manifest))


@contextmanager
def locked(folder: Path, noun: str = "study") -> Iterator[None]:
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another process is running this {noun}. Wait for it, or stop it.") from None
    except OSError as error:
        raise InputError(
            f"{folder}: the {noun} cannot be locked ({error.strerror}). Make it writable, or choose another folder."
        ) from None
    with lock:
        yield


def start_folder(folder: Path, plan: Plan, manifest: dict[str, Any], force: bool) -> None:
    with whole_folder(folder, force) as draft:
        write_definition(draft, plan, manifest)


def check_joins(folder: Path, manifest: dict[str, Any]) -> None:
    """More runs and more solvers may join a study. Anything else would mix two experiments."""
    stored = read_marker(folder / STUDY_MARKER)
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
        raise InputError(
            f"{folder}: holds a study that differs from this one in {', '.join(changed)}. "
            "Choose another folder, or add --force to replace it."
        )
    if manifest["runs"] < stored["runs"]:
        raise InputError(
            f"{folder}: holds a study of {stored['runs']} runs. Ask for at least as many, or choose another folder."
        )


def one_run(folder: Path, solver: str, replication: int, point: int) -> tuple[Scenario, str]:
    """The scenario, with its seed, and the solver that repeat one row of runs.csv."""
    manifest = read_marker(folder / STUDY_MARKER)
    if solver not in manifest["solvers"]:
        raise InputError(f'{folder}: has no solver "{solver}". {suggestion(solver, manifest["solvers"])}')
    points = len(list(itertools.product(*manifest["vary"].values())))
    for name, number, size in (("replication", replication, manifest["runs"]), ("point", point, points)):
        if not 0 <= number < size:
            raise InputError(f"{folder}: has no {name} {number}. They run from 0 to {size - 1}; see runs.csv.")
    keyed = manifest.get("own_scenarios", [])
    scenario = load(folder / point_file(point, manifest["vary"], keyed.index(solver) if solver in keyed else None))
    seeded = scenario.with_values({"seed": replication_seed(scenario.settings.seed, replication)})
    origin = manifest["origins"][solver]
    return seeded, solver if ".py:" in origin else origin  # a stored file never chooses code to run
