"""Refuse beforehand a run that would never finish.

A refusal rests on the least time that the run can last: every sensor at its greatest draw from the start, and
failing as early as the seed allows. A run that passes and still outgrows limits.rounds is stopped there.
"""

import bisect
import math
from collections.abc import Callable
from functools import cache

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.coverage.metrics import holds, is_met, met_share
from dsnsim.network.reach import reachable_before_run
from dsnsim.problem.setup import Setup
from dsnsim.scenario.keys.failures import Exponential, Weibull
from dsnsim.scenario.keys.maintenance import Maintenance
from dsnsim.sim.failures import FailureSource, build_sources
from dsnsim.sim.power import greatest_draw_w
from dsnsim.solvers.interface import BuiltIn


def refuse_endless_run(setup: Setup, solver: object, *, gave_no_hold: bool = False) -> None:
    """A solver that may hold its covers is trusted to, until its first answer `gave_no_hold`."""
    settings, horizon_s = setup.settings, setup.settings.stop.horizon or math.inf
    sources = build_sources(settings, setup.site, lambda: None)
    size = len(setup.site.sensors)
    fails_s = np.min([np.full(size, np.inf), *(source.earliest_deaths_s(size) for source in sources)], axis=0)
    flat_s = _shortest_battery_lives_s(setup)
    ends_s = np.minimum(flat_s, fails_s)
    if math.isinf(horizon_s):
        _refuse_endless_repairs(setup, solver, sources, ends_s, fails_s)
    length_s, watched_s = _least_lengths_s(setup, ends_s)
    if settings.stop.when != "first_death" and _wakes_no_more_than_needed(solver) and length_s > 0:
        in_shifts_s = min(_least_time_in_shifts_s(setup), float(fails_s.min()))
        length_s, watched_s = max(length_s, in_shifts_s), max(watched_s, in_shifts_s)
    if settings.maintenance is not None and settings.stop.when != "first_death" and watched_s > 0:
        length_s, watched_s = horizon_s, max(watched_s, horizon_s * _share_watched(settings.maintenance, watched_s))
    if math.isinf(length_s):  # it comes to rest, but only after the last battery and the last known fault
        leaks = np.isfinite(flat_s) & (np.min(setup.draw_w, axis=0) + setup.self_discharge_w > 0)
        at_rest_s = max([float(ends_s[leaks].max(initial=0.0)), *(source.last_known_s() for source in sources)])
        length_s = horizon_s if math.isfinite(horizon_s) else at_rest_s
    length_s = min(length_s, horizon_s)
    events = {key: (period_s, length_s) for key, period_s in _other_periods_s(setup, sources).items()}
    if gave_no_hold or setup.links.has_protocol or not may_hold_covers(setup, solver):
        events = {
            "policy.round": (settings.policy.round, _demanded_s(setup, min(watched_s, length_s)) * _share_awake(setup))
        } | events
    for key, (period_s, span_s) in events.items():
        cause = f"{setup.scenario.name}: {key} brings an event every {period_s:g} s, at least {{}} in the run"
        settings.limits.enforce("rounds", span_s / period_s, cause, "Lengthen it, set a shorter stop.horizon")


def may_hold_covers(setup: Setup, solver: object) -> bool:
    """For longer than a round."""
    return not isinstance(solver, BuiltIn) or solver.outlasts_rounds(setup)


def _wakes_no_more_than_needed(solver: object) -> bool:
    return isinstance(solver, BuiltIn) and solver.wakes_only_needed


def _refuse_endless_repairs(
    setup: Setup, solver: object, sources: list[FailureSource], ends_s: Floats, fails_s: Floats
) -> None:
    """Faults that come and go keep a run from coming to rest, so only its stop rule can end it."""
    settings = setup.settings
    if not any(source.recurs for source in sources):
        return
    if np.isinf(ends_s).all() and (
        settings.stop.when != "coverage_lost" or _is_within_reach(setup, reachable_before_run(setup.links, ends_s > 0))
    ):
        cause = "no battery drains"
    elif settings.stop.when == "all_dead" and _wakes_no_more_than_needed(solver) and not settings.policy.standby:
        could_relay = (np.diff(setup.links.graph.start) > 0) & setup.links.needs_relays
        sleeps_on = ~setup.watchers & ~could_relay & (setup.site.sensors.sleep_w + setup.self_discharge_w == 0)
        immortal = np.flatnonzero(sleeps_on & np.isinf(fails_s) & (setup.initial_charge_j > 0))
        if not any(source.strikes_sleepers(immortal) for source in sources if source.recurs):
            return
        cause = f'sensor "{setup.site.sensors.ids[immortal[0]]}" is never needed and draws nothing asleep,'
    else:
        return
    raise InputError(
        f"{setup.scenario.name}: {cause} and failures are repaired, so the run would never end. Add stop.horizon."
    )


def _is_within_reach(setup: Setup, reachable: Bools) -> bool:
    coverage = setup.coverage
    met = is_met(coverage.potential(reachable), coverage.demand)
    return holds(met_share(met, coverage.weight), setup.settings.stop.coverage)


def _least_lengths_s(setup: Setup, ends_s: Floats) -> tuple[float, float]:
    """Of the run, and of the time before its rounds can be skipped for want of a watcher."""
    times = np.unique(np.append(ends_s, [0.0, np.inf]))

    @cache
    def reachable_after(time_s: float) -> Bools:
        return reachable_before_run(setup.links, ends_s > time_s)

    def lasts_until(is_so: Callable[[Bools], bool]) -> float:
        return float(times[bisect.bisect_left(times[:-1], True, key=lambda time_s: not is_so(reachable_after(time_s)))])

    when = setup.settings.stop.when
    if when == "coverage_lost":
        length_s = lasts_until(lambda reachable: _is_within_reach(setup, reachable))
    else:
        length_s = float(ends_s.min() if when == "first_death" else ends_s.max())
    return length_s, lasts_until(lambda reachable: bool((reachable & setup.watchers).any()))


def _shortest_battery_lives_s(setup: Setup) -> Floats:
    """Infinite on mains, and for a battery that the harvest brings back."""
    draw, charge = greatest_draw_w(setup), setup.initial_charge_j
    lives_s = np.divide(charge, draw, out=np.where(charge > 0, np.inf, 0.0), where=draw > 0)
    return np.where(setup.refills | (setup.drain_per_w == 0), np.inf, lives_s)


def _least_time_in_shifts_s(setup: Setup) -> float:
    """With no relays or turning, a target is lost only when its watchers have spent their energy.

    No more of them are awake at once than all the targets demand together.
    """
    coverage, settings = setup.coverage, setup.settings
    wanted = coverage.demand > 0
    can_turn = len(coverage.option_sensor) > coverage.sensor_count
    if setup.links.needs_relays or can_turn or setup.recharges or not coverage.counts_sensors or not wanted.any():
        return 0.0
    target, sensor, _ = coverage.sensor_gains
    charge, size = setup.initial_charge_j * setup.links.graph.at_base, len(wanted)
    to_spend_j = np.bincount(target, charge[sensor], size) - (coverage.demand - 1) * charge.max()
    asleep_w = np.bincount(target, (setup.site.sensors.sleep_w + setup.self_discharge_w)[sensor], size)
    awake_w = (coverage.demand.sum() + settings.policy.standby) * greatest_draw_w(setup).max()
    return float((to_spend_j / (asleep_w + awake_w))[wanted].min()) if awake_w else 0.0


def _share_awake(setup: Setup) -> float:
    """The least share of the time in which a sensor has charge, and rounds are therefore solved."""
    harvest, horizon_s = setup.site.harvest, setup.settings.stop.horizon
    if harvest is None or horizon_s is None or not setup.recharges:
        return 1.0
    needed_j = float(greatest_draw_w(setup).max()) * horizon_s
    gained_j = harvest.energy_j(horizon_s) * float(setup.harvest_factor[setup.refills].min())
    return min((gained_j + float(setup.initial_charge_j.min())) / needed_j, 1.0) if needed_j else 1.0


def _share_watched(maintenance: Maintenance, life_s: float) -> float:
    """Roughly the least share of the time with a living watcher, if a fresh network has one for `life_s`."""
    if maintenance.every is None:
        return 1 / (1 + (maintenance.delay or 0.0) / life_s)
    replaced_below = 1.0 if maintenance.replaces_as_needed else maintenance.replace_below
    return min(replaced_below * life_s / maintenance.every, 1.0) if math.isfinite(life_s) else 1.0


def _call_out_period_s(setup: Setup, delay_s: float) -> float:
    """The longest that the crew can typically stay away: a mean life, or the watchers' batteries one by one."""
    lives_s = [
        (source.mean if isinstance(source, Exponential) else source.scale) / min(source.active_factor, 1)
        for source in setup.settings.failures
        if isinstance(source, Exponential | Weibull) and source.repair is None and source.active_factor
    ]
    sensors, watchers = setup.site.sensors, setup.watchers
    if watchers.any() and setup.site.hours is None and not setup.recharges:
        least_w = sensors.levels.least(sensors.levels.active_w)[watchers]
        if least_w.all() and setup.drain_per_w[watchers].all():
            lives_s.append(float((sensors.capacity_j[watchers] / least_w).sum()))
    return delay_s + min(lives_s, default=math.inf)


def _demanded_s(setup: Setup, until_s: float) -> float:
    hours = setup.site.hours
    return until_s if hours is None else hours.demanded_s(until_s)


def _other_periods_s(setup: Setup, sources: list[FailureSource]) -> dict[str, float]:
    """The mean time between the events that each key brings, rounds apart."""
    hours = setup.site.hours
    periods = {} if hours is None else {"targets.hours": max(hours.period_s / len(hours.start_s), DAY_S / 2)}
    if (maintenance := setup.settings.maintenance) is not None:
        key = "maintenance.every" if maintenance.every else "maintenance.delay"
        periods[key] = maintenance.every or _call_out_period_s(setup, maintenance.delay or 0.0) or math.inf
    for number, source in enumerate(sources):
        if source.period is not None:
            periods[f"failures.{number}.{source.period[0]}"] = source.period[1]
    return periods
