"""The base station's decisions: when to solve, and how to turn a solver's answer into jobs."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.compiling import work_clock
from dsnsim.coverage.metrics import holds, is_met, met_share
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.relays import reconnect, sparing_prices
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.assignment import Assignment, assign, checked_cover, with_standbys
from dsnsim.sim.clock import SAME_INSTANT
from dsnsim.sim.fleet import Fleet
from dsnsim.solvers.interface import BuiltIn, Solver


class Decision(NamedTuple):
    assignment: Assignment
    holds: bool  # once every sensor is ready
    problem: Problem
    hold_s: float | None
    method: str  # "solve", "repair" or "standby"
    short_patches: tuple[str, ...] = ()  # the methods that were tried first, and fell short


class Station:
    def __init__(self, fleet: Fleet, solver: Solver, solver_name: str) -> None:
        self._fleet, self._setup, self.solver, self._solver_name = fleet, fleet.setup, solver, solver_name
        self._policy = fleet.setup.settings.policy
        self._rng = generator(fleet.setup.settings.seed, Stream.SOLVER)
        self._planned_s = 0.0  # the next round's start, or the end of a hold
        self.is_held = False
        self._alarms: deque[tuple[float, str]] = deque()
        self.is_built_in = isinstance(solver, BuiltIn)
        self.is_paused = False  # rounds are skipped while no cover could serve any target
        self.solves = 0
        self.solver_s = 0.0

    @property
    def next_s(self) -> float:
        return min(math.inf if self.is_paused else self._planned_s, self._alarms[0][0] if self._alarms else math.inf)

    @property
    def is_alerted(self) -> bool:
        return bool(self._alarms)

    def alert(self, now: float, reason: str) -> None:
        """An awake sensor has died, or one has come back while coverage is short."""
        if self._policy.on_failure != "wait":
            self._alarms.append((now + self._policy.detection_delay, reason))
        elif self._planned_s > now * SAME_INSTANT:
            self._end_hold_by(self._round_from(now))

    def resume(self, now: float) -> None:
        """A sensor has come back or died for good, so a solve may matter again."""
        if self.is_paused and self._planned_s * SAME_INSTANT < now:
            self._planned_s, self.is_held = self._round_from(now), False
        self.is_paused = False

    def take_reason(self, limit_s: float) -> str | None:
        """Why a solve is due by `limit_s`, if one is. A planned one serves the alarms too."""
        reason = None
        while self._alarms and self._alarms[0][0] <= limit_s:
            reason = self._alarms.popleft()[1]
        if self.is_paused or self._planned_s > limit_s:
            return reason
        return "hold" if self.is_held else "round"

    def problem(self, now: float) -> Problem:
        fleet = self._fleet
        current = fleet.assignment.as_cover() if now else None
        return self._setup.problem(
            fleet.alive, fleet.reachable, fleet.batteries.charge_j(now), time_s=now, current=current
        )

    def decide(self, now: float, reason: str) -> Decision:
        fleet, problem, pools = self._fleet, self.problem(now), {}
        self.solves += 1
        if reason in ("failure", "recovery"):
            pools = {"standby": fleet.assignment.awake} if self._policy.standby and reason == "failure" else {}
            pools |= {"repair": fleet.alive} if self._policy.on_failure == "repair" else {}
        for place, (method, pool) in enumerate(pools.items()):
            patched = self._with_standbys(self._patch(problem, pool), problem)
            if self._would_hold(patched):
                return Decision(patched, True, problem, None, method, tuple(pools)[:place])
        cover = self._ask(problem)
        whole = self._with_standbys(assign(cover, problem), problem)
        return Decision(whole, self._would_hold(whole), problem, cover.hold_s, "solve", tuple(pools))

    def cover_in_force_holds(self) -> bool:
        return self._would_hold(self._fleet.assignment)

    def keep_cover(self, now: float) -> None:
        self._planned_s, self.is_held = self._next_round(now), False

    def adopt(self, now: float, decision: Decision) -> None:
        if decision.method != "solve":  # a patch is kept no longer than a round
            self._end_hold_by(self._next_round(now))
        elif decision.hold_s is None:
            self.keep_cover(now)
        else:
            self._planned_s, self.is_held = max(now + float(decision.hold_s), now * SAME_INSTANT**4), True
        self.is_paused = not (decision.assignment.awake.any() or (self._fleet.reachable & self._setup.watchers).any())

    def _end_hold_by(self, round_start_s: float) -> None:
        if round_start_s < self._planned_s:
            self._planned_s, self.is_held = round_start_s, False

    def _next_round(self, now: float) -> float:
        return self._round_from(now * SAME_INSTANT**2, strictly_after=True)

    def _round_from(self, time_s: float, strictly_after: bool = False) -> float:
        """Multiplying keeps round starts exact; adding would drift."""
        rounds = time_s / self._policy.round
        return (math.floor(rounds) + 1 if strictly_after else math.ceil(rounds / SAME_INSTANT)) * self._policy.round

    def _ask(self, problem: Problem) -> Cover:
        with work_clock() as worked_s:
            cover = self.solver.solve(problem, self._rng)
            self.solver_s += worked_s()
        return checked_cover(cover, problem, self._solver_name)

    def _patch(self, problem: Problem, pool: Bools) -> Assignment:
        """Keep the survivors, and ask the solver only about the targets that they leave short."""
        coverage, patched = problem.coverage, self._fleet.assignment.among(problem.usable)
        supply, _ = patched.supply(coverage, problem.usable)
        lacking: Floats = np.where(is_met(supply, coverage.demand), 0.0, coverage.demand - supply)
        if lacking.any():
            part = replace(problem, demand=lacking, usable=problem.usable & pool & ~patched.active, is_repair=True)
            patched = patched.with_cover(self._ask(part), coverage)
        awake = patched.awake
        routed = awake & (self._fleet.routes.next_hop != NO_ROUTE)
        cut_off = np.flatnonzero(patched.active & ~routed)
        return patched.with_relays(
            reconnect(problem.links, cut_off, awake, routed, problem.usable, sparing_prices(problem.charge_j))
        )

    def _with_standbys(self, assignment: Assignment, problem: Problem) -> Assignment:
        return with_standbys(assignment, problem, self._policy.standby) if self._policy.standby else assignment

    def _would_hold(self, assignment: Assignment) -> bool:
        coverage = self._setup.coverage
        met = is_met(assignment.supply(coverage, self._setup.links.reachable(assignment.awake))[0], coverage.demand)
        return holds(met_share(met, coverage.weight), self._setup.settings.stop.coverage)
