"""The best cover that a search has evaluated, by the count of its evaluations.

An evaluation is one candidate cover measured against the targets. Less unmet demand is better, and then fewer sensors.
"""

import threading
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.problem.scoring import Needs, shortfall

COLUMNS = {"evaluations": np.int64, "short": float, "active": np.int64}

_MOST_STEPS = 512
_EVALUATIONS, _STEPS = 0, 1
_NOTING = threading.Lock()  # an optimiser may score on several threads


class History(NamedTuple):
    """Only the improvements, in room that kernels can write to."""

    needs: Needs  # its targets are those of `against`
    steps: Floats  # a row of COLUMNS for each; no room at all where nothing is to be kept
    counts: Ints  # of the evaluations, and of the steps in use

    def __deepcopy__(self, memo: object) -> "History":
        """Optimisers copy the problem that they are given, and the copy's evaluations must count."""
        return self

    def against(self, demand: Floats, weight: Floats) -> "History":
        """The same record, for a built-in solver, which numbers the targets in its own way."""
        return History(Needs(demand, weight, self.needs.spare), self.steps, self.counts)

    def add(self, short: Floats, active: Ints) -> None:
        if len(self.steps):
            with _NOTING:
                _note_all(self.steps, self.counts, short, active)

    def rows(self) -> list[list[float]]:
        """The improvements, and the last of them again at the last evaluation."""
        evaluations, used = self.counts.tolist()
        rows = self.steps[:used].tolist()
        return [*rows, [float(evaluations), *rows[-1][1:]]] if rows and rows[-1][0] < evaluations else rows


def new_history(spare: float, room: int = _MOST_STEPS) -> History:
    needs = Needs(np.zeros(0), np.zeros(0), spare)
    return History(needs, np.zeros((room, len(COLUMNS))), np.zeros(2, np.int64))


UNKEPT = new_history(0.0, room=0)


@inlined
def is_kept(history: History) -> bool:
    return len(history.steps) > 0


@inlined
def _keep_if_best(steps: Floats, counts: Ints, short: float, active: int) -> None:
    used = counts[_STEPS]
    if used and (short > steps[used - 1, 1] or (short == steps[used - 1, 1] and active >= steps[used - 1, 2])):
        return
    if used == len(steps):  # every other one makes way, so the curve is never better than the truth
        used //= 2
        for step in range(used):
            for column in range(steps.shape[1]):
                steps[step, column] = steps[2 * step, column]
    steps[used, 0], steps[used, 1], steps[used, 2] = counts[_EVALUATIONS], short, active
    counts[_STEPS] = used + 1


@kernel
def _note_all(steps: Floats, counts: Ints, short: Floats, active: Ints) -> None:
    for row in range(len(short)):
        counts[_EVALUATIONS] += 1
        _keep_if_best(steps, counts, short[row], active[row])


@inlined
def could_be_best(history: History, meets_all: bool, active: int) -> bool:
    """Late in a search nearly none could, and their supply need not be looked at."""
    used = history.counts[_STEPS]
    if used == 0 or history.steps[used - 1, 1] > 0:
        return True
    return active < history.steps[used - 1, 2] and (meets_all or history.needs.spare > 0)


@inlined
def note(history: History, supply: np.ndarray, meets_all: bool, active: int) -> None:
    """Count one evaluation of a built-in solver's."""
    if is_kept(history):
        history.counts[_EVALUATIONS] += 1
        if could_be_best(history, meets_all, active):
            short = 0.0 if meets_all else shortfall(history.needs, supply)
            _keep_if_best(history.steps, history.counts, short, active)
