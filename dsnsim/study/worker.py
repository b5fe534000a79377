"""One run of a study, wherever it is executed."""

import math
import traceback
from typing import Any, NamedTuple

import numpy as np

from dsnsim.files.dates import DAY_S
from dsnsim.jobs.simulate import summarise
from dsnsim.jobs.solve import solve
from dsnsim.results.measures import cut_off_s, delivered_bits
from dsnsim.results.summary import Digest
from dsnsim.study.plan import Key, Task
from dsnsim.study.step_means import means_between

CURVES = ("pc_w", "covered_share", "living", "energy_left_j", "delivered_bits")
STEPPED = 3  # the first of them hold their values; the others run straight from point to point
_CURVE_POINTS = 100
_WHOLE_DAYS_FROM_S = 20 * DAY_S  # a shorter run has points enough to show its days and nights


class Outcome(NamedTuple):
    key: Key
    fields: dict[str, Any]
    timings: dict[str, float]
    curve: bytes = b""  # float32 rows of a time and CURVES


def failure(task: Task, error: str) -> Outcome:
    return Outcome(task.key, {"seed": task.seed, "error": error}, {})


def execute(task: Task) -> Outcome:
    """Never raises for the run's own fault, so that the rest of the study goes on."""
    try:
        if callable(task.mode):
            return Outcome(task.key, {"seed": task.seed, **task.mode(task), "error": None}, {})
        return _solve_once(task) if task.mode == "solve" else _simulate(task)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return failure(task, f"{type(error).__name__}: {error} (in {place.name}, line {place.lineno})")


def _solve_once(task: Task) -> Outcome:
    solution = solve(task.scenario, task.recipe, seed=task.seed)
    reported: dict[str, Any] = {
        name: solution.info[name] for name in ("generations", "cover_sets", "optimal", "gap") if name in solution.info
    }
    return Outcome(
        task.key, {"seed": task.seed, **solution.metrics, **reported, "error": None}, {"solver_s": solution.solve_s}
    )


def _simulate(task: Task) -> Outcome:
    run = summarise(task.scenario, task.recipe, task.seed)
    summary, trace, end_s = run.summary, run.trace, run.summary["end_s"]
    left_out = ("solver", "explanation", "base_name")
    fields = {
        name: value for name, value in summary.items() if name not in left_out and not isinstance(value, list | dict)
    }
    awake_s = float((trace["active"].to_numpy()[:-1] * np.diff(trace["time_s"])).sum())
    fields |= {"mean_active": awake_s / end_s if end_s else None, "error": None}
    if summary["gathers_data"]:
        fields["cut_off_s"] = cut_off_s(trace)
    pc_j = summary["energy_sensing_j"] + summary["energy_idle_j"] + summary["energy_sleep_j"]
    fields["mean_pc_w"] = pc_j / end_s if end_s else None
    if end_s == 0 and summary["end_reason"] == "steady_state" and summary["censored"]:  # it stays so for ever
        fields |= {"mean_active": float(trace["active"].iloc[-1]), "mean_pc_w": float(trace["pc_w"].iloc[-1])}
    return Outcome(task.key, fields | _demanded_times(run), summary["timings"], _curve(run))


def _demanded_times(run: Digest) -> dict[str, float]:
    """What the measures need in order to tell a pause in the demand from a gap."""
    hours = run.setup.site.hours
    if hours is None:
        return {}
    spans = {"demanded_in_life_s": run.summary["lifetime_s"], "demanded_to_horizon_s": run.setup.settings.stop.horizon}
    return {name: hours.demanded_s(until_s) for name, until_s in spans.items() if until_s is not None}


def _curve(run: Digest) -> bytes:
    trace, end_s = run.trace, run.summary["end_s"]
    times = trace["time_s"].to_numpy()
    sampled = times if len(times) <= _CURVE_POINTS else np.linspace(0, times[-1], _CURVE_POINTS)
    living = (trace["active"] + trace["idle"] + trace["sleep"]).to_numpy()
    series = [trace["pc_w"].to_numpy(), trace["covered_share"].to_numpy(), living]
    if len(times) > _CURVE_POINTS and run.setup.site.hours is not None:  # samples would beat against the day
        if end_s >= _WHOLE_DAYS_FROM_S:
            stretch_s = DAY_S * math.ceil(sampled[1] / DAY_S)
            sampled = np.append(np.arange(0, end_s, stretch_s), end_s)
        columns = [means_between(times, values, sampled) for values in series]
    else:
        rows = np.searchsorted(times, sampled, side="right") - 1
        columns = [values[rows] for values in series]
    delivered = delivered_bits(trace, run.setup.settings)
    for total in (trace["energy_left_j"].to_numpy(), np.full(len(times), np.nan) if delivered is None else delivered):
        columns.append(np.interp(sampled, times, total))
    return np.column_stack([sampled, *columns]).astype(np.float32).tobytes()
