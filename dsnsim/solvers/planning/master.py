"""The linear program over covers: how long to hold each, within every battery."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dsnsim.core import highs, portable
from dsnsim.core.arrays import Bools, Floats, Ints

# A new column leaves the last basis primal feasible; new charges leave it dual feasible.
_PRIMAL, _DUAL = 4, 1
_HELPS_BELOW = 1 - 1e-6  # a cover's price: any nearer to 1 is within the LP's tolerance
_KEPT_PER_USED, _KEPT_ANYWAY = 3, 200  # idle columns slow each solve, but the cheapest of them often return
_NO_POWER = 1e-300  # stands in for 0, so that the matrix still shows who is awake
_LONGEST = 1000.0  # in units; it keeps the LP bounded even if a cover uses no battery


class Column(NamedTuple):
    """A cover, as a column of the master LP."""

    options: Ints
    relays: Ints
    sensors: Ints  # all that are awake
    power_w: Floats  # of each of those, above the floor

    @property
    def is_free(self) -> bool:
        """It takes nothing from any battery that sleep would not."""
        return not self.power_w.any()

    @property
    def key(self) -> bytes:
        """Covers that draw alike are one to an LP."""
        return self.sensors.tobytes() + self.power_w.tobytes()

    def price(self, joule_price: Floats) -> float:
        return float((joule_price[self.sensors] * self.power_w).sum())


class Master:
    """Rows are shares of a battery and time is in units of `unit_s`, so that HiGHS sees numbers near 1."""

    def __init__(self, capacity_j: Floats, unit_s: float) -> None:
        self._row_unit = np.where(capacity_j > 0, capacity_j, 1.0)
        self._unit_s, self._charge_j = unit_s, np.zeros(len(capacity_j))
        self._model = highs.new_model(np.zeros(0), presolve="off", simplex_scale_strategy=0)
        highs.add_rows(self._model, csr_array((len(capacity_j), 0)), -np.inf, 0.0)
        self._power_w = csr_array((0, len(capacity_j)))  # of the columns up to the last time that it was read
        self._strategy = _PRIMAL
        self._known: set[bytes] = set()
        self.columns: list[Column] = []
        self.penalty: Floats = np.zeros(len(capacity_j))  # seconds that the objective holds against each joule used
        self.times_s: Floats = np.zeros(0)
        self.joule_price: Floats = np.zeros(len(capacity_j))  # seconds of lifetime for one more joule
        self.steady_price: Floats = np.zeros(len(capacity_j))  # their running mean, since they swing
        self.free_column: int | None = None  # one that takes nothing from any battery

    @property
    def power_w(self) -> csr_array:
        """Columns × sensors."""
        known = self._power_w
        if new := self.columns[known.shape[0] :]:
            starts = np.append(known.indptr, known.indptr[-1] + np.cumsum([len(column.sensors) for column in new]))
            sensors = np.concatenate([known.indices, *(column.sensors for column in new)])
            power = np.concatenate([known.data, *(column.power_w for column in new)]).clip(min=_NO_POWER)
            self._power_w = csr_array((power, sensors, starts), (len(self.columns), len(self._row_unit)))
        return self._power_w

    @property
    def value_s(self) -> float:
        return float(self.times_s.sum())

    def steady(self, joule_price: Floats, charge_j: Floats, weight: float) -> None:
        """Mix prices of any scale into the running mean, which values the batteries at the plan's length."""
        prices = self.steady_price, joule_price
        old, new = (price * (self.value_s / (portable.dot(price, charge_j) or np.inf)) for price in prices)
        self.steady_price = (1 - weight) * old + weight * new if old.any() else new

    def add(self, column: Column) -> bool:
        """False if it is there already."""
        if (key := column.key) in self._known:
            return False
        self._known.add(key)
        self._strategy = _PRIMAL
        if column.is_free and self.free_column is None:
            self.free_column = len(self.columns)
        self.columns.append(column)
        shares = column.power_w * self._unit_s / self._row_unit[column.sensors]
        highs.checked(
            self._model.addCol(
                column.price(self.penalty) - 1, 0, _LONGEST, len(shares), column.sensors.astype(np.int32), shares
            )
        )
        return True

    def restock(self, charge_j: Floats, usable: Bools) -> None:
        """Take up the true charges, and forget the covers that need a sensor that is gone."""
        self._strategy, self._charge_j = _DUAL, charge_j
        self._limit_to(charge_j)
        self._drop(np.flatnonzero(self.power_w @ ~usable))

    def prices_with(self, charges_j: Floats) -> Floats:
        """What `joule_price` would be with each row of other charges. The plan stays as it is."""
        prices = np.tile(self.joule_price, (len(charges_j), 1))
        self._model.setOptionValue("simplex_strategy", _DUAL)
        for price, charge_j in zip(prices, charges_j, strict=True):
            self._limit_to(charge_j)
            if highs.run(self._model) == highs.Status.kOptimal:
                price[:] = self._joule_price_in(self._model.getSolution())
        self._limit_to(self._charge_j)
        return prices

    def _limit_to(self, charge_j: Floats) -> None:
        size = len(charge_j)
        rows = np.arange(size, dtype=np.int32)
        highs.checked(self._model.changeRowsBounds(size, rows, np.full(size, -np.inf), charge_j / self._row_unit))

    def _joule_price_in(self, solution: Any) -> Floats:
        return np.maximum(-np.array(solution.row_dual), 0.0) * self._unit_s / self._row_unit

    def set_penalty(self, penalty: Floats) -> None:
        self.penalty, size = penalty, len(self.columns)
        highs.checked(self._model.changeColsCost(size, np.arange(size, dtype=np.int32), self.power_w @ penalty - 1))

    def would_help(self, column: Column) -> bool:
        return column.price(self.joule_price + self.penalty) < _HELPS_BELOW

    def solve(self) -> None:
        self.times_s, self.joule_price = np.zeros(len(self.columns)), np.zeros(len(self._row_unit))
        if not self.columns:
            return
        self._model.setOptionValue("simplex_strategy", self._strategy)
        if highs.run(self._model) != highs.Status.kOptimal:
            self._model.clearSolver()  # a warm start can fail where a cold one does not
            if highs.run(self._model) != highs.Status.kOptimal:
                return
        solution = self._model.getSolution()
        self.times_s = np.maximum(solution.col_value, 0.0) * self._unit_s
        self.joule_price = self._joule_price_in(solution)
        most = _KEPT_PER_USED * np.count_nonzero(self.times_s) + _KEPT_ANYWAY
        if len(self.columns) > 2 * most:
            idle = np.argsort(np.where(self.times_s > 0, -1.0, solution.col_dual), kind="stable")[most:]
            self._drop(np.sort(idle))

    def _drop(self, places: Ints) -> None:
        if not len(places):
            return
        highs.checked(self._model.deleteCols(len(places), places.astype(np.int32)))
        self.times_s = np.delete(np.append(self.times_s, np.zeros(len(self.columns) - len(self.times_s))), places)
        self._power_w = self.power_w[np.delete(np.arange(len(self.columns)), places)]
        for place in places[::-1]:
            self._known.remove(self.columns.pop(place).key)
        if self.free_column is not None:
            self.free_column = next((place for place, column in enumerate(self.columns) if column.is_free), None)
