"""Prices on energy without an LP: find the cheapest cover, raise the prices of its sensors, and repeat.

This is the method of multiplicative weights (Garg and Könemann, SIAM J. Comput. 37, 2007). The covers come to share
the load as a long schedule would, and the prices come near to the LP's.
"""

from collections.abc import Callable

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.solvers.planning.master import Column

_RISE = 0.3  # of the logarithm of a price, for the battery that a cover drains fastest
_LEAST_SHARE = 1e-3  # of the dearest battery: one that fell further behind could not catch up once it mattered
_EMPTY_SHARE = 1e-9  # of the fullest battery: stands in for an empty one, to be divided by


Search = Callable[[Floats, Column | None, float], Column | None]  # from prices, a start and a depth


class Rehearsal:
    """Finds the cheapest cover again and again, each time raising the prices of its sensors."""

    def __init__(self, search: Search, charge_j: Floats, battery_worth: Floats, remembered: int) -> None:
        """The mean prices are of about the last `remembered` covers."""
        self._search, self._charge_j = search, np.maximum(charge_j, _EMPTY_SHARE * charge_j.max())
        self._worth, self._mean_worth = battery_worth / battery_worth.sum(), np.zeros(len(charge_j))
        self._memory = 1 - 1 / remembered
        self.last: Column | None = None

    @property
    def joule_price(self) -> Floats:
        """The recent mean, at any scale."""
        return self._mean_worth / self._charge_j

    def next_cover(self, depth: float = 1.0) -> Column | None:
        column = self._search(self._worth / self._charge_j, self.last, depth)
        if column is None:
            return None
        self._mean_worth, self.last = self._memory * self._mean_worth + self._worth, column
        if not column.is_free:
            drain = column.power_w / self._charge_j[column.sensors]
            self._worth[column.sensors] *= portable.exp(_RISE * drain / drain.max())
            self._worth = np.maximum(self._worth, _LEAST_SHARE * self._worth.max()) / self._worth.sum()
        return column
