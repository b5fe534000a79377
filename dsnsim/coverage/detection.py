"""Chances of detection as a demand like any other.

Independent sensors all miss with the product of their chances of a miss, so the logarithms of those add. Each is
counted as a share of what the target needs, and for no more than the whole. Every demand is then 1.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expm1, log1p  # unlike NumPy's, they give the same bits on any processor

from dsnsim.core.arrays import Floats, Ints
from dsnsim.coverage.options import Coverage

_CERTAIN = 50.0  # so much evidence that the chance rounds to 1
_LEAST_SHARE = 1e-12  # less could never count, and would overflow whatever divides by it


def evidence_of(chance: Floats) -> Floats:
    return np.minimum(-log1p(-chance), _CERTAIN)


def chance_of(evidence: Floats) -> Floats:
    return -expm1(-evidence)


def chance_text(chance: float, short_of: float = 1.0) -> str:
    """With more digits where it would round to what it falls short of."""
    digits = 4
    while chance < short_of <= float(f"{chance:.{digits}g}"):
        digits += 1
    return f"{chance:.{digits}g}"


def _shares(needed: Floats, target: Ints, evidence: Floats) -> Floats:
    """No number of sensors that may miss makes a detection certain."""
    share = np.minimum(evidence / needed[target], 1)
    return share * (share >= np.where(needed < _CERTAIN, _LEAST_SHARE, 1)[target])


def for_detection(chances: Coverage, asked: Floats) -> Coverage:
    """From a coverage whose utilities are chances, and the chance that each of the site's targets asks for."""
    needed = np.empty(len(chances.demand))
    needed[chances.target_of] = evidence_of(asked)
    evidence, shares = chances.utility.copy(), chances.utility.copy()
    evidence.data = evidence_of(evidence.data)
    shares.data = _shares(needed, shares.indices, evidence.data)
    shares.eliminate_zeros()
    whole = _in_terms(replace(chances, demand=np.full(len(needed), _CERTAIN)), evidence, _evidence_of_chances)
    return replace(_in_terms(chances, shares, partial(_shares_of_chances, needed)), evidence=whole)


def _in_terms(chances: Coverage, utility: Any, utility_of: Callable[[Ints, Floats], Floats]) -> Coverage:
    """The sight must agree with the utilities, since a sensor that turns freely goes by it."""
    sight = chances.sight and replace(chances.sight, utility_of=utility_of)
    return replace(chances, utility=utility, sight=sight, memo={})


def _shares_of_chances(needed: Floats, target: Ints, chance: Floats) -> Floats:
    return _shares(needed, target, evidence_of(chance))


def _evidence_of_chances(_: Ints, chance: Floats) -> Floats:
    return evidence_of(chance)
