"""A thin, checked front to HiGHS."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from dsnsim.core.arrays import Floats

Status = highspy.HighsModelStatus


def checked(status: Any) -> None:
    """highspy returns its errors."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a model")


def new_model(cost: Floats, upper: Floats | float = np.inf, **options: Any) -> Any:
    """A minimisation over non-negative variables, with no rows yet."""
    model = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        checked(model.setOptionValue(name, value))
    size, none = len(cost), np.zeros(0, np.int32)
    checked(
        model.addCols(size, cost, np.zeros(size), np.full(size, upper), 0, np.zeros(size, np.int32), none, np.zeros(0))
    )
    return model


def add_rows(model: Any, matrix: Any, lower: Floats | float, upper: Floats | float) -> None:
    rows = csr_array(matrix)
    count = rows.shape[0]
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    checked(model.addRows(count, np.full(count, lower), np.full(count, upper), rows.nnz, starts, columns, rows.data))


def run(model: Any) -> Any:
    """Solve, and return the model's status."""
    if model.run() == highspy.HighsStatus.kError:
        # The thread count is process-wide, and the caller's own use of HiGHS may have fixed another.
        model.setOptionValue("threads", 0)
        model.clearSolver()
        model.run()
    return model.getModelStatus()
