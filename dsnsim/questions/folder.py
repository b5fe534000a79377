"""A question's folder, which keeps each run as it finishes so that the same question resumes there."""

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import FORMAT_VERSION, QUESTION_MARKER, json_bytes, read_marker, whole_folder
from dsnsim.core.release import versions
from dsnsim.questions.trials import Progress, Trials, executor
from dsnsim.solvers.registry import Recipe
from dsnsim.study.journal import JOURNAL, Journal
from dsnsim.study.store import locked


class Workplace(NamedTuple):
    """Where a question's runs are made and kept, none of which changes its answer."""

    out: str | os.PathLike[str] | None
    jobs: int | None
    scheduler: str | None
    force: bool
    progress: Progress | None

    @contextmanager
    def trials(self, command: str, identity: str, recipe: Recipe) -> Iterator[Trials]:
        with ExitStack() as stack:
            execute, path = stack.enter_context(executor(self.jobs, self.scheduler)), None
            if self.out is not None:
                stack.enter_context(_opened(Path(self.out), command, identity, self.force))
                path = Path(self.out) / JOURNAL
            yield Trials(stack.enter_context(closing(Journal(path))), execute, recipe, self.progress)


@contextmanager
def _opened(folder: Path, command: str, identity: str, force: bool) -> Iterator[None]:
    marker = folder / QUESTION_MARKER
    if marker.exists():
        with locked(folder, "question"):  # even --force must not pull the folder from under another process
            pass
    if force or not marker.exists():
        with whole_folder(folder, force) as draft:
            manifest = {"format_version": FORMAT_VERSION, "command": command, "identity": identity}
            (draft / QUESTION_MARKER).write_bytes(json_bytes(manifest | {"versions": versions()}))
    with locked(folder, "question"):
        if read_marker(marker).get("identity") != identity:
            raise InputError(
                f"{folder}: holds another question, or the same of another scenario or release. "
                "Choose another folder, or add --force to replace it."
            )
        # More runs may change the answer, and a kill must not leave the old one beside them.
        shutil.rmtree(folder / "plots", ignore_errors=True)
        for outdated in (f"{command}.json", "report.html"):
            (folder / outdated).unlink(missing_ok=True)
        yield


def as_json(answer: Any) -> dict[str, Any]:
    """An answer's public fields, with its tables as lists of rows. JSON has no infinity, so that is null."""

    def plain(value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return [{name: plain(cell) for name, cell in row.items()} for row in value.to_dict("records")]
        return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value

    return {name: plain(value) for name, value in vars(answer).items() if not name.startswith("_")}
