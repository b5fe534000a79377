"""The rows of a design's LP that are too many to state at the start: each target's demand, and its way to a base."""

import numpy as np
from scipy.sparse import coo_array

from dsnsim.core import highs
from dsnsim.core.arrays import Bools, Floats, Ints, mask_of
from dsnsim.network.separators import Separators
from dsnsim.questions.design_program import DesignProgram, Service

_FIRST_ENTRIES = 20_000
_DEMANDS_AT_ONCE = 60
_CUTS_AT_ONCE = 20
_SHORT = 1 - 1e-4  # of a need: the flows are rounded
_NOTHING = 1e-7


class LazyRows:
    """Adds each row once a solution breaks it."""

    def __init__(self, layout: DesignProgram) -> None:
        self._layout, self._links = layout, layout.problem.links
        self._separators = Separators(self._links, layout.problem.usable) if self._links.needs_relays else None
        self.target_of_row: dict[int, int] = {}
        self.is_stated: Bools = np.zeros(len(layout.target), np.bool_)
        weakest_first = np.argsort(layout.gains.sum(axis=1) / layout.demand, kind="stable")
        entries = np.diff(layout.gains.indptr)[weakest_first].cumsum()
        self.state_demands(weakest_first[: max(np.count_nonzero(entries <= _FIRST_ENTRIES), 1)])

    def state_demands(self, targets: Ints) -> None:
        layout, targets = self._layout, targets[~self.is_stated[targets]]
        self.is_stated[targets], gains, own = True, layout.gains[targets].tocoo(), np.arange(len(targets))
        for service in layout.services if len(targets) else ():
            needs = [columns[targets] for columns in (service.served, service.margin) if len(columns)]
            rows = np.concatenate([gains.row, *[own] * len(needs)])
            values = np.concatenate([-gains.data, *[layout.demand[targets]] * len(needs)])
            self._add(targets, rows, np.concatenate([service.on[gains.col], *needs]), values)

    def add_broken(self, values: Floats, row_values: Floats) -> bool:
        """Returns whether the solution broke any."""
        layout, rows_before = self._layout, len(self.target_of_row)
        for service in layout.services:
            lack = values[service.served] - layout.gains @ values[service.on] / layout.demand
            short = np.flatnonzero((lack > _NOTHING) & ~self.is_stated)
            short = short[np.argsort(-lack[short], kind="stable")]
            self.state_demands(short[: 5 * _DEMANDS_AT_ONCE][:: min(len(short) // _DEMANDS_AT_ONCE, 4) + 1])
            if self._separators is not None:
                self._add_cuts(service, values, layout.most_awake(service, values, row_values))
        return len(self.target_of_row) > rows_before

    def _add(self, targets: Ints, rows: Ints, columns: Ints, values: Floats) -> None:
        model = self._layout.model
        self.target_of_row |= dict(enumerate(targets.tolist(), model.getNumRow()))
        highs.add_rows(model, coo_array((values, (rows, columns)), (len(targets), model.getNumCol())), -np.inf, 0.0)

    def _add_cuts(self, service: Service, values: Floats, awake: Floats) -> None:
        """While a target is served, a watcher on the base's side of any separator is on, or a sensor in it is awake."""
        layout, on, served = self._layout, values[service.on], values[service.served]
        always_routed = self._next_to(self._links.reachable(awake >= _SHORT * served.max(initial=0.0)))
        ever_routed = self._links.reachable(awake > _NOTHING)
        sure, stranded = (layout.gains > 0) @ (on * always_routed[layout.sensor]), on * ~ever_routed[layout.sensor]
        doubt = np.where(self.is_stated & (served > _NOTHING), sure / served.clip(min=_NOTHING), 1.0)
        suspects, cuts = np.flatnonzero(doubt < _SHORT), 0
        for target in suspects[np.argsort(doubt[suspects], kind="stable")][: 2 * _CUTS_AT_ONCE].tolist():
            options = layout.gains.indices[layout.gains.indptr[target] : layout.gains.indptr[target + 1]]
            cuts += cuts < _CUTS_AT_ONCE and self._cut(service, target, service.served[target], options, values, awake)
        # A target's row asks a route for one watcher, and it may need several.
        for option in np.flatnonzero(stranded > 1e3 * _NOTHING)[:_CUTS_AT_ONCE].tolist() if not cuts else ():
            target = int(layout.gains[:, [option]].tocoo().row[0])
            self._cut(service, target, service.on[option], np.array([option]), values, awake)

    def _cut(self, service: Service, target: int, need: int, options: Ints, values: Floats, awake: Floats) -> bool:
        assert self._separators is not None
        sensors, amount = self._layout.sensor[options], values[need]
        gives = np.bincount(sensors, values[service.on[options]].clip(min=0), len(awake))
        separator, base_side = self._separators.narrowest((awake / amount).clip(0, 1), (gives / amount).clip(0, 2))
        if awake[separator].sum() + gives[base_side].sum() >= _SHORT * amount:
            return False
        columns = np.concatenate([[need], service.awake[separator], service.on[options[base_side[sensors]]]])
        self._add(np.array([target]), np.zeros(len(columns), np.int64), columns, np.where(columns == need, 1.0, -1.0))
        return True

    def _next_to(self, routed: Bools) -> Bools:
        links = self._links
        return links.graph.at_base | mask_of(links.sender[routed[links.graph.neighbour]], len(routed))
