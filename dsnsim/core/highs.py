"""A thin, checked front to HiGHS."""

import threading
import time
from concurrent.futures import Future, wait
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from dsnsim.core.arrays import Floats, Ints

Status = highspy.HighsModelStatus

_BRIEF_LP = 2e7  # rows × entries: below this an LP ends too soon for Ctrl-C to matter


def checked(status: Any) -> None:
    """highspy returns its errors."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a model")


def _empty_model(options: dict[str, Any]) -> Any:
    model = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        checked(model.setOptionValue(name, value))
    return model


def copy_of(model: Any, whole_columns: Ints, **options: Any) -> Any:
    """As a MILP. The LP keeps its basis."""
    copy, count = _empty_model(options), len(whole_columns)
    checked(copy.passModel(model.getLp()))
    checked(copy.changeColsIntegrality(count, whole_columns.astype(np.int32), np.ones(count, np.uint8)))
    return copy


def new_model(cost: Floats, upper: Floats | float = np.inf, **options: Any) -> Any:
    """A minimisation over non-negative variables, with no rows yet."""
    model, size, none = _empty_model(options), len(cost), np.zeros(0, np.int32)
    checked(
        model.addCols(size, cost, np.zeros(size), np.full(size, upper), 0, np.zeros(size, np.int32), none, np.zeros(0))
    )
    return model


def add_rows(model: Any, matrix: Any, lower: Floats | float, upper: Floats | float) -> None:
    rows = csr_array(matrix)
    count = rows.shape[0]
    starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    checked(model.addRows(count, np.full(count, lower), np.full(count, upper), rows.nnz, starts, columns, rows.data))


def run(model: Any, deadline: float = np.inf, is_milp: bool = False) -> Any:
    """Solve, and return the model's status. `deadline` is on time.monotonic()."""
    if deadline < np.inf:
        # An LP's limit counts the model's earlier runs too; a MILP's clock starts anew.
        spent_s = 0.0 if is_milp else model.getRunTime()
        checked(model.setOptionValue("time_limit", spent_s + max(deadline - time.monotonic(), 0.0)))
    may_be_long = is_milp or model.getNumRow() * model.getNumNz() > _BRIEF_LP
    if may_be_long and threading.current_thread() is threading.main_thread():
        _solve_interruptibly(model)
    else:
        _solve(model)
    return model.getModelStatus()


def _solve(model: Any) -> None:
    if model.run() == highspy.HighsStatus.kError:
        # The thread count is process-wide, and the caller's own use of HiGHS may have fixed another.
        model.setOptionValue("threads", 0)
        model.clearSolver()
        model.run()


def _solve_interruptibly(model: Any) -> None:
    """HiGHS can go seconds without looking for an interrupt, so it works on a thread that Ctrl-C leaves behind.

    That thread ends at HiGHS's next look. It is no daemon, since HiGHS would crash if Python shut down under it.
    """
    solved: Future[None] = Future()

    def work() -> None:
        try:
            _solve(model)
            model.resetThreadScheduler(False)  # as highspy's own threads do, against a deadlock on Windows
            solved.set_result(None)
        except BaseException as error:
            solved.set_exception(error)

    if not model.HandleUserInterrupt:
        model.HandleUserInterrupt = True
    try:
        threading.Thread(target=work, name="dsnsim-highs", daemon=False).start()
        while not wait([solved], timeout=0.1).done:  # on Windows an endless wait is deaf to Ctrl-C
            pass
    except BaseException:
        model.cancelSolve()
        raise
    solved.result()
