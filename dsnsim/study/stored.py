"""Open or verify a saved folder, whether it holds a run or a study."""

import os
from pathlib import Path

from dsnsim.audit.findings import Problems
from dsnsim.core.errors import InputError
from dsnsim.core.folders import STUDY_MARKER
from dsnsim.jobs.verify import verify_run
from dsnsim.results.loading import load_run
from dsnsim.results.result import Result
from dsnsim.study.audit import audit_study
from dsnsim.study.result import Study, load_study


def load_result(folder: str | os.PathLike[str]) -> Result | Study:
    """A run or a study, whichever the folder holds."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Name one that `dsnsim run` or `dsnsim compare` wrote.")
    return load_study(folder) if (folder / STUDY_MARKER).exists() else load_run(folder)


def verify(run: Result | str | os.PathLike[str]) -> Problems:
    """What is wrong with a run, or with the folder of a run or a study. An empty list means that it passes.

    The list's attribute `unchecked` says what could not be checked.
    """
    if isinstance(run, Study):
        raise InputError("A study is verified from its folder. Give compare an `out`, and verify that.")
    if not isinstance(run, Result) and (Path(run) / STUDY_MARKER).exists():
        problems, unchecked = audit_study(Path(run))
        return Problems(
            problems, ["The runs themselves, and their scenario: `dsnsim rerun` one and verify it.", *unchecked]
        )
    return verify_run(run if isinstance(run, Result) else load_run(Path(run)))
