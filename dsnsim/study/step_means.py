"""Means of a trace's column over stretches of time."""

import numpy as np

from dsnsim.core.arrays import Floats


def means_between(times: Floats, values: Floats, edges: Floats) -> Floats:
    """Of a step function, from each edge to the next, over the time in which it has a value.

    The last edge keeps the last value, as the last row of a trace does.
    """
    lengths = np.diff(times) * ~np.isnan(values[:-1])
    area, known_s = (
        np.diff(np.interp(edges, times, np.append(0, parts.cumsum())))
        for parts in (lengths * np.nan_to_num(values[:-1]), lengths)
    )
    return np.append(np.divide(area, known_s, out=np.full(len(area), np.nan), where=known_s > 0), values[-1])
