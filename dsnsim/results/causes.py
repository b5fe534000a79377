"""What ended a run's life, in one word, and which targets it lost."""

import csv
import io
from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Floats, mask_of
from dsnsim.results.digest import Digest
from dsnsim.results.explanation import beyond_reach

# Each with what a sentence says of so many runs: first the losses, then the runs that still had life left.
LOSSES = {
    "depletion": "by depletion",
    "failure": "by a failure",
    "cut_route": "by a cut route",
    "gave_up": "when the solver gave up",
    "never_covered": "never covered",
}
CUTS = {
    "horizon": "still going at the horizon",
    "first_death": "stopped at the first death",
    "round_limit": "stopped by limits.rounds",
    "endless": "never ending",
}
CAUSES = LOSSES | CUTS


def ending_fields(run: Digest) -> dict[str, Any]:
    """For a study. A target that each replication draws anew is not worth naming."""
    keys = run.setup.settings
    is_drawn = (keys.sensors if keys.gathers_data else keys.targets).count and keys.deployment_seed is None
    csv.writer(line := io.StringIO()).writerow([] if is_drawn else run.summary["lost_targets"])
    return {"ended_by": ended_by(run), "lost_targets": line.getvalue().removesuffix("\r\n") or None}


def ended_by(run: Digest) -> str:
    if run.loss is None:
        return run.summary["end_reason"].replace("steady_state", "endless")
    if run.summary["cover_existed"]:
        return "gave_up"
    return _last_blow(run) if run.summary["lifetime_s"] > 0 else "never_covered"


def _last_blow(run: Digest) -> str:
    """Undo the losses of sensors, the latest first, until the lost targets gain by it.

    If none of those sensors sees them, the targets had watchers, and lacked a route.
    """
    assert run.loss is not None
    problem, coverage = run.loss.problem, run.setup.coverage
    # With every target in reach, they compete for the sensors that can turn, and any watcher's loss may be the last.
    lost = hopeless if (hopeless := beyond_reach(problem)).any() else problem.demand > 0
    left = coverage.potential(problem.usable)
    fell_s, has_failed = _falls(run, problem.time_s or 0.0)
    fell_s[problem.alive] = -np.inf
    for time_s in np.unique(fell_s[np.isfinite(fell_s)])[::-1]:
        reachable = run.setup.links.reachable(problem.alive | (fell_s >= time_s))
        if (coverage.potential(reachable) > left)[lost].any():
            target, sensor, _ = coverage.sensor_gains
            watchers = mask_of(sensor[lost[target]], len(reachable)) & reachable & (fell_s == time_s)
            return "cut_route" if not watchers.any() else "failure" if has_failed[watchers].any() else "depletion"
    return "never_covered"  # in some of their hours, by all the sensors together


def _falls(run: Digest, until_s: float) -> tuple[Floats, Bools]:
    """When each sensor last went down, and whether a failure did it. A blow to one that is down is no fall."""
    events, size = run.events, len(run.setup.site.sensors)
    fell_s, has_failed, is_down = np.full(size, -np.inf), np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    is_failure, is_return = events.are("failed"), events.are("recovered")
    for row in np.flatnonzero((is_failure | is_return | events.are("depleted")) & (events.time_s <= until_s)).tolist():
        sensor = events.sensor[row]
        if not (is_return[row] or is_down[sensor]):
            fell_s[sensor], has_failed[sensor] = events.time_s[row], is_failure[row]
        is_down[sensor] = not is_return[row]
    return fell_s, has_failed
