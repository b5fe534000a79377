"""A scenario's ceiling on covered time, and the names behind it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, no_bound, with_sleep
from dsnsim.bounds.relaxations import QUICK_ENTRIES, QUICK_LINKS, relaxed_bound
from dsnsim.bounds.shifts import Shift, groupings, shifts_of
from dsnsim.bounds.supplies import Supply, supplies_of
from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.wording import MOST_NAMED
from dsnsim.problem.setup import Setup


class Ceiling(NamedTuple):
    seconds: float | None
    targets: list[str]
    sensors: list[str]


class _Part(NamedTuple):
    """The most that one shift can be covered on one supply."""

    seconds: float
    certificate: Certificate | None  # None where time runs out before the energy does


def ceiling_of(setup: Setup, proved: Certificate | None = None) -> Ceiling:
    """From a quick relaxation, unless the planner has proved a bound for the fresh network with every target open."""
    ways, supplies = groupings(shifts_of(setup)), supplies_of(setup)
    parts = min(
        ([_part(setup, shift, supply, proved) for shift in way for supply in supplies] for way in ways), key=_total_s
    )
    if not parts or math.isinf(seconds := _total_s(parts)):
        return Ceiling(None, [], [])
    limits = [part.certificate for part in parts if part.certificate is not None]
    if not limits:
        return Ceiling(seconds, [], [])
    limit = min(limits, key=lambda certificate: certificate.net_s)
    targets = _weightiest(limit.target_weight[setup.coverage.target_of])
    return Ceiling(
        seconds,
        [setup.site.targets.ids[target] for target in targets],
        [setup.site.sensors.ids[sensor] for sensor in _weightiest(limit.sensor_weight * ~setup.site.sensors.is_mains)],
    )


def _total_s(parts: list[_Part]) -> float:
    return math.fsum(part.seconds for part in parts)


def _part(setup: Setup, shift: Shift, supply: Supply, proved: Certificate | None) -> _Part:
    problem = setup.fresh_problem(supply.energy_j, shift.demand)
    is_proved = shift.demand.is_open.all() and not setup.recharges and supply.energy_j is setup.initial_charge_j
    certificate = (proved if is_proved else None) or relaxed_bound(problem, QUICK_ENTRIES, QUICK_LINKS)
    if supply.is_endless and certificate.net_s > 0:
        certificate = no_bound(problem)
    seconds = with_sleep(problem, certificate.net_s, supply.always_draws, shift.pace)
    if any(np.ptp(draw_w) for draw_w in setup.draw_w) and problem.sleep_w.any() and not supply.is_endless:
        # `with_sleep` credits every device with the least sleep of any, so the whole draws may prove more.
        whole = replace(problem, sleep_w=np.zeros(len(problem.usable)))
        rival = relaxed_bound(whole, QUICK_ENTRIES, QUICK_LINKS)
        if (rival_s := with_sleep(whole, rival.net_s, supply.always_draws, shift.pace)) < seconds:
            seconds, certificate = rival_s, rival
    is_unknown = math.isinf(seconds) and not (setup.settings.maintenance or setup.site.hours or problem.is_mains.any())
    if supply.times_s is None or is_unknown:
        return _Part(seconds, certificate)
    demanded_s = shift.time_in_s(supply.times_s)
    if seconds >= demanded_s.max():
        return _Part(float(shift.time_in_s(supply.times_s[[0, -1]])[0]), None)
    return _Part(float(demanded_s.clip(max=seconds).sum()), certificate)


def _weightiest(weight: Floats) -> Ints:
    heavy = np.flatnonzero(weight > 0.02 * weight.max())
    return heavy[np.argsort(-np.round(weight[heavy] / weight.max(), 6), kind="stable")][:MOST_NAMED]
