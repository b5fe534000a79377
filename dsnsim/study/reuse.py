"""Which stored runs may stand in for new ones.

Each run is stored with a fingerprint of the code that made it. One with another fingerprint than today's is used only
if it repeats. A fingerprint cannot see all that users' code reads, so a few of their other runs are repeated too.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from types import TracebackType
from typing import Any, Self

from dsnsim.core.errors import InputError
from dsnsim.core.fingerprint import fingerprint
from dsnsim.core.release import source_digest
from dsnsim.core.wording import count
from dsnsim.scenario.model_code import OwnModel
from dsnsim.solvers.registry import Recipe
from dsnsim.study.executors import Outcomes
from dsnsim.study.journal import Journal
from dsnsim.study.plan import Task
from dsnsim.study.worker import Outcome

Execute = Callable[[Iterable[Task]], Outcomes]

_SECOND_LOOKS = 4  # at a run that differs, to tell changed code from code that never repeats

_log = logging.getLogger("dsnsim")


class RunCache:
    """Puts new runs in a journal, and vouches for those that are there."""

    def __init__(
        self, journal: Journal, execute: Execute, recipes: Iterable[Recipe], models: Iterable[OwnModel]
    ) -> None:
        self.journal, self._execute, self._first_row = journal, execute, journal.last_row()
        self._models = [model.loaded() for model in models]
        self._recipes = {id(recipe): recipe for recipe in recipes}
        self._makers = {key: journal.maker_of(self._fingerprint(recipe)) for key, recipe in self._recipes.items()}
        self._groups: dict[int, set[tuple[int, str]]] = {key: set() for key in self._recipes}
        self._reused = self._repeated = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        """A policy's own counters and caches move its fingerprint as it runs, and it is still the same policy."""
        with suppress(InputError):  # a journal in trouble has said so already
            for key, recipe in self._recipes.items():
                if self._users_code(recipe):
                    self.journal.add_alias(self._fingerprint(recipe), self._makers[key])

    def run(self, tasks: Iterable[Task]) -> Outcomes:
        makers = {}

        def noted() -> Iterator[Task]:
            for task in tasks:
                makers[task.key] = self._makers[id(task.recipe)]
                yield task

        with closing(self._execute(noted())) as outcomes:
            for outcome in outcomes:
                self.journal.add(outcome, makers.pop(outcome.key))
                yield outcome

    def vouch_for(self, stored: Iterable[Task]) -> None:
        """Raises unless the journal's runs of these tasks are what the tasks would give now."""
        doubted = {}
        for task in stored:
            self._reused += 1
            if self.journal.maker(task.key) != self._makers[id(task.recipe)] or self._is_spot_check(task):
                doubted[task.key] = task
        differing = []
        with closing(self._execute(list(doubted.values()))) as outcomes:
            for outcome in outcomes:
                task, maker = doubted[outcome.key], self._makers[id(doubted[outcome.key].recipe)]
                if _agree(self.journal.fields(task.key), outcome.fields):
                    self.journal.set_maker(task.key, maker)
                    self._repeated += 1
                elif self.journal.maker(task.key) == maker:
                    differing.append((task, outcome))
                else:
                    raise self._refusal(task, outcome)
        for task, outcome in differing:
            if all(_agree(outcome.fields, again.fields) for again in self._second_looks(task)):
                raise self._refusal(task, outcome)
        for name in dict.fromkeys(task.recipe.name for task, _ in differing):
            _log.warning(
                f'The runs of "{name}" do not repeat, so a change in a file that it reads would go unseen. '
                "Draw its random numbers from rng."
            )

    def announce(self) -> None:
        if self._first_row:
            checked = f", of which {self._repeated:,} agreed when repeated as a check" * bool(self._repeated)
            _log.warning(f"Reused {count(self._reused, 'run')} from the folder{checked}.")

    def _users_code(self, recipe: Recipe) -> list[Any]:
        return [*recipe.users_code(), *self._models]

    def _fingerprint(self, recipe: Recipe) -> str:
        return fingerprint([source_digest(), self._users_code(recipe)]) if self.journal.path else ""

    def _is_spot_check(self, task: Task) -> bool:
        """The first run at the 1st, 2nd, 4th, 8th… point of a study, or subject of a question."""
        groups = self._groups[id(task.recipe)]
        if task.key[:2] in groups:
            return False
        groups.add(task.key[:2])
        return len(groups).bit_count() == 1 and bool(self._users_code(task.recipe))

    def _second_looks(self, task: Task) -> Iterator[Outcome]:
        return (outcome for _ in range(_SECOND_LOOKS) for outcome in list(self._execute([task])))

    def _refusal(self, task: Task, outcome: Outcome) -> InputError:
        self.journal.drop_after(self._first_row)
        error = outcome.fields["error"]
        what = "its code, its protocol or something that they read" if task.recipe.users_code() else "dsnsim"
        what = "a model of your own, the policy or something that they read" if self._models else what
        return InputError(
            f'The stored runs of "{task.recipe.name}" cannot be reused: the one with seed {task.seed} now '
            f"{f'raises {error}' if error else 'gives another result'}, so {what} has changed. "
            "Undo the change, choose another folder, or add --force to start again."
        )


def _agree(stored: dict[str, Any], fresh: dict[str, Any]) -> bool:
    def is_same(one: Any, other: Any) -> bool:
        if isinstance(one, float) and isinstance(other, float):
            return math.isclose(one, other, rel_tol=1e-9) or (math.isnan(one) and math.isnan(other))
        return bool(one == other)

    return stored.keys() == fresh.keys() and all(is_same(value, fresh[name]) for name, value in stored.items())
