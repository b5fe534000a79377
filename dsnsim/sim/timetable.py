"""When the base station solves: at round starts, at the ends of holds, and after it learns of a change."""

import math
from collections import deque

from dsnsim.scenario.keys.policy import Policy
from dsnsim.sim.clock import SAME_INSTANT, Precedence
from dsnsim.sim.scheduler import Decision


class Timetable:
    """The next planned solve, and the alarms that are on their way."""

    precedence = Precedence.SOLVE

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._planned_s = 0.0  # the next round's start, or the end of a hold
        self._planned = "round"  # or "hold", or "hours" at a change of demand
        self._alarms: deque[tuple[float, str]] = deque()
        self.is_paused = False  # rounds are skipped while no cover could serve any target

    @property
    def next_s(self) -> float:
        return min(math.inf if self.is_paused else self._planned_s, self._alarms[0][0] if self._alarms else math.inf)

    @property
    def is_held(self) -> bool:
        return self._planned == "hold"

    @property
    def is_alerted(self) -> bool:
        return bool(self._alarms)

    def alert(self, now: float, occasion: str) -> None:
        """An awake sensor has died, or one has come back while coverage is short."""
        if self._policy.on_failure != "wait":
            self._alarms.append((now + self._policy.detection_delay, occasion))
        elif self._planned_s > now * SAME_INSTANT:
            self._end_hold_by(self._round_from(now))

    def resume(self, now: float) -> None:
        """A sensor has come back or died for good, so a solve may matter again."""
        if self.is_paused and self._planned_s * SAME_INSTANT < now:
            self._planned_s, self._planned = self._round_from(now), "round"
        self.is_paused = False

    def follow_demand(self, now: float) -> None:
        """The hours are known beforehand, so their solve needs no detection and waits for no round."""
        self._planned_s, self._planned, self.is_paused = now, "hours", False

    def take_occasion(self, limit_s: float) -> str | None:
        """Why a solve is due by `limit_s`, if one is. A planned one serves the alarms too."""
        occasion = None
        while self._alarms and self._alarms[0][0] <= limit_s:
            occasion = self._alarms.popleft()[1]
        if self.is_paused or self._planned_s > limit_s:
            return occasion
        return self._planned

    def plan_next_round(self, now: float) -> None:
        self._planned_s, self._planned = self._round_after(now), "round"

    def plan_after(self, now: float, decision: Decision, pause: bool) -> None:
        if decision.is_patch:  # a patch is kept no longer than a round
            self._end_hold_by(self._round_after(now))
        elif decision.hold_s is None:
            self.plan_next_round(now)
        else:
            self._planned_s, self._planned = max(now + float(decision.hold_s), now * SAME_INSTANT**4), "hold"
        self.is_paused = pause

    def _end_hold_by(self, round_start_s: float) -> None:
        if round_start_s < self._planned_s:
            self._planned_s, self._planned = round_start_s, "round"

    # Multiplying keeps round starts exact; adding would drift.
    def _round_after(self, now: float) -> float:
        return (math.floor(now * SAME_INSTANT**2 / self._policy.round) + 1) * self._policy.round

    def _round_from(self, now: float) -> float:
        return math.ceil(now / self._policy.round / SAME_INSTANT) * self._policy.round
