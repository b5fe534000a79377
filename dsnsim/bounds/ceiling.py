"""A scenario's ceiling on covered time, and the names behind it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, finite_sum, lives_s, no_bound, with_sleep
from dsnsim.bounds.covering import share_per_joule
from dsnsim.bounds.data_flows import stream_bound
from dsnsim.bounds.fusion import fusion_bound
from dsnsim.bounds.paths import path_bound
from dsnsim.bounds.relaxations import QUICK_ENTRIES, QUICK_LINKS, relaxed_bound
from dsnsim.bounds.shifts import Shift, groupings, shifts_of
from dsnsim.bounds.slices import slice_bound
from dsnsim.bounds.supplies import Supply, supplies_of
from dsnsim.bounds.survival import mean_bound_s
from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.wording import MOST_NAMED
from dsnsim.models.traits import IDEAL_WORLD, Trait, in_words
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Setup

_CLEARLY_LESS = 1 - 1e-6  # of equal bounds the plainest is kept, since it names the bottleneck best


class LpSizes(NamedTuple):
    """The largest size of each LP."""

    stream_entries: int
    slice_entries: int
    flow_links: int
    deadline: float = math.inf  # on time.monotonic(), for the LP of paths


QUICK = LpSizes(stream_entries=6000, slice_entries=3000, flow_links=0)  # for every run: hundredths of a second
THOROUGH = LpSizes(stream_entries=60_000, slice_entries=40_000, flow_links=40_000)  # for `bound`: seconds


class Ceiling(NamedTuple):
    """The most covered time that any policy can reach, and the bottleneck. None where nothing is proved."""

    seconds: float | None
    targets: list[str]
    sensors: list[str]
    expected_s: float | None = None  # bounds the mean over the failures; None only where `seconds` is
    counts_relaying: bool = False


class _Part(NamedTuple):
    """The most that one shift can be covered on one supply."""

    seconds: float
    mean_s: float
    certificate: Certificate | None  # None where time runs out before the energy does


def beyond_the_ceiling(setup: Setup) -> frozenset[Trait]:
    """The traits that the supplies, the shifts and the sums of sleep and wear do not allow for."""
    return setup.traits - IDEAL_WORLD


def ceiling_notes(setup: Setup) -> list[str]:
    if unknown := beyond_the_ceiling(setup):
        return [f"There is no ceiling, as no proof allows for {in_words(unknown)}."]
    if setup.links.needs_relays and setup.site.sensors.relaying_w[setup.watchers].any():
        return [
            'The ceiling leaves out the "relaying" loads of sensors that also watch, so it may be far out of reach.'
        ]
    return []


def ceiling_of(setup: Setup, proved: Certificate | None = None, effort: LpSizes = QUICK) -> Ceiling:
    """From a quick relaxation, unless the planner has proved a bound for the fresh network with every target open."""
    if beyond_the_ceiling(setup) or (setup.settings.gathers_data and not _all_report_until_a_death(setup)):
        return Ceiling(None, [], [])
    ways, supplies = groupings(shifts_of(setup)), supplies_of(setup)
    splits = [[_part(setup, shift, supply, proved, effort) for shift in way for supply in supplies] for way in ways]
    parts = min(splits, key=_total_s)
    if not parts or math.isinf(seconds := _total_s(parts)):
        return Ceiling(None, [], [])
    expected_s = min(math.fsum(part.mean_s for part in split) for split in splits)
    limits = [part.certificate for part in parts if part.certificate is not None]
    if not limits:
        return Ceiling(seconds, [], [], expected_s)
    limit = min(limits, key=lambda certificate: certificate.net_s)
    targets = _weightiest(limit.target_weight[setup.coverage.target_of])
    return Ceiling(
        seconds,
        [setup.site.targets.ids[target] for target in targets],
        [setup.site.sensors.ids[sensor] for sensor in _weightiest(limit.sensor_weight * setup.on_battery)],
        expected_s,
        limit.counts_relaying,
    )


def _all_report_until_a_death(setup: Setup) -> bool:
    """Then a ceiling on the covered time is one on the first death."""
    settings, fresh = setup.settings, setup.fresh_problem()
    comes_back = setup.has_repairs or setup.recharges or settings.maintenance is not None
    return settings.stop.coverage == 1 and not comes_back and bool(fresh.usable[setup.watchers].all())


def _total_s(parts: list[_Part]) -> float:
    return math.fsum(part.seconds for part in parts)


def _part(setup: Setup, shift: Shift, supply: Supply, proved: Certificate | None, effort: LpSizes) -> _Part:
    problem = setup.fresh_problem(supply.energy_j, shift.demand)
    is_proved = shift.demand.is_open.all() and not setup.recharges and supply.energy_j is setup.initial_charge_j
    certificate = (proved if is_proved else None) or relaxed_bound(problem, QUICK_ENTRIES, QUICK_LINKS)
    if supply.is_endless and certificate.net_s > 0:
        proofs = [(problem, no_bound(problem))]
    else:
        proofs = [(problem, _with_flows(problem, certificate, effort))]
    if any(np.ptp(draw_w) for draw_w in setup.draw_w) and problem.sleep_w.any() and not supply.is_endless:
        # `with_sleep` credits every device with the least sleep of any, so the whole draws may prove more.
        whole = replace(problem, sleep_w=np.zeros(len(problem.usable)))
        proofs.append((whole, _with_flows(whole, relaxed_bound(whole, QUICK_ENTRIES, QUICK_LINKS), effort)))
    real_s = [with_sleep(posed, proof.net_s, supply.always_draws, shift.pace) for posed, proof in proofs]
    seconds, limit = _in_time(setup, shift, supply, min(real_s), proofs[int(np.argmin(real_s))][1])
    if setup.recharges and not supply.is_endless and 0 < seconds < math.inf:
        for sliced in slice_bound(problem, setup, shift, effort.slice_entries):
            if sliced.net_s < seconds * _CLEARLY_LESS:
                seconds, limit = sliced.net_s, sliced
    mean_s = min(
        mean_bound_s(setup, posed, proof.net_s, supply.always_draws, shift.pace, seconds) for posed, proof in proofs
    )
    return _Part(seconds, mean_s, limit)


def _with_flows(problem: Problem, known: Certificate, effort: LpSizes) -> Certificate:
    """The least of a known bound and those that follow the data to the base."""
    if known.net_s == 0 or not share_per_joule(problem).any():
        return known
    unit_s = known.net_s if known.net_s < math.inf else finite_sum(lives_s(problem, problem.active_w))
    if unit_s == 0:
        return known
    streams = stream_bound(problem, unit_s, effort.stream_entries)
    for flows in (*streams, *fusion_bound(problem), *path_bound(problem, unit_s, effort.flow_links, effort.deadline)):
        if flows.net_s < known.net_s * _CLEARLY_LESS:
            known = flows
        elif flows.net_s * _CLEARLY_LESS <= known.net_s and flows.counts_relaying:
            known = known._replace(counts_relaying=True)
    return known


def _in_time(
    setup: Setup, shift: Shift, supply: Supply, seconds: float, certificate: Certificate
) -> tuple[float, Certificate | None]:
    """A bound on each stretch of a supply, as one on them all. No certificate is left if time runs out first."""
    has_end = setup.settings.maintenance or setup.site.hours or not setup.on_battery.all()
    if supply.times_s is None or (math.isinf(seconds) and not has_end):
        return seconds, certificate
    demanded_s = shift.time_in_s(supply.times_s)
    if seconds >= demanded_s.max():
        return float(shift.time_in_s(supply.times_s[[0, -1]])[0]), None
    return float(demanded_s.clip(max=seconds).sum()), certificate


def _weightiest(weight: Floats) -> Ints:
    heavy = np.flatnonzero(weight > 0.02 * weight.max())
    return heavy[np.argsort(-np.round(weight[heavy] / weight.max(), 6), kind="stable")][:MOST_NAMED]
