"""What a solver is, and what the built-in ones have in common."""

from typing import Any, ClassVar, Protocol

import numpy as np

from dsnsim.coverage.options import Coverage
from dsnsim.models.traits import Trait, in_words
from dsnsim.problem.instant import Cover, Problem
from dsnsim.problem.setup import Setup
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.values import Section


class BuiltIn:
    """A solver of ours, and what it says of itself."""

    Params: ClassVar[type[Section]] = Section
    needs_counts: ClassVar[bool] = False  # k- or Q-coverage only
    # None for one that goes by the present instant alone, and so allows for any. In other worlds it stands aside.
    allows_for: ClassVar[frozenset[Trait] | None] = None
    refuses: ClassVar[frozenset[Trait]] = frozenset()  # those of a coverage that its method has no place for
    foresees_harvest: ClassVar[bool] = False
    # No more sensors than the targets demand, and none that sees nothing. It tells how long a run must last.
    wakes_only_needed: ClassVar[bool] = False

    def __init__(self, params: Any = None) -> None:
        self.params: Any = self.Params() if params is None else params

    def rivals(self, setup: Setup) -> tuple[str, ...]:
        """The solvers that may make a run in its place, if they would do clearly better: see `jobs/guard.py`."""
        return ()

    @classmethod
    def objection(cls, coverage: Coverage) -> str | None:
        """Why this solver cannot work on a coverage model, as the end of a sentence."""
        if cls.needs_counts and not coverage.counts_sensors:
            if coverage.evidence is not None:
                return "counts sensors, so it cannot add up chances of detection"
            return "counts sensors, so it needs whole demands and a utility of 1"
        if refused := cls.refuses & coverage.traits:
            return f"does not allow for {in_words(refused)}"
        return None

    @classmethod
    def gives_holds(cls, settings: Settings) -> bool:
        """Whether its covers may come with a `hold_s`."""
        return False

    @classmethod
    def outlasts_rounds(cls, setup: Setup) -> bool:
        """Whether those holds are long, so that rounds pass them by."""
        return cls.gives_holds(setup.settings)


class Solver(Protocol):
    """Chooses a cover for the network at one instant."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover: ...
