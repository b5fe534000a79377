"""Whether a cover exists among some sensors, from the geometry and with a program of the audit's own."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array, hstack

from dsnsim.audit.routing import RouteCheck
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.results.replay import Asked, Replay
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import TargetSet

_MOST_ENTRIES = 50_000
_MOST_NODES = 500
_FEW_OPTIONS = 60  # so few that the simulator's own search cannot fail to decide


class Verdict(NamedTuple):
    """Whether a cover exists among some sensors, and which targets are beyond all of them."""

    exists: bool | None  # None if the program is too large, or was not solved within its nodes
    hopeless: Bools  # the targets that would be short even if every sensor turned to them
    is_plain: bool  # whether "unknown" would be no honest answer


class Covers:
    """Decides, by the audit's own geometry, what a set of sensors could cover."""

    def __init__(self, result: Result, replay: Replay, routing: RouteCheck) -> None:
        self._sight, self._routing = replay.sight, routing
        self._size, self._share = len(site_of(result).sensors), result.scenario.settings.stop.coverage
        self._watchers: dict[int, Bools] = {}

    def watchers(self, asked: Asked) -> Bools:
        """The sensors that can give something to a target that demands something."""
        if asked.shift not in self._watchers:
            reaches, wanted = map(self._sight.most, range(self._size)), asked.demand > 1e-9
            self._watchers[asked.shift] = np.array(
                [(wanted[targets] & (gains > 0)).any() for targets, gains in reaches]
            )
        return self._watchers[asked.shift]

    def caps_are_right(self, targets: TargetSet) -> bool:
        """Else targets.cap_demand would cover up for a simulator that hides too much."""
        potential = np.zeros(len(targets))
        for seen, gains in map(self._sight.most, range(self._size)):
            potential[seen] += gains
        return bool(np.allclose(targets.demand, np.minimum(targets.uncapped_demand, potential), rtol=1e-9, atol=1e-9))

    def reachable(self, alive: Bools) -> Bools:
        return np.isfinite(self._routing.distances(alive))

    def meets_requirement(self, supply: Floats, asked: Asked) -> bool:
        return asked.share_of(supply >= asked.demand - 1e-9) >= self._share - 1e-12

    def among(self, alive: Bools, asked: Asked) -> Verdict:
        sensors, potential, pairs = np.flatnonzero(self.reachable(alive)).tolist(), np.zeros(len(asked.demand)), 0
        for targets, gains in map(self._sight.most, sensors):
            potential[targets] += gains
            pairs += len(targets)
        hopeless = potential < asked.demand - 1e-9
        if not self.meets_requirement(potential, asked) or not self._sight.has_choices:
            return Verdict(self.meets_requirement(potential, asked), hopeless, True)
        options: list[tuple[int, Ints, Floats]] = []
        entries = 0
        for sensor in sensors if pairs <= _MOST_ENTRIES else ():
            for targets, gains in self._sight.ways(sensor):
                options += [(sensor, targets, gains)] if len(targets) else []
                if (entries := entries + len(targets)) > _MOST_ENTRIES:
                    return Verdict(None, hopeless, False)
        if not options:
            return Verdict(True if pairs == 0 else None, hopeless, False)
        exists = self._solved(options, asked)
        if not self._sight.knows_every_way:  # some other heading may succeed where these fail
            return Verdict(exists or None, hopeless, False)
        return Verdict(exists, hopeless, len(options) <= _FEW_OPTIONS)

    def _solved(self, options: list[tuple[int, Ints, Floats]], asked: Asked) -> bool | None:
        """Variables: each option is on; each target is met."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        sensors, targets, gains = zip(*options, strict=True)
        count, size = len(options), len(asked.demand)
        owner = np.repeat(np.arange(count), list(map(len, targets)))
        supply = coo_array((np.concatenate(gains), (np.concatenate(targets), owner)), (size, count))
        weight = asked.weight / asked.weight.min(initial=np.inf, where=asked.weight > 0)
        rules = [
            LinearConstraint(_for_highs(hstack([supply, -diags_array(asked.demand)])), lb=-1e-9),
            LinearConstraint(
                _for_highs(coo_array((np.ones(count), (sensors, np.arange(count))), (self._size, count + size))), ub=1
            ),
            LinearConstraint(np.append(np.zeros(count), weight), lb=(self._share - 1e-12) * weight.sum()),
        ]
        found = milp(
            np.zeros(count + size),
            integrality=np.ones(count + size),
            bounds=Bounds(0, 1),
            constraints=rules,
            options={"node_limit": _MOST_NODES},
        )
        if found.x is None:
            return False if found.status == 2 else None
        return True if self.meets_requirement(supply @ np.round(found.x[:count]), asked) else None


def _for_highs(matrix: coo_array) -> coo_array:
    """Older SciPy hands HiGHS only 32-bit indices."""
    matrix = matrix.tocoo()
    return coo_array((matrix.data, (matrix.row.astype(np.int32), matrix.col.astype(np.int32))), matrix.shape)
