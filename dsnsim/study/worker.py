"""One run of a study, wherever it is executed."""

from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.own_code import place_of
from dsnsim.jobs.simulate import summarise
from dsnsim.jobs.solve import solve
from dsnsim.results.causes import ending_fields
from dsnsim.results.measures import cut_off_s
from dsnsim.results.summary import Digest
from dsnsim.study import histories
from dsnsim.study.curves import packed_curves
from dsnsim.study.plan import Key, Task


class Outcome(NamedTuple):
    """What is kept of a run."""

    key: Key
    fields: dict[str, Any]
    timings: dict[str, float]
    curve: bytes = b""  # see `packed_curves`


def failure(task: Task, error: str) -> Outcome:
    return Outcome(task.key, {"seed": task.seed, "error": error}, {})


def execute(task: Task) -> Outcome:
    """Never raises for the run's own fault, so that the rest of the study goes on."""
    try:
        if callable(task.mode):
            return Outcome(task.key, {"seed": task.seed, **task.mode(task), "error": None}, {})
        return _solve_once(task) if task.mode == "solve" else _simulate(task)
    except (Exception, SystemExit) as error:
        return failure(task, f"{type(error).__name__}: {error}{place_of(error)}")


def _solve_once(task: Task) -> Outcome:
    solution = solve(task.scenario, task.recipe, seed=task.seed)
    reported: dict[str, Any] = {
        name: solution.info[name] for name in ("generations", "cover_sets", "optimal", "gap") if name in solution.info
    }
    if solution.improvements:
        reported[histories.FIELD] = solution.improvements
    return Outcome(
        task.key, {"seed": task.seed, **solution.metrics, **reported, "error": None}, {"solver_s": solution.solve_s}
    )


def _simulate(task: Task) -> Outcome:
    run = summarise(task.scenario, task.recipe, task.seed)
    summary = run.summary
    left_out = ("solver", "explanation", "base_name")
    fields = {
        name: value for name, value in summary.items() if name not in left_out and not isinstance(value, list | dict)
    }
    means = _means_in_service(run)
    fields |= {"mean_active": means["mean_active"], "error": None} | ending_fields(run)
    if summary["gathers_data"]:
        fields["cut_off_s"] = cut_off_s(run.trace)
    return Outcome(task.key, fields | means | _demanded_times(run), summary["timings"], packed_curves(run))


def _means_in_service(run: Digest) -> dict[str, float | None]:
    """Up to the lifetime, or with no targets the last report. What is drawn after that serves nobody."""
    summary, trace, events = run.summary, run.trace, run.events
    times, until_s = trace["time_s"].to_numpy(), summary["lifetime_s"]
    if summary["gathers_data"]:
        until_s = times[1:][trace["reporting"].to_numpy()[:-1] > 0].max(initial=0.0)
    columns = {"mean_active": "active", "mean_pc_w": "pc_w", "mean_draw_w": "power_w"}
    if until_s == 0:
        stays_so = summary["end_reason"] == "steady_state" and summary["censored"]
        return {name: float(trace[column].iloc[-1]) if stays_so else None for name, column in columns.items()}
    lengths = np.diff(np.minimum(times, until_s))
    totals = {name: (trace[column].to_numpy()[:-1] * lengths).sum() for name, column in columns.items()}
    totals["mean_draw_w"] += np.nansum(events.energy_j[events.are("switch", "depleted") & (events.time_s < until_s)])
    return {name: float(total / until_s) for name, total in totals.items()}


def _demanded_times(run: Digest) -> dict[str, float]:
    """What the measures need in order to tell a pause in the demand from a gap."""
    hours = run.setup.site.hours
    if hours is None:
        return {}
    spans = {"demanded_in_life_s": run.summary["lifetime_s"], "demanded_to_horizon_s": run.setup.settings.stop.horizon}
    return {name: hours.demanded_s(until_s) for name, until_s in spans.items() if until_s is not None}
