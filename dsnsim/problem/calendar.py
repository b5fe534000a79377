"""When the demand changes."""

import math
from collections.abc import Iterator

import numpy as np

from dsnsim.scenario.site.hours import Hours


def demand_changes(hours: Hours | None) -> Iterator[tuple[float, int]]:
    """The time of each change, and the step of the day that it brings. Infinite times follow the last."""
    is_open = np.ones((1, 1)) if hours is None else hours.is_open
    changes, day = np.flatnonzero((is_open != np.roll(is_open, 1, axis=0)).any(axis=1)), 0
    while hours is not None and len(changes):
        steps = (day * len(hours.start_s) + step for step in changes if day or step)
        yield from ((hours.step_start_s(int(step)), int(step % len(hours.start_s))) for step in steps)
        day += 1
    while True:
        yield math.inf, 0
