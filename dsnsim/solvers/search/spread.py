"""Prices that lie many orders of magnitude apart, as where a cost of 10¹⁰ means "only if you must"."""

import numpy as np

from dsnsim.core.arrays import Floats

FAR_APART = 1e3  # beyond this ratio, a search that weighs the dearer price loses sight of the cheaper
_TRIFLE = 1e-7
_TINIEST = 1e-300


def never_free(price: Floats) -> Floats:
    """A free sensor costs a trifle of the cheapest other, so that no needless one is switched on."""
    if price.min() > 0:
        return price
    cheapest = price[price > 0].min() if price.any() else 1.0
    return np.where(price > 0, price, max(_TRIFLE * cheapest, _TINIEST))


def with_gaps_narrowed(price: Floats) -> Floats:
    """Prices in the same tiers, where a tier is far dearer than all below it together, but no further apart."""
    order = np.argsort(price, kind="stable")
    ascending = price[order]
    narrowed = ascending.copy()
    below = ascending.cumsum()[:-1]
    for first in np.flatnonzero((below > 0) & (ascending[1:] / FAR_APART > below)) + 1:
        narrowed[first:] *= FAR_APART * narrowed[:first].sum() / narrowed[first]
    return narrowed[np.argsort(order)]
