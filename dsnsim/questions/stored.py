"""Open or verify a saved folder, whether it holds a run, a study or the answer to a question."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from dsnsim.audit.findings import Problems
from dsnsim.core.errors import InputError
from dsnsim.core.folders import CRITICAL_MARKER, QUESTION_MARKER, STUDY_MARKER, mend
from dsnsim.jobs.verify import verify_run
from dsnsim.results.loading import load_run
from dsnsim.results.result import Result
from dsnsim.study.audit import audit_study
from dsnsim.study.result import Study, load_study

if TYPE_CHECKING:  # they bring in the LPs, which a run or a study need not wait for
    from dsnsim.criticality.answer import Criticality
    from dsnsim.questions.designing import Design
    from dsnsim.questions.sizing import Sizing


def _existing(folder: str | os.PathLike[str]) -> Path:
    if not (path := Path(folder)).is_dir():
        raise InputError(f"{path}: no such folder. Name one that `dsnsim run`, `compare`, `size` or `design` wrote.")
    mend(path)
    return path


def load_result(folder: str | os.PathLike[str]) -> "Result | Study | Sizing | Design | Criticality":
    """A run, a study or an answer, whichever the folder holds."""
    folder = _existing(folder)
    if (folder / CRITICAL_MARKER).exists():
        from dsnsim.criticality.folder import load_criticality

        return load_criticality(folder)
    if (folder / QUESTION_MARKER).exists():
        from dsnsim.questions.loading import load_answer

        return load_answer(folder)
    return load_study(folder) if (folder / STUDY_MARKER).exists() else load_run(folder)


def verify(run: Result | str | os.PathLike[str]) -> Problems:
    """What is wrong with a run, or with the folder of a run, a study or an answer. An empty list means that it passes.

    The list's attribute `unchecked` says what could not be checked.
    """
    if isinstance(run, Result):
        return verify_run(run)
    if not isinstance(run, str | os.PathLike):
        raise InputError("A study or an answer is verified from its folder. Give its call an `out`, and verify that.")
    folder = _existing(run)
    if (folder / CRITICAL_MARKER).exists():
        from dsnsim.criticality.audit import audit_criticality

        return audit_criticality(folder)
    if (folder / QUESTION_MARKER).exists():
        from dsnsim.questions.audit import audit_answer

        return audit_answer(folder)
    if (folder / STUDY_MARKER).exists():
        problems, unchecked = audit_study(folder)
        return Problems(
            problems, ["The runs themselves, and their scenario: `dsnsim rerun` one and verify it.", *unchecked]
        )
    return verify_run(load_run(folder))
