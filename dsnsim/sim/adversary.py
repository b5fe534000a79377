"""Which awake sensor an adversary would remove."""

import numpy as np

from dsnsim.core.arrays import mask_of
from dsnsim.coverage.metrics import is_met
from dsnsim.sim.fleet import Fleet


def most_valuable(fleet: Fleet) -> int | None:
    """The one whose loss, with all that routes through it, leaves most targets short.

    Ties go to the one that carries most coverage, then to the first.
    """
    coverage, hops, counting = fleet.setup.coverage, fleet.roster.next_hop, fleet.counting()
    supply, _ = fleet.roster.assignment.supply(coverage, counting)
    behind: dict[int, list[int]] = {}
    for source in np.flatnonzero(counting).tolist():
        sensor = source
        while sensor >= 0:
            behind.setdefault(sensor, []).append(source)
            sensor = int(hops[sensor])

    def value(sensor: int) -> tuple[float, float]:
        lost, _ = fleet.roster.assignment.supply(
            coverage, mask_of(np.array(behind.get(sensor, []), np.int64), len(hops))
        )
        return float(coverage.weight[~is_met(supply - lost, fleet.measurement.demand.amount)].sum()), float(
            (coverage.weight * lost).sum()
        )

    return max(np.flatnonzero(fleet.roster.assignment.awake).tolist(), key=value, default=None)
