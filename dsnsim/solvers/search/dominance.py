"""Leave out the cells that are covered whenever another one is. On an area that is most of them."""

import numpy as np

from dsnsim.core.arrays import Bools, Ints
from dsnsim.core.compiling import kernel
from dsnsim.coverage.options import Coverage


def essential_targets(coverage: Coverage) -> Bools | None:
    """None where nothing is left out. Deaths and repairs keep the answer true, so it is found once."""
    if not coverage.is_area or not coverage.counts_sensors or coverage.directions is None:
        return None
    if "essential targets" not in coverage.memo:
        rows, columns = coverage.by_target, coverage.utility
        essential = coverage.demand > 0
        _strike_out_supersets(
            (rows.indptr.astype(np.int64), rows.indices.astype(np.int64)),
            (columns.indptr.astype(np.int64), columns.indices.astype(np.int64)),
            coverage.demand.astype(np.int64),
            np.argsort(np.diff(rows.indptr), kind="stable"),
            essential,
        )
        coverage.memo["essential targets"] = essential
    return coverage.memo["essential targets"]


@kernel
def _is_subset(inner: Ints, outer: Ints) -> bool:
    """Both are sorted."""
    at = 0
    for member in inner:
        while at < len(outer) and outer[at] < member:
            at += 1
        if at == len(outer) or outer[at] != member:
            return False
    return True


@kernel
def _strike_out_supersets(
    by_target: tuple[Ints, Ints], by_option: tuple[Ints, Ints], demand: Ints, fewest_first: Ints, essential: Bools
) -> None:
    (target_start, options), (option_start, targets) = by_target, by_option
    for target in fewest_first:
        own = options[target_start[target] : target_start[target + 1]]
        if not essential[target] or len(own) == 0:
            continue
        for other in targets[option_start[own[0]] : option_start[own[0] + 1]]:
            if other != target and essential[other] and demand[other] <= demand[target]:
                essential[other] = not _is_subset(own, options[target_start[other] : target_start[other + 1]])
