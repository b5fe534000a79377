"""The audit's list of faults."""

from collections.abc import Iterable

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.results.result import Result, site_of


def differs(found: Floats | float, expected: Floats | float, slack: Floats | float = 1e-12) -> np.ndarray:
    both_missing = np.isnan(found) & np.isnan(expected)
    with np.errstate(invalid="ignore"):  # an endless hold is infinite in both
        is_near = np.isfinite(expected) & (np.abs(np.subtract(found, expected)) <= slack + 1e-9 * np.abs(expected))
    return ~(is_near | np.equal(found, expected) | both_missing)


class Problems(list[str]):
    """What is wrong, as a plain list; and beside it what could not be checked."""

    def __init__(self, found: Iterable[str], unchecked: Iterable[str]) -> None:
        super().__init__(found)
        self.unchecked = list(unchecked)


class Findings:
    """Keeps the first breach of each rule, since one altered figure tends to break it at every later instant."""

    def __init__(self, result: Result) -> None:
        self._ids = site_of(result).sensors.ids
        self._by_rule: dict[str, str] = {}
        self._unchecked: dict[str, None] = {}

    @property
    def found(self) -> Problems:
        return Problems(self._by_rule.values(), self._unchecked)

    def skip(self, what: str) -> None:
        self._unchecked[f"{what[0].upper()}{what[1:]}."] = None

    def add(self, rule: str, details: str = "") -> None:
        self._by_rule.setdefault(rule, f"{rule}{details}.")

    def blame(self, rule: str, sensors: Ints, now: float | Floats) -> None:
        if len(sensors):
            self.add(rule, f': sensor "{self._ids[sensors[0]]}" at {np.ravel(now)[0]:g} s')
