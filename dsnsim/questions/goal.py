"""What a network must achieve, and how surely."""

import math
from typing import NamedTuple

from dsnsim.core.errors import InputError
from dsnsim.core.units import quantity, unit_of
from dsnsim.core.wording import duration, percent
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.hours import Hours

_LEAST_RUNS = 400
_MISSES_SEEN = 40  # among the runs, at the asked chance: fewer would leave it too uncertain


class Goal(NamedTuple):
    """A time in service, or else an availability up to the horizon. Either comes to a number of covered seconds."""

    time_s: float | None
    availability: float | None
    confidence: float

    def needed_s(self, scenario: Scenario, hours: Hours | None) -> float:
        horizon_s = scenario.settings.stop.horizon
        if self.availability is not None and horizon_s is None:
            raise InputError(f'{scenario.name}: an availability is a share of stop.horizon. Add it, such as "90 d".')
        if (span_s := self.time_s or horizon_s or 0.0) > (horizon_s or math.inf):
            raise InputError(
                f"{scenario.name}: stop.horizon ends each run at {duration(horizon_s)}, "
                f"before the goal of {duration(span_s)}. Lengthen it."
            )
        if not (demanded_s := span_s if hours is None else hours.demanded_s(span_s)):
            raise InputError(f"{scenario.name}: no target is demanded in the first {duration(span_s)}. Ask for longer.")
        return demanded_s * (self.availability or 1.0)

    @property
    def words(self) -> str:
        """To follow "to"."""
        return f"last {duration(self.time_s)}" if self.time_s else f"be available {percent(self.availability or 0, 6)}"

    @property
    def usual_runs(self) -> int:
        return max(_LEAST_RUNS, round(_MISSES_SEEN / (1 - self.confidence)))


def read_goal(goal: float | str, confidence: float | str) -> Goal:
    """A bare number is in seconds, as in a scenario."""
    chance, is_share = read_confidence(confidence), unit_of(goal) in ("%", "percent")
    try:
        amount = quantity(goal, "" if is_share else "s")
    except ValueError as error:
        raise InputError(f'The goal "{goal}" {error} For an availability, write "99 %".') from None
    if amount <= 0 or (is_share and amount > 1):
        raise InputError(f'The goal "{goal}" is out of range. Give a time of more than 0, or up to "100 %".')
    return Goal(None, amount, chance) if is_share else Goal(amount, None, chance)


def read_confidence(confidence: float | str) -> float:
    try:
        if 0 < (chance := quantity(confidence, "")) < 1:
            return chance
    except ValueError:
        pass
    raise InputError(f'The confidence "{confidence}" is not a chance between 0 and 1. Write 0.9 or "90 %".')


def goal_notes(goal: Goal | None, scenario: Scenario) -> list[str]:
    notes, study = [], scenario.settings.study
    if study is not None and study.metric not in ("auto", "lifetime", "covered", "availability"):
        notes.append(f'A run is judged by its time in service here, and not by study.metric = "{study.metric}".')
    if goal is not None and goal.time_s is not None and goal.time_s <= 1:
        notes.append(f'The goal was read as {duration(goal.time_s)}. For an availability, write it as "99 %".')
    return notes
