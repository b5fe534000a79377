"""The audit's list of faults."""

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.sim.result import Result, site_of


def differs(found: Floats | float, expected: Floats | float, slack: Floats | float = 1e-12) -> np.ndarray:
    both_missing = np.isnan(found) & np.isnan(expected)
    return ~((np.abs(np.subtract(found, expected)) <= slack + 1e-9 * np.abs(expected)) | both_missing)


class Findings:
    """Keeps the first breach of each rule, since one altered figure tends to break it at every later instant."""

    def __init__(self, result: Result) -> None:
        self._ids = site_of(result).sensors.ids
        self._by_rule: dict[str, str] = {}

    @property
    def found(self) -> list[str]:
        return list(self._by_rule.values())

    def add(self, rule: str, details: str = "") -> None:
        self._by_rule.setdefault(rule, f"{rule}{details}.")

    def blame(self, rule: str, sensors: Ints, now: float | Floats) -> None:
        if len(sensors):
            self.add(rule, f': sensor "{self._ids[sensors[0]]}" at {np.ravel(now)[0]:g} s')
