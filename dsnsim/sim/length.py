"""Refuse a run that would never finish.

A refusal rests on the least time that the run can last: every sensor at its greatest draw from the start, and
failing as early as the seed allows. A run that passes and still outgrows limits.rounds is stopped there.
"""

import bisect
import math
from collections.abc import Callable

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.errors import InputError
from dsnsim.coverage.metrics import holds, is_met, met_share
from dsnsim.network.radio import send_joules_per_bit
from dsnsim.scenario import schema
from dsnsim.sim.failures import Source, build_sources
from dsnsim.sim.model import Model
from dsnsim.solvers.base import BuiltIn


def refuse_endless_run(model: Model, solver: object, *, gave_no_hold: bool = False) -> None:
    """A solver that may hold its covers is trusted to, until its first answer `gave_no_hold`."""
    settings, horizon_s = model.settings, model.settings.stop.horizon or math.inf
    sources = build_sources(settings, model.site, lambda: None)
    size = len(model.site.sensors)
    fails_s = np.min([np.full(size, np.inf), *(source.earliest_deaths_s(size) for source in sources)], axis=0)
    ends_s = np.minimum(_shortest_battery_lives_s(model), fails_s)
    if math.isinf(horizon_s):
        _refuse_endless_repairs(model, solver, sources, ends_s, fails_s)
    length_s, watched_s = _least_lengths_s(model, ends_s)
    if settings.stop.when != "first_death" and _wakes_no_more_than_needed(solver) and length_s > 0:
        in_shifts_s = min(_least_time_in_shifts_s(model), float(fails_s.min()))
        length_s, watched_s = max(length_s, in_shifts_s), max(watched_s, in_shifts_s)
    if math.isinf(length_s):  # it comes to rest, but only after the last fault that is known to be due
        length_s = horizon_s if math.isfinite(horizon_s) else max((s.last_known_s() for s in sources), default=0.0)
    length_s = min(length_s, horizon_s)
    events = {key: (period_s, length_s) for key, period_s in _other_periods_s(model).items()}
    if gave_no_hold or not may_hold_covers(model, solver):
        events = {"policy.round": (settings.policy.round, min(watched_s, length_s) * _share_awake(model))} | events
    for key, (period_s, span_s) in events.items():
        cause = f"{model.scenario.name}: {key} brings an event every {period_s:g} s, at least {{}} in the run"
        settings.limits.enforce("rounds", span_s / period_s, cause, "Lengthen it, set a shorter stop.horizon")


def may_hold_covers(model: Model, solver: object) -> bool:
    """For longer than a round. The planner does not where it cannot foresee the charges."""
    if not isinstance(solver, BuiltIn):
        return True
    return solver.holds_covers and not (model.recharges or model.links.routing == "energy")


def _wakes_no_more_than_needed(solver: object) -> bool:
    return isinstance(solver, BuiltIn) and solver.wakes_only_needed


def _refuse_endless_repairs(
    model: Model, solver: object, sources: list[Source], ends_s: Floats, fails_s: Floats
) -> None:
    """Faults that come and go keep a run from coming to rest, so only its stop rule can end it."""
    settings = model.settings
    if not any(source.recurs for source in sources):
        return
    if np.isinf(ends_s).all() and (settings.stop.when != "coverage_lost" or _is_within_reach(model, ends_s > 0)):
        cause = "no battery drains"
    elif settings.stop.when == "all_dead" and _wakes_no_more_than_needed(solver) and not settings.policy.standby:
        could_relay = (np.diff(model.links.graph.start) > 0) & model.links.needs_relays
        sleeps_on = ~model.watchers & ~could_relay & (settings.power.sleep + model.self_discharge_w == 0)
        immortal = np.flatnonzero(sleeps_on & np.isinf(fails_s) & (model.initial_charge_j > 0))
        if not any(source.strikes_sleepers(immortal) for source in sources if source.recurs):
            return
        cause = f'sensor "{model.site.sensors.ids[immortal[0]]}" is never needed and draws nothing asleep,'
    else:
        return
    raise InputError(
        f"{model.scenario.name}: {cause} and failures are repaired, so the run would never end. Add stop.horizon."
    )


def _is_within_reach(model: Model, alive: Bools) -> bool:
    coverage = model.coverage
    met = is_met(coverage.potential(model.links.reachable(alive)), coverage.demand)
    return holds(met_share(met, coverage.weight), model.settings.stop.coverage)


def _least_lengths_s(model: Model, ends_s: Floats) -> tuple[float, float]:
    """Of the run, and of the time before its rounds can be skipped for want of a watcher."""
    times = np.unique(np.append(ends_s, [0.0, np.inf]))

    def lasts_until(is_so: Callable[[Bools], bool]) -> float:
        return float(times[bisect.bisect_left(times[:-1], True, key=lambda time_s: not is_so(ends_s > time_s))])

    when = model.settings.stop.when
    if when == "coverage_lost":
        length_s = lasts_until(lambda alive: _is_within_reach(model, alive))
    else:
        length_s = float(ends_s.min() if when == "first_death" else ends_s.max())
    return length_s, lasts_until(lambda alive: bool((model.links.reachable(alive) & model.watchers).any()))


def _greatest_draw_w(model: Model) -> Floats:
    settings, links = model.settings, model.links
    power, switching = settings.power, settings.switching
    draw = max(power.active, power.idle, power.sleep) + model.self_discharge_w
    can_turn = len(model.coverage.option_sensor) > len(draw) or model.coverage.directions is None
    if len(draw) > 1:  # a lone sensor is never rested
        draw = draw + (switching.wake_energy + 180 * switching.turn_energy * can_turn) / settings.policy.round
    if settings.radio is not None:
        longest_m = np.where(links.graph.at_base, links.base_distance_m, 0.0)
        np.maximum.at(longest_m, links.sender, links.length_m)
        relayed = (np.diff(links.graph.start) > 0) * max(int(model.watchers.sum()) - 1, 0)
        sending = send_joules_per_bit(settings.radio, longest_m)
        draw = draw + settings.radio.bit_rate * (sending + relayed * (sending + settings.radio.electronics))
    return draw


def _shortest_battery_lives_s(model: Model) -> Floats:
    """Infinite for a battery that the harvest brings back."""
    draw, charge = _greatest_draw_w(model), model.initial_charge_j
    if model.recharges:
        return np.where(model.capacity_j > 0, np.inf, 0.0)
    return np.divide(charge, draw, out=np.where(charge > 0, np.inf, 0.0), where=draw > 0)


def _least_time_in_shifts_s(model: Model) -> float:
    """With no relays or turning, a target is lost only when its watchers have spent their energy.

    No more of them are awake at once than all the targets demand together.
    """
    coverage, settings = model.coverage, model.settings
    wanted = coverage.demand > 0
    can_turn = len(coverage.option_sensor) > coverage.sensor_count
    if model.links.needs_relays or can_turn or model.recharges or not coverage.counts_sensors or not wanted.any():
        return 0.0
    target, sensor, _ = coverage.sensor_gains
    charge, size = model.initial_charge_j * model.links.graph.at_base, len(wanted)
    to_spend_j = np.bincount(target, charge[sensor], size) - (coverage.demand - 1) * charge.max()
    asleep_w = np.bincount(target, settings.power.sleep + model.self_discharge_w[sensor], size)
    awake_w = (coverage.demand.sum() + settings.policy.standby) * _greatest_draw_w(model).max()
    return float((to_spend_j / (asleep_w + awake_w))[wanted].min()) if awake_w else 0.0


def _share_awake(model: Model) -> float:
    """The least share of the time in which a sensor has charge, and rounds are therefore solved."""
    harvest, horizon_s = model.site.harvest, model.settings.stop.horizon
    if harvest is None or horizon_s is None or not model.recharges:
        return 1.0
    needed_j = float(_greatest_draw_w(model).max()) * horizon_s
    return min((harvest.energy_j(horizon_s) + float(model.initial_charge_j.min())) / needed_j, 1.0) if needed_j else 1.0


def _other_periods_s(model: Model) -> dict[str, float]:
    """The mean time between the events that each key brings, rounds apart."""
    periods = {}
    if model.site.harvest is not None:
        periods["harvest.period"] = model.site.harvest.period_s / len(model.site.harvest.start_s)
    for number, source in enumerate(model.settings.failures):
        if isinstance(source, schema.Adversary) and source.count is None:
            periods[f"failures.{number}.interval"] = source.interval
        elif isinstance(source, schema.Regional) and source.mean and source.repair:
            periods[f"failures.{number}.mean"] = source.mean
        elif isinstance(source, schema.Exponential | schema.Weibull) and source.repair and source.active_factor:
            life_s = source.mean if isinstance(source, schema.Exponential) else source.scale
            periods[f"failures.{number}.repair"] = source.repair + life_s / min(source.active_factor, 1)
    return periods
