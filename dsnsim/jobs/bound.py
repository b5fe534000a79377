"""How long a scenario could last at best, and what limits it."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dsnsim.bounds.ceiling import Ceiling, ceiling_of
from dsnsim.bounds.relaxations import relaxed_bound
from dsnsim.core.wording import duration, listing
from dsnsim.jobs.prepare import ScenarioLike, prepare
from dsnsim.problem.setup import Setup
from dsnsim.results.explanation import beyond_reach, named_targets, shortfall_advice
from dsnsim.results.measures import coverage_measures
from dsnsim.scenario.document import as_scenario
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.sim.simulation import Simulation
from dsnsim.solvers.planning.existence import cover_exists
from dsnsim.solvers.planning.planner import Planner


@dataclass(frozen=True)
class Bound:
    ceiling_s: float | None  # None where batteries set no limit
    best_schedule_s: float | None
    bottleneck_targets: list[str]
    bottleneck_sensors: list[str]
    explanation: str
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def bound(scenario: ScenarioLike, *, seed: int | None = None, time_limit: float | None = None) -> Bound:
    """A proved ceiling on covered time, and the covered time of `planner` with no failures.

    [solvers.planner] sets the effort. `time_limit` cuts the search short, in seconds; the ceiling stays valid.
    """
    limit = {} if time_limit is None else {"solvers.planner.time_limit": time_limit}
    setup, recipe = prepare(as_scenario(scenario).with_values(limit), "planner", seed)
    undisturbed = {"failures": None, "stop.when": None, "policy.standby": None, "policy.on_failure": None}
    if setup.site.harvest is None:
        undisturbed["stop.horizon"] = None
    calm = setup.without_failures(setup.scenario.with_values(undisturbed))
    planner = recipe.make(setup.scenario)
    if setup.recharges:
        refuse_endless_run(calm, planner)
    assert isinstance(planner, Planner)
    fresh, ceiling, best_s = setup.fresh_problem(), Ceiling(None, [], []), None
    if math.isfinite(relaxed_bound(fresh, entries=0).net_s):
        best_s = _best_schedule(calm, planner)
        ceiling = ceiling_of(setup, planner.first_bound)
    if best_s == 0 and not setup.recharges and cover_exists(fresh) is False:
        hopeless = beyond_reach(fresh)
        ceiling = Ceiling(
            0.0, named_targets(setup, hopeless)[0] or ceiling.targets, [] if hopeless.any() else ceiling.sensors
        )
    return Bound(
        ceiling.seconds,
        best_s,
        ceiling.targets,
        ceiling.sensors,
        _explain(setup, ceiling, best_s),
        list(setup.site.notes),
    )


def _best_schedule(setup: Setup, planner: Planner) -> float:
    """The planner's covered time. Where nothing can make a run stray from the first plan, that is the plan's length."""
    settings = setup.settings
    extras = (
        settings.power.sleep,
        settings.sensors.self_discharge,
        settings.policy.wake_delay,
        settings.radio,
        settings.harvest,
    )
    if not any(extras) and not any(dict(settings.switching).values()):
        planned_s = planner.whole_plan_s(setup.fresh_problem(), generator(settings.seed, Stream.SOLVER))
        if planned_s is not None:
            return planned_s
    simulation = Simulation(setup, planner, "planner")
    ending = simulation.run()
    return coverage_measures(simulation.recorder.trace(), settings, ending.reason, ending.censored)["covered_s"]


def _explain(setup: Setup, ceiling: Ceiling, best_s: float | None) -> str:
    if ceiling.seconds is None or best_s is None:
        return "No ceiling is known: nothing is demanded, or an active sensor draws no more than a sleeping one."
    if ceiling.seconds == 0:
        fresh = setup.fresh_problem()
        if beyond_reach(fresh).any():
            return f"No cover meets the requirement. {shortfall_advice(setup, fresh)}"
        return (
            "No cover meets the requirement: the sensors cannot face every target at once. "
            "Add sensors, or widen sensors.fov."
        )
    text = (
        f"No policy can keep the requirement for more than {duration(ceiling.seconds)}. "
        f"The best schedule found lasts {duration(best_s)} without failures, {best_s / ceiling.seconds:.1%} of that."
    )
    if not ceiling.sensors:
        return f"{text} The horizon is the only limit found."
    target, sensor, _ = setup.coverage.sensor_gains
    limiting = setup.coverage.target_of[[setup.site.targets.index_of[name] for name in ceiling.targets]]
    watchers = set(sensor[np.isin(target, limiting)].tolist())
    watching = [name for name in ceiling.sensors if setup.site.sensors.index_of[name] in watchers]
    relaying = [name for name in ceiling.sensors if name not in watching]
    if len(relaying) > len(watching):
        return (
            f"{text} The limit is the energy of {listing(ceiling.sensors)}, which must relay the data. "
            "Give them larger batteries, add sensors among them, raise network.range or add a base station."
        )
    return (
        f"{text} The limit is the energy of {listing(ceiling.sensors)}, on which {listing(ceiling.targets)} "
        f"{'depends' if len(ceiling.targets) == 1 else 'depend'}. "
        "Add sensors there, give those larger batteries or lower that demand."
    )
