"""histories.csv: in solve mode, each run's best cover so far by the count of its evaluations."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.spreadsheet import read_csv
from dsnsim.core.text import text_column
from dsnsim.problem.history import COLUMNS

FIELD = "history"  # of a run in the journal, so that a stored run is reused only if its history repeats too

_TYPES = {"replication": np.int64, "point": np.int64, **COLUMNS}


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    return table[["solver", *_TYPES]].astype(_TYPES).assign(solver=text_column(table["solver"]))


def no_histories() -> pd.DataFrame:
    return _typed(pd.DataFrame(columns=["solver", *_TYPES]))


def take_histories(runs: pd.DataFrame) -> pd.DataFrame:
    """Moves them out of the table of runs, into a row for each step."""
    if FIELD not in runs:
        return no_histories()
    steps = runs.pop(FIELD).dropna().explode()
    owners = runs.loc[steps.index, ["solver", "replication", "point"]].reset_index(drop=True)
    return _typed(owners.join(pd.DataFrame(steps.tolist(), columns=list(COLUMNS))))


def read_histories(folder: Path, manifest: dict[str, Any]) -> pd.DataFrame:
    has_file = manifest["mode"] == "solve" and manifest["format_version"] >= 4
    return _typed(read_csv(folder / "histories.csv", ["solver"])) if has_file else no_histories()
