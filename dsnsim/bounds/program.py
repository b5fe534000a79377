"""A linear program that is built in blocks."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from dsnsim.core import highs
from dsnsim.core.arrays import Floats, Ints

# A price that is a little off loosens its bound many times as much, and `verify` compares bounds to six digits.
_OPTIONS = {"dual_feasibility_tolerance": 1e-9, "large_matrix_value": np.inf}


class Program:
    """Every variable is at least 0, and every row is bounded above."""

    def __init__(self) -> None:
        self._column_limits: list[float] = []
        self._row_limits: list[float] = []
        self._entries: list[Any] = []

    def columns(self, count: int, most: Floats | float = np.inf) -> Ints:
        return _extend(self._column_limits, count, most)

    def rows(self, count: int, most: Floats | float = 0.0) -> Ints:
        return _extend(self._row_limits, count, most)

    def put(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        self._entries.append(np.broadcast_arrays(rows, columns, values))

    def model(self, maximised: Ints, **options: Any) -> Any:
        """For HiGHS, to find the greatest sum of these columns."""
        shape = len(self._row_limits), len(self._column_limits)
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        cost = np.zeros(shape[1])
        cost[maximised] = -1.0
        model = highs.new_model(cost, np.array(self._column_limits), **_OPTIONS | options)
        highs.add_rows(model, coo_array((value, (row, column)), shape=shape), -np.inf, np.array(self._row_limits))
        return model

    def prices(self, maximised: Ints, deadline: float = np.inf, **options: Any) -> Floats:
        """Of the rows, at the greatest sum of these columns; all 0 if none is found."""
        model = self.model(maximised, **options)
        highs.run(model, deadline)
        solution = model.getSolution()
        if model.getModelStatus() != highs.Status.kOptimal or not solution.dual_valid:
            return np.zeros(len(self._row_limits))
        return np.maximum(-np.array(solution.row_dual), 0.0)


def _extend(limits: list[float], count: int, most: Floats | float) -> Ints:
    limits += np.full(count, most, float).tolist()
    return np.arange(len(limits) - count, len(limits))
