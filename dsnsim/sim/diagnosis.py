"""Why a run ended and what to change, in words."""

from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools
from dsnsim.core.wording import MOST_NAMED, count, duration, figure, listing
from dsnsim.coverage.metrics import is_met
from dsnsim.sim.model import Model
from dsnsim.sim.simulation import Ending
from dsnsim.sim.station import Decision
from dsnsim.solvers.existence import cover_exists
from dsnsim.solvers.problem import Problem

_ENDINGS = {
    "all_dead": "Every sensor was dead at {}.",
    "first_death": "The run stopped at the first death, at {}.",
    "horizon": "The run reached its horizon of {}.",
    "steady_state": "The run stopped at {}, as nothing could change any more: no battery drains and no failure is due.",
    "round_limit": "The run was stopped at {}, as its events passed limits.rounds.",
}
_EXISTENCE = {
    True: 'A cover still existed, but the solver missed it; "planner" or "local-search" may find it.',
    False: "No cover existed any more.",
    None: "Whether a cover still existed is unknown.",
}


def beyond_reach(problem: Problem) -> Bools:
    """The targets that would be short even if every usable sensor turned to them."""
    return ~is_met(problem.coverage.potential(problem.usable), problem.demand)


def named_targets(model: Model, chosen: Bools) -> tuple[list[str], int]:
    targets = model.site_targets(chosen)
    return [model.site.targets.ids[target] for target in targets[:MOST_NAMED]], len(targets)


def shortfall_advice(model: Model, problem: Problem) -> str:
    """For a fresh network with targets beyond reach: which they are, and what would help."""
    coverage, short = model.coverage, beyond_reach(problem)
    usable, anyone = (coverage.potential(problem.usable), coverage.potential(np.ones(coverage.sensor_count, np.bool_)))
    targets = model.site_targets(short)
    examples = [
        f"{model.site.targets.ids[target]} (needs {figure(coverage.demand[own])}, can get {figure(usable[own])})"
        for target, own in zip(targets[:6], coverage.target_of[targets[:6]], strict=True)
    ]
    remedies = []
    if (short & (coverage.potential(problem.alive) > usable)).any():
        remedies.append("raise network.range or move the base station, as some of their sensors cannot reach it")
    if (short & (anyone > coverage.potential(problem.alive))).any():
        remedies.append("give charge to the sensors whose batteries are empty")
    if not is_met(anyone, coverage.demand)[short].all():
        fixed = coverage.directions == 1 and coverage.sight is not None and (model.site.sensors.fov_deg < 360).any()
        remedies.append("add sensors near them" + (" or raise sensors.range" if coverage.sight is not None else ""))
        remedies += ['let the cameras turn with sensors.directions = "free"'] if fixed else []
        remedies.append("ask for less with targets.demand, stop.coverage or targets.cap_demand = true")
    return (
        f"{count(len(targets), 'target')} cannot get enough: "
        f"{listing(examples, len(targets))}. To mend this, {'; or '.join(remedies)}."
    )


def explain(model: Model, ending: Ending, miss: tuple[float, Decision] | None, ever_held: bool) -> dict[str, Any]:
    sentences = [_ENDINGS[ending.reason].format(duration(ending.time_s))] if ending.reason in _ENDINGS else []
    if ending.censored:
        sentences.append("The requirement still held, so the true lifetime is longer.")
    names: list[str] = []
    existed, total = None, 0
    if miss is not None and not ending.censored:
        time_s, decision = miss
        existed, hopeless = cover_exists(decision.problem), beyond_reach(decision.problem)
        names, total = named_targets(model, hopeless if hopeless.any() and existed is False else ~decision.met)
        if ever_held:
            sentences += [f"Coverage of {listing(names, total)} was lost at {duration(time_s)}.", _EXISTENCE[existed]]
        elif existed is False and hopeless.any():
            sentences += ["The requirement was never met.", shortfall_advice(model, decision.problem)]
        elif existed is False:
            sentences.append(
                "The requirement was never met: the sensors cannot face every target at once, "
                f"and {listing(names, total)} "
                "stayed short. Add sensors near them, widen sensors.fov or lower targets.demand."
            )
        else:
            sentences += [
                f"The requirement was never met: {listing(names, total)} stayed short.",
                _EXISTENCE[existed].replace("still ", ""),
            ]
    return {
        "explanation": " ".join(sentences),
        "cover_existed": existed,
        "lost_targets": names,
        "lost_target_count": total,
    }
