"""What the built-in solvers have in common."""

from typing import Any, ClassVar

from dsnsim.coverage.problem import CoverProblem
from dsnsim.scenario.values import Section


class BuiltIn:
    Params: ClassVar[type[Section]] = Section
    needs_counts: ClassVar[bool] = False  # k- or Q-coverage only

    def __init__(self, params: Any = None) -> None:
        self.params: Any = self.Params() if params is None else params

    @classmethod
    def objection(cls, coverage: CoverProblem) -> str | None:
        """Why this solver cannot work on a coverage model, as the end of a sentence."""
        if cls.needs_counts and not coverage.counts_sensors:
            return "counts sensors, so it needs whole demands and a utility of 1"
        return None
