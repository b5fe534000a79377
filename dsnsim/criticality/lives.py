"""What is known of the life that a failure leaves, and how it is judged where no LP over covers applies."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.bounds.certificate import Certificate, with_sleep
from dsnsim.bounds.relaxations import QUICK_ENTRIES, QUICK_LINKS, relaxed_bound
from dsnsim.bounds.shifts import shifts_of
from dsnsim.criticality.damage import without_sensors
from dsnsim.problem.setup import Setup

CLOSED = 2e-6  # of a time: a schedule this near to its proof is the best, as far as an LP can tell
SEARCH_NOISE = 0.002  # of a schedule that is not proved: two searches of one network differ by as much


class Life(NamedTuple):
    """What is known of one network's best schedule."""

    found_s: float  # a schedule that lasts so long has been found
    ceiling_s: float
    smooth_s: float  # an estimate that no order of play disturbs, or NaN. A loss that is not proved is a share of it


class Judge(Protocol):
    """A way to tell the lives of a network and of what each failure leaves."""

    @property
    def whole(self) -> Life: ...

    def most_doubtful_first(self) -> list[int]: ...

    def without_sensor(self, sensor: int, deadline: float) -> Life: ...

    def without_station(self, setup: Setup, deadline: float) -> Life: ...

    def guess(self, sensor: int) -> Life:
        """At no cost, from all that has been learnt so far."""
        ...


def is_closed(found_s: float, ceiling_s: float) -> bool:
    return bool(found_s >= (1 - CLOSED) * ceiling_s)


def tidied(seconds: float) -> float:
    """Without the last digits, which are the LP's rounding."""
    return float(f"{seconds:.12g}")


def ceiling_s(setup: Setup, proved: Certificate | None = None) -> float:
    seconds = ceiling_of(setup, proved).seconds
    return math.inf if seconds is None else seconds


class Ceilings:
    """Judges by the ceiling alone, which allows for a harvest, a protocol and several timetables."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self.whole = setup, _by_ceiling(setup)

    def most_doubtful_first(self) -> list[int]:
        return np.argsort(~self._setup.watchers, kind="stable").tolist()

    def without_sensor(self, sensor: int, deadline: float) -> Life:
        return _by_ceiling(without_sensors(self._setup, np.array([sensor])))

    def without_station(self, setup: Setup, deadline: float) -> Life:
        return _by_ceiling(setup)

    def guess(self, sensor: int) -> Life:
        return Life(0.0, self.whole.ceiling_s, math.nan)


def _by_ceiling(setup: Setup) -> Life:
    most_s, shifts = ceiling_s(setup), shifts_of(setup)
    if len(shifts) == 1 or setup.recharges or setup.settings.maintenance is not None:
        return Life(0.0, most_s, most_s)
    # The ceiling adds up the timetables, but a schedule ends with the first of them that runs out.
    demanded, lives_s = sum(shift.pace.share for shift in shifts), []
    for shift in shifts:
        problem = setup.fresh_problem(None, shift.demand)
        net_s = relaxed_bound(problem, QUICK_ENTRIES, QUICK_LINKS).net_s
        lives_s.append(with_sleep(problem, net_s, True, shift.pace) * demanded / shift.pace.share)
    return Life(0.0, most_s, min(lives_s))
