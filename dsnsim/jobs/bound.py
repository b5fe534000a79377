"""How long a scenario could last at best, and what limits it."""

import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dsnsim.bounds.ceiling import THOROUGH, Ceiling, beyond_the_ceiling, ceiling_notes, ceiling_of
from dsnsim.bounds.shifts import shifts_of
from dsnsim.core.wording import duration, listing
from dsnsim.jobs.guard import play_guarded, play_out
from dsnsim.jobs.policies import with_chosen_keys
from dsnsim.jobs.prepare import ScenarioLike, prepare
from dsnsim.jobs.simulate import simulate
from dsnsim.models.traits import FUSION
from dsnsim.problem.setup import Setup
from dsnsim.results.explanation import beyond_reach, named_targets, shortfall_advice, silent_sensors
from dsnsim.scenario.document import Scenario, as_scenario
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.solvers.planning.existence import cover_exists
from dsnsim.solvers.planning.planner import Planner

_SETTLED = 0.999  # of the ceiling: a schedule this long leaves the large LPs nothing to prove


@dataclass(frozen=True)
class Bound:
    """What `bound` found: the ceilings, the best schedule and the bottleneck."""

    ceiling_s: float | None  # None where batteries set no limit
    expected_ceiling_s: float | None  # on the mean over the failures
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
    scenario = with_chosen_keys(as_scenario(scenario))
    if scenario.settings.purpose.ceiling_on == "first_death_s":
        return _of_first_death(scenario, seed)
    setup, recipe = prepare(scenario.with_values(limit), "planner", seed)
    if beyond_the_ceiling(setup):
        return Bound(None, None, None, [], [], ceiling_notes(setup)[0], list(setup.site.notes))
    setup = setup.with_notes(ceiling_notes(setup))
    undisturbed = {"failures": None, "stop.when": None, "policy.standby": None, "policy.on_failure": None}
    if setup.site.harvest is None and setup.settings.maintenance is None:
        undisturbed["stop.horizon"] = None
    calm = setup.without_failures(setup.scenario.with_values(undisturbed))
    configured = recipe.make(setup.scenario)
    assert isinstance(configured, Planner)
    planner = Planner(configured.params, wants_proof=True)
    if setup.recharges or setup.settings.maintenance or setup.site.hours:
        refuse_endless_run(calm, planner)
    fresh, ceiling, best_s, proved = setup.fresh_problem(), ceiling_of(setup), None, None
    has_mains = not setup.on_battery.all()
    # Under hours a run's first plan need not be for the fresh network. With mains only a proof may show an end.
    if setup.site.hours or (has_mains and ceiling.seconds is None):
        proved = Planner(planner.params, wants_proof=True).prove(fresh, generator(setup.settings.seed, Stream.SOLVER))
        ceiling = ceiling_of(setup, proved)
    if ceiling.seconds is not None:
        best_s = _best_schedule(calm, planner, ceiling.seconds)
        if proved is None:
            proved = planner.first_bound
            ceiling = ceiling_of(setup, proved)
        if ceiling.seconds and best_s < _SETTLED * ceiling.seconds:
            deadline = time.monotonic() + (planner.params.time_limit or np.inf)
            ceiling = _least(ceiling, ceiling_of(setup, proved, THOROUGH._replace(deadline=deadline)))
    if (best_s == 0 or (best_s is None and has_mains)) and _never_has_a_cover(setup):
        best_s = 0.0
        hopeless = beyond_reach(fresh)
        ceiling = Ceiling(
            0.0, named_targets(setup, hopeless)[0] or ceiling.targets, [] if hopeless.any() else ceiling.sensors, 0.0
        )
    return Bound(
        ceiling.seconds,
        ceiling.expected_s,
        best_s,
        ceiling.targets,
        ceiling.sensors,
        _explain(setup, ceiling, best_s),
        list(setup.site.notes),
    )


def _of_first_death(scenario: Scenario, seed: int | None) -> Bound:
    """With no targets there is no schedule to choose, so the scenario's own routing is set against the ceiling."""
    setup, _ = prepare(scenario, None, seed)
    ceiling, first_s = ceiling_of(setup, effort=THOROUGH), None
    text = "No ceiling is known: it needs every sensor to report on a battery, and none to come back once it is down."
    text = ceiling_notes(setup)[0] if beyond_the_ceiling(setup) else text
    if ceiling.seconds is not None:
        first_s = simulate(setup.scenario.with_values({"failures": None, "stop": {"when": "first_death"}})).covered_s
        unfused = " without relays" if setup.links.routing == "direct" else " without fusion"
        allowed = ", even with fusion," if FUSION in setup.traits else unfused
        text = f"No routes{allowed} can put off the first death beyond {duration(ceiling.seconds)}. "
        text += f'Without failures, "{setup.links.routing}" reaches {duration(first_s)}.'
    explanation = " ".join([text, *silent_sensors(setup)])
    return Bound(ceiling.seconds, ceiling.expected_s, first_s, [], ceiling.sensors, explanation, list(setup.site.notes))


def _least(known: Ceiling, other: Ceiling) -> Ceiling:
    if None in (*known, *other):
        return known
    least = min(known, other, key=lambda ceiling: ceiling.seconds or 0.0)
    return least._replace(expected_s=min(known.expected_s or 0.0, other.expected_s or 0.0))


def _never_has_a_cover(setup: Setup) -> bool:
    charge_j = setup.capacity_j if setup.settings.maintenance else None
    problems = (setup.fresh_problem(charge_j, shift.demand) for shift in shifts_of(setup))
    return not setup.recharges and all(cover_exists(problem) is False for problem in problems)


def _best_schedule(setup: Setup, planner: Planner, ceiling_s: float) -> float:
    """The planner's covered time. Where nothing can make a run stray from the first plan, that is the plan's length."""
    settings, sensors = setup.settings, setup.site.sensors
    extras = (
        (sensors.sleep_w * setup.on_battery).any(),
        sensors.self_discharge_w.any(),
        settings.policy.wake_delay,
        setup.links.traffic,
        settings.harvest,
        settings.maintenance,
        setup.site.hours,
    )
    if not any(extras) and not any(dict(settings.switching).values()):
        planned_s = planner.whole_plan_s(setup.fresh_problem(), generator(settings.seed, Stream.SOLVER))
        if planned_s is not None:
            return planned_s
    return play_guarded(setup, planner, play_out, lambda: ceiling_s).covered_s


def _explain(setup: Setup, ceiling: Ceiling, best_s: float | None) -> str:
    if ceiling.seconds is None or best_s is None:
        if not setup.on_battery.all() and setup.coverage.demand.any():
            when = " in some hours" if len(shifts_of(setup)) > 1 else ""
            return f"No ceiling is known: the mains units may be able to keep the requirement by themselves{when}."
        return "No ceiling is known: nothing is demanded, or an active sensor draws no more than a sleeping one."
    if ceiling.seconds == 0:
        fresh = setup.fresh_problem()
        if beyond_reach(fresh).any():
            return f"No cover meets the requirement. {shortfall_advice(setup, fresh)}"
        return (
            "No cover meets the requirement: the sensors cannot face every target at once. "
            "Add sensors, or widen sensors.fov."
        )
    counted = " of demanded time" if setup.site.hours else ""
    is_renewed = setup.site.harvest is not None or setup.settings.maintenance is not None
    if is_renewed:  # the time may come in pieces, and there is more of it past the horizon
        counted += f" in all, within the horizon of {duration(setup.settings.stop.horizon)}"
    text = (
        f"No policy can keep the requirement for more than {duration(ceiling.seconds)}{counted}. "
        f"The best schedule found {'covers' if is_renewed else 'lasts'} "
        f"{duration(best_s)} without failures, {best_s / ceiling.seconds:.1%} of that."
    )
    if ceiling.expected_s is not None and ceiling.expected_s < ceiling.seconds:
        text += (
            f" With the failures, no policy can average more than {duration(ceiling.expected_s)}, "
            "and even the best may stay well below that."
        )
    if not ceiling.sensors:
        return f"{text} The horizon is the only limit found."
    if setup.settings.maintenance:
        text += " Batteries run out between visits, so a shorter maintenance.every would help."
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
    forwarding = " Relaying is part of their load, so another base station may help too." * ceiling.counts_relaying
    return (
        f"{text} The limit is the energy of {listing(ceiling.sensors)}, on which {listing(ceiling.targets)} "
        f"{'depends' if len(ceiling.targets) == 1 else 'depend'}. "
        f"Add sensors there, give those larger batteries or lower that demand.{forwarding}"
    )
