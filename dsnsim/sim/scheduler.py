"""What the base station decides: a patch if one will do, or else a whole new cover."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import simpy

from dsnsim.core.arrays import Bools, Floats, any_of
from dsnsim.coverage.metrics import is_met
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.relays import new_search, reconnect, sparing_prices
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Demand
from dsnsim.sim.assignment import Assignment, assign, checked_cover, with_standbys
from dsnsim.sim.clock import Process
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.records import Event


class Decision(NamedTuple):
    """What a solve came to."""

    assignment: Assignment
    holds: bool  # once every sensor is ready
    problem: Problem
    hold_s: float | None
    patch: str | None  # "standby" or "repair"; None for a whole new cover
    short_patches: tuple[str, ...]  # those that were tried first, and fell short

    @property
    def is_patch(self) -> bool:
        return self.patch is not None

    def events(self, now: float, occasion: str, is_miss: bool, is_kept: bool) -> list[Event]:
        until_s = math.nan if self.hold_s is None or is_kept else now + float(self.hold_s)
        events = [Event(now, "patch_short", None, patch) for patch in self.short_patches]
        events.append(Event(now, "solve", None, self.patch or occasion, until_s))
        return [*events, Event(now, "miss", None, "kept" if is_kept else "replaced")] if is_miss else events


class Scheduler:
    """Puts a `Problem` to the policy, and completes its answer into an `Assignment`."""

    def __init__(
        self, fleet: Fleet, ask: Callable[[Problem], simpy.Event], solver_name: str, may_rest: Callable[[], bool]
    ) -> None:
        self._fleet, self._ask, self._solver_name, self._may_rest = fleet, ask, solver_name, may_rest
        self._policy = fleet.setup.settings.policy
        self._relay_search = new_search(len(fleet.state))

    def problem(self, now: float, demand: Demand) -> Problem:
        fleet, health = self._fleet, self._fleet.health
        current = fleet.handover.goal.as_cover() if now else None
        return fleet.setup.problem(
            health.alive,
            health.reachable,
            fleet.batteries.charge_j(now),
            demand,
            awake=fleet.roster.assignment.awake,
            facing_deg=fleet.roster.facing_deg,
            age_s=now - health.new_at_s,
            may_rest=self._may_rest(),
            time_s=now,
            current=current,
        )

    def decide(self, now: float, occasion: str) -> Process:
        """Returns a `Decision`."""
        measurement, pools = self._fleet.measurement, self._pools(occasion)
        problem, would_hold = self.problem(now, measurement.demand), measurement.would_hold
        standbys = self._policy.standby if measurement.is_demanded else 0
        for place, (patch, pool) in enumerate(pools.items()):
            patched = with_standbys((yield from self._patch(problem, pool)), problem, standbys)
            if would_hold(patched):
                return Decision(patched, True, problem, None, patch, tuple(pools)[:place])
        cover = yield from self._cover_for(problem)
        whole = with_standbys(assign(cover, problem, self._relay_search), problem, standbys)
        return Decision(whole, would_hold(whole), problem, cover.hold_s, None, tuple(pools))

    def has_nothing_to_choose(self) -> bool:
        fleet = self._fleet
        return not (
            any_of(fleet.roster.assignment.awake) or any_of(fleet.health.reachable & fleet.measurement.demand.watchers)
        )

    def _pools(self, occasion: str) -> dict[str, Bools]:
        """The patches to try, in order, and the sensors that each may draw on."""
        pools = {}
        if self._policy.standby and occasion == "failure":
            pools["standby"] = self._fleet.handover.goal.awake
        if self._policy.on_failure == "repair" and occasion in ("failure", "recovery"):
            pools["repair"] = self._fleet.health.alive
        return pools

    def _cover_for(self, problem: Problem) -> Process:
        return checked_cover((yield self._ask(problem)), problem, self._solver_name)

    def _patch(self, problem: Problem, pool: Bools) -> Process:
        """Keep the survivors, and ask the solver only about the targets that they leave short."""
        coverage, handover = problem.coverage, self._fleet.handover
        patched = handover.goal.among(problem.usable)
        supply, _ = patched.supply(coverage, problem.usable)
        lacking: Floats = np.where(is_met(supply, problem.demand), 0.0, problem.demand - supply)
        if lacking.any():
            part = replace(problem, demand=lacking, usable=problem.usable & pool & ~patched.active, is_repair=True)
            patched = patched.with_cover((yield from self._cover_for(part)), coverage)
        awake = patched.awake
        # During a handover the routes in force may run through sensors that are about to sleep.
        routed = problem.links.reachable(awake) if handover.is_under_way else self._fleet.roster.next_hop != NO_ROUTE
        routed &= awake
        cut_off = np.flatnonzero(patched.active & ~routed)
        return patched.with_relays(
            reconnect(
                problem.links,
                cut_off,
                awake,
                routed,
                problem.usable,
                sparing_prices(problem.charge_j, problem.relay_w, problem.drain_per_w),
            )
        )
