"""A question's folder, which keeps each run as it finishes so that the same question resumes there."""

import hashlib
import json
import math
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dsnsim.core.folders import FORMAT_VERSION, QUESTION_MARKER, json_bytes
from dsnsim.core.release import versions
from dsnsim.jobs.policies import files_read
from dsnsim.questions.trials import Found, Progress, Trials, executor
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.own_models import models_of
from dsnsim.solvers.registry import Recipe
from dsnsim.study.journal import Journal
from dsnsim.study.reuse import RunCache
from dsnsim.study.workspace import Work, workspace

ASKED = "asked.toml"  # the scenario that a design began from
_NOT_IN_EVERY_ANSWER = "scenario.toml", "added.geojson"
_ANOTHER_QUESTION = (
    "holds another question, or the same of another scenario or release. "
    "Choose another folder, or add --force to replace it."
)


class Question(NamedTuple):
    """What is asked, as far as a folder cares."""

    command: str
    identity: str
    recipe: Recipe
    scenario: Scenario


class Workplace(NamedTuple):
    """Where a question's runs are made and kept, none of which changes its answer."""

    out: str | os.PathLike[str] | None
    jobs: int | None
    scheduler: str | None
    force: bool
    progress: Progress | None

    def answer(self, question: Question, find: Callable[[Trials], Found], keep: Callable[[Found, Path], Any]) -> Found:
        """`keep` writes the answer's tables into a folder, and returns what else is needed to open it again."""
        with ExitStack() as stack:
            execute = stack.enter_context(executor(self.jobs, self.scheduler))
            work = _work(question)
            space = None if self.out is None else stack.enter_context(workspace(self.out, work, self.force))
            journal = stack.enter_context(closing(Journal(None))) if space is None else space.journal
            with RunCache(
                journal, lambda tasks: execute(list(tasks)), [question.recipe], models_of(question.scenario)
            ) as ledger:
                found = find(Trials(ledger, question.recipe, self.progress))
                ledger.announce()
            if space is not None:
                with space.answering(found, _NOT_IN_EVERY_ANSWER) as draft:
                    fields, goal = as_json(found), vars(found)["_goal"]
                    kept = {"goal": goal and goal._asdict(), **keep(found, draft), "digests": digests_of(fields)}
                    (draft / work.answer_file).write_bytes(json_bytes(fields))
                    (draft / QUESTION_MARKER).write_bytes(json_bytes(work.manifest | kept))
        return found


def _work(question: Question) -> Work:
    manifest = {"format_version": FORMAT_VERSION, "command": question.command, "identity": question.identity}
    manifest["versions"] = versions()

    def objection(stored: dict[str, Any], is_finished: bool) -> str | None:
        return None if stored.get("identity") == question.identity else _ANOTHER_QUESTION

    def define(folder: Path) -> None:
        (folder / QUESTION_MARKER).write_bytes(json_bytes(manifest))

    inputs = files_read([question.scenario], [question.recipe])
    return Work(
        QUESTION_MARKER, manifest, f"{question.command}.json", objection, define, inputs, is_void_if_refused=True
    )


def digests_of(fields: dict[str, Any]) -> dict[str, str]:
    """So that `verify` sees an edit to what no run can vouch for, such as the explanation."""
    return {name: hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12] for name, value in fields.items()}


def as_json(answer: Any) -> dict[str, Any]:
    """An answer's public fields, with its tables as lists of rows. JSON has no infinity, so that is null."""

    def plain(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return [{name: plain(cell) for name, cell in row.items()} for row in value.to_dict("records")]
        return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value

    return {name: plain(value) for name, value in vars(answer).items() if not name.startswith("_")}
