"""The papers' measures of a cover. Coverage is capped at the demand throughout."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats

# Utilities are sums of floats: a demand counts as met this close to it.
DEMAND_SLACK = 1e-9


class Scores(NamedTuple):
    """How well a supply meets the demand, by the papers' measures."""

    covered_share: float
    bi: float  # Alibeiki and others, eq. 1
    qbi: float  # Hanh and others, eq. 2; it can pass 1 with demand unmet
    di: float  # Hanh and others, eq. 3


def is_met(supply: Floats, demand: Floats) -> Bools:
    return supply >= demand - DEMAND_SLACK


def met_share(met: Bools, weight: Floats) -> float:
    return 1.0 if met.all() else float(weight[met].sum() / weight.sum())


def holds(covered_share: float, required_share: float) -> bool:
    return covered_share >= required_share - 1e-12


def spare_of(weight: Floats, required_share: float) -> float:
    """The weight of the targets that may go short while the requirement still holds."""
    spare = float((1 - required_share + 1e-12) * weight.sum())
    if required_share >= 1 or spare < weight.min(initial=np.inf, where=weight > 0):
        return 0.0
    return spare if (weight % 1).any() else float(np.floor(spare))


def scores(supply: Floats, demand: Floats, weight: Floats) -> Scores:
    met = is_met(supply, demand)
    share = met_share(met, weight)
    got = np.where(met, demand, supply)
    # Plain sums: BLAS would order them by the machine's thread count, and results must not depend on it.
    wanted, wanted_squares = (weight * demand).sum(), (weight * demand**2).sum()
    total, squares = (weight * got).sum(), (weight * got**2).sum()
    if wanted_squares == 0:
        return Scores(share, 1.0, 1.0, 1.0)
    if squares == 0:
        return Scores(share, 0.0, 0.0, 0.0)
    return Scores(
        share,
        bi=float(total**2 / (weight[demand > 0].sum() * squares) * total / wanted),
        qbi=float((total / wanted) ** 3 * wanted_squares / squares),
        di=float(1 - (weight * (demand - got) ** 2).sum() / wanted_squares),
    )
