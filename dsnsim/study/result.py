"""A study's tables, in memory and as a folder."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import STUDY_MARKER, read_marker, write_whole
from dsnsim.core.spreadsheet import csv_bytes, read_csv
from dsnsim.study import statistics, tables
from dsnsim.study.journal import Journal
from dsnsim.study.worker import CURVES

_TRACE_POINTS = 120
_CHUNK_ROWS = 500
_MOST_TRACED_RUNS = 1000
_TEXT_COLUMNS = ("solver", "baseline", "metric", "end_reason", "error")
_TABLES = ("runs", "comparison", "timings", "traces")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    runs: pd.DataFrame
    comparison: pd.DataFrame
    timings: pd.DataFrame  # apart from `runs`, which is the same on any machine
    traces: pd.DataFrame
    solvers: list[str]
    vary: dict[str, list[Any]]
    baseline: str
    mode: str
    notes: list[str]

    def to_markdown(self) -> str:
        return tables.markdown(self)

    def to_latex(self) -> str:
        return tables.latex(self)

    def __repr__(self) -> str:
        return f"<Study of {', '.join(self.solvers)}: {len(self.runs)} runs>"

    def _repr_html_(self) -> str:
        header, *rows = tables.cells(self)
        return pd.DataFrame(rows, columns=header).to_html(index=False, classes="tex2jax_ignore mathjax_ignore")


def _as_cells(values: list[Any]) -> list[Any]:
    """Numbers if all are, otherwise all as text."""
    if all(isinstance(value, int | float) for value in values):
        return values
    return [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]


def _trace_bands(curves: list[bytes], point: int, solver: str) -> pd.DataFrame:
    """The mean and the 10th to 90th percentile over the runs that are still going at each time."""
    arrays = [np.frombuffer(curve, np.float32).reshape(-1, 1 + len(CURVES)) for curve in curves]
    times = np.linspace(0, max(float(array[-1, 0]) for array in arrays), _TRACE_POINTS, endpoint=False)
    values = np.full((len(arrays), _TRACE_POINTS, len(CURVES)), np.nan)
    for run, array in enumerate(arrays):
        going = (times < array[-1, 0]) | (times == 0)
        values[run, going] = array[np.searchsorted(array[:, 0], times[going], side="right") - 1, 1:]
    table = {"solver": solver, "point": point, "time_s": times, "runs": (~np.isnan(values[:, :, 0])).sum(axis=0)}
    mean, (low, high) = np.nanmean(values, axis=0), np.nanpercentile(values, [10, 90], axis=0)
    for column, name in enumerate(CURVES):
        table |= {name: mean[:, column], f"{name}_low": low[:, column], f"{name}_high": high[:, column]}
    return pd.DataFrame(table)


def _chunks(journal: Journal, point: int, solver: str, runs: int, curves: list[bytes]) -> Iterator[pd.DataFrame]:
    """Rows as dicts are large, so they become columns a few hundred at a time."""
    rows = []
    for outcome in journal.outcomes(point, solver, runs):
        timings = {name: outcome.timings.get(name, np.nan) for name in ("solver_s", "total_s")}
        rows.append({"replication": outcome.key.replication, **outcome.fields, **timings})
        if outcome.curve and len(curves) < _MOST_TRACED_RUNS:
            curves.append(outcome.curve)
        if len(rows) == _CHUNK_ROWS:
            yield pd.DataFrame(rows)
            rows = []
    if rows:
        yield pd.DataFrame(rows)


def gather(journal: Journal, manifest: dict[str, Any]) -> Study:
    vary, solvers, mode = manifest["vary"], manifest["solvers"], manifest["mode"]
    points = pd.MultiIndex.from_product([_as_cells(values) for values in vary.values()]).tolist() if vary else [()]
    parts, traces = [], []
    for point, values in enumerate(points):
        for solver in solvers:
            curves: list[bytes] = []
            labels = {"solver": solver, "point": point, **dict(zip(vary, values, strict=True))}
            parts += [chunk.assign(**labels) for chunk in _chunks(journal, point, solver, manifest["runs"], curves)]
            traces += [_trace_bands(curves, point, solver)] if curves else []
    runs = pd.concat(parts, ignore_index=True)
    for name in runs.columns[runs.dtypes == "object"]:  # nulls alone leave a column without a type
        runs[name] = _typed(runs[name], name in _TEXT_COLUMNS)
    first, metric = ["solver", "replication", *vary, "point", "seed"], statistics.METRICS[mode]
    rest = [name for name in dict.fromkeys([metric, *runs.columns]) if name not in (*first, "error")]
    runs = runs.reindex(columns=[*first, *rest, "error"])
    comparison = statistics.comparison(runs, list(vary), solvers, manifest["baseline"], mode)
    timings = runs[["solver", "replication", "point", "solver_s", "total_s"]]
    bands = pd.concat(traces, ignore_index=True) if traces else pd.DataFrame(columns=["solver", "point", "time_s"])
    return Study(
        runs.drop(columns=["solver_s", "total_s"]),
        comparison,
        timings,
        bands,
        solvers,
        vary,
        manifest["baseline"],
        mode,
        manifest["notes"],
    )


def _typed(column: pd.Series, is_text: bool) -> pd.Series:
    if is_text:
        return column.astype("str")
    known = column.dropna()
    return column.astype("boolean" if len(known) and isinstance(known.iloc[0], bool | np.bool_) else float)


def write_tables(study: Study, folder: Path) -> None:
    write_whole(folder / "comparison.md", study.to_markdown().encode())
    write_whole(folder / "comparison.tex", study.to_latex().encode())
    for name in reversed(_TABLES):  # runs.csv last: it marks the study as finished
        write_whole(folder / f"{name}.csv", csv_bytes(getattr(study, name)))


def remove_tables(folder: Path) -> None:
    """Before more runs are added, so that no table or page speaks of fewer runs than study.json does."""
    stale = [folder / f"{name}.csv" for name in _TABLES] + [
        folder / name for name in ("comparison.md", "comparison.tex", "report.html")
    ]
    for path in [*stale, *folder.glob("plots/*")]:
        path.unlink(missing_ok=True)


def load_study(folder: Path) -> Study:
    manifest = read_marker(folder / STUDY_MARKER)
    if not (folder / "runs.csv").exists():
        raise InputError(f"{folder}: the study is not finished. Repeat its `dsnsim compare` command to resume it.")
    texts = [
        *_TEXT_COLUMNS,
        *(key for key, values in manifest["vary"].items() if isinstance(_as_cells(values)[0], str)),
    ]
    try:
        loaded = {name: read_csv(folder / f"{name}.csv", texts) for name in _TABLES}
    except (OSError, ValueError) as error:
        raise InputError(
            f"{folder}: a table is missing or damaged ({error}). Repeat its `dsnsim compare` command."
        ) from None
    for name in loaded["runs"].columns[loaded["runs"].dtypes == "object"]:
        loaded["runs"][name] = _typed(loaded["runs"][name], is_text=False)
    return Study(**loaded, **{name: manifest[name] for name in ("solvers", "vary", "baseline", "mode", "notes")})
