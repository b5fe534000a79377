"""When the demand changes."""

import math
from collections.abc import Iterator

import numpy as np

from dsnsim.scenario.site.hours import Hours


def demand_changes(hours: Hours | None) -> Iterator[tuple[float, int]]:
    """The time of each change, and the shift that it brings. Infinite times follow the last."""
    shift = np.zeros(1, np.int64) if hours is None else hours.shift
    changes, passed = np.flatnonzero(shift != np.roll(shift, 1)).tolist(), 0
    while hours is not None and changes:
        yield from ((hours.step_start_s(passed + step), int(shift[step])) for step in changes if passed or step)
        passed += len(shift)
    while True:
        yield math.inf, 0
