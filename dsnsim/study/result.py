"""A study's tables, in memory and as a folder."""

import html
import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import STUDY_MARKER, read_marker
from dsnsim.core.spreadsheet import csv_bytes, read_csv
from dsnsim.core.text import text_column
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study import endings, histories, pairs, paper_table, prose, remaining_life, tables, verdict
from dsnsim.study.comparison import comparison
from dsnsim.study.curves import Curve
from dsnsim.study.documents import documents
from dsnsim.study.findings import StudyFindings, rules_of
from dsnsim.study.formats import methods_of_format
from dsnsim.study.journal import Journal
from dsnsim.study.measures import Rules, availability_to_horizon, choose_metric
from dsnsim.study.paper_table import Names
from dsnsim.study.plan import with_infinities
from dsnsim.study.store import stored_clocks
from dsnsim.study.traces import MOST_TRACED_RUNS, trace_bands

_CHUNK_ROWS = 500
_TEXT_COLUMNS = ("solver", "baseline", "metric", "end_reason", "error", "test", "stand_in", *endings.COLUMNS)
_TABLES = ("runs", "comparison", "timings", "traces")


@dataclass(frozen=True, eq=False, repr=False)
class Study(StudyFindings):
    """What `compare` found: its tables of runs, comparisons and curves."""

    @property
    def endings(self) -> pd.DataFrame:
        """For each solver at each point, how many runs ended in each way."""
        return endings.endings(self)

    @property
    def lost_targets(self) -> pd.DataFrame:
        """For each solver at each point, in how many runs each target was lost, and what ended those runs."""
        return endings.lost_targets(self)

    def to_markdown(self, rows: Names = None, columns: Names = None, metric: str | None = None) -> str:
        """As `to_latex`, in Markdown."""
        if rows is None and columns is None and metric is None:
            return tables.markdown(tables.columns(self))
        return paper_table.markdown(paper_table.paper_table(self, rows, columns, metric))

    def to_latex(self, rows: Names = None, columns: Names = None, metric: str | None = None) -> str:
        """A tabular that needs booktabs: the comparison, or with any argument a paper's table of mean ± SD.

        rows, columns: "solver" or a varied key, or a list of these. By default the keys go down and the solvers across.
        metric: a study's metric or a column of `runs` or `timings`; by default the one that ranks.
        """
        if rows is None and columns is None and metric is None:
            return tables.latex(self)
        return paper_table.latex(paper_table.paper_table(self, rows, columns, metric))

    def __repr__(self) -> str:
        return f"<Study of {', '.join(self.solvers)}: {len(self.runs)} runs>"

    def _repr_html_(self) -> str:
        header, *rows = tables.cells(self)
        as_text = "tex2jax_ignore mathjax_ignore"
        table = pd.DataFrame(rows, columns=header).to_html(index=False, classes=as_text)
        notes = " ".join([*prose.reading_notes(self), *verdict.notes_on_tests(self)])
        before, after = (f'<p class="{as_text}">{html.escape(text)}</p>' for text in (verdict.who_is_best(self), notes))
        life = (html.escape(f"{name}: {text}" if name else text) for name, text in remaining_life.headline(self))
        return "".join(f'<p class="{as_text}">{line}</p>' for line in life) + before + table + after


def _as_cells(values: list[Any]) -> list[Any]:
    """Numbers if all are, otherwise all as text."""
    if all(isinstance(value, int | float) for value in values):
        return values
    return [str(value) if isinstance(value, str | float) else json.dumps(value, default=str) for value in values]


def _varied(manifest: dict[str, Any]) -> dict[str, list[Any]]:
    return {key: with_infinities(key, values) for key, values in manifest["vary"].items()}


def _chunks(
    journal: Journal, point: int, solver: str, manifest: dict[str, Any], curves: list[Curve]
) -> Iterator[pd.DataFrame]:
    """Rows as dicts are large, so they become columns a few hundred at a time."""
    rows, packed = [], methods_of_format(manifest["format_version"]).packed_curves
    for outcome in journal.outcomes(point, solver, manifest["runs"]):
        timings = {name: outcome.timings.get(name, np.nan) for name in ("solver_s", "total_s")}
        rows.append({"replication": outcome.key.replication, **outcome.fields, **timings})
        if outcome.curve and len(curves) < MOST_TRACED_RUNS:
            end_reason, lifetime_s = outcome.fields["end_reason"], outcome.fields["lifetime_s"]
            curves.append(Curve(outcome.curve, end_reason, packed, lifetime_s))
        if len(rows) == _CHUNK_ROWS:
            yield pd.DataFrame(rows)
            rows = []
    if rows:
        yield pd.DataFrame(rows)


def _described(manifest: dict[str, Any], runs: pd.DataFrame) -> tuple[str, dict[str, Any]]:
    """The metric, and the fields of a Study that are not tables."""
    rules = [Rules(**point) for point in manifest.get("rules", ())]
    metric, reason = choose_metric(manifest.get("metric", "lifetime"), manifest["mode"], rules, runs)
    if not methods_of_format(manifest["format_version"]).chooses_metric:
        reason = "the only measure of dsnsim 0.1, which stored these figures; run the study again for another"
    copied = {name: manifest[name] for name in ("solvers", "baseline", "mode", "notes", "format_version")}
    copied["test"] = manifest.get("test", "t")
    return metric, copied | {"vary": _varied(manifest), "rules": rules, "metric_reason": reason}


def gather(journal: Journal, manifest: dict[str, Any]) -> Study:
    vary, solvers = _varied(manifest), manifest["solvers"]
    points = pd.MultiIndex.from_product([_as_cells(values) for values in vary.values()]).tolist() if vary else [()]
    parts, traces = [], []
    for point, values in enumerate(points):
        curves: dict[str, list[Curve]] = {solver: [] for solver in solvers}
        for solver, own in curves.items():
            labels = {"solver": solver, "point": point, **dict(zip(vary, values, strict=True))}
            parts += [chunk.assign(**labels) for chunk in _chunks(journal, point, solver, manifest, own)]
        traces += trace_bands(curves, point)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # pandas 2, of columns typed just below
        runs = pd.concat(parts, ignore_index=True)
    steps = histories.take_histories(runs)
    runs = _typed(runs, _text_columns(vary))
    first = ["solver", "replication", *vary, "point", "seed"]
    last = ["error", *runs.columns.intersection(["mean_draw_w"])]  # what came with format 3 moves no older column
    leading = MEASURES["active" if manifest["mode"] == "solve" else "lifetime"].column
    rest = [name for name in dict.fromkeys([leading, *runs.columns]) if name not in (*first, *last)]
    runs = runs.reindex(columns=[*first, *rest, *last])
    metric, described = _described(manifest, runs)
    rules = described["rules"] or [Rules()] * len(points)
    has_horizon = manifest["mode"] == "lifetime" and any(point.horizon_s is not None for point in rules)
    if has_horizon and methods_of_format(manifest["format_version"]).lists_availability_to_horizon:
        runs["availability_to_horizon"] = availability_to_horizon(runs, rules)
    for name in (name for name in endings.COLUMNS if name in runs):  # last, so that no older column moves
        runs[name] = runs.pop(name)
    return Study(
        runs.drop(columns=["solver_s", "total_s"]),
        comparison(runs, list(vary), solvers, manifest["baseline"], metric, rules, described["test"]),
        runs[["solver", "replication", "point", "solver_s", "total_s"]],
        pd.concat(traces, ignore_index=True) if traces else pd.DataFrame(columns=["solver", "point", "time_s"]),
        histories=steps,
        **described,
    )


def _text_columns(vary: dict[str, list[Any]]) -> list[str]:
    return [*_TEXT_COLUMNS, *(key for key, values in vary.items() if isinstance(_as_cells(values)[0], str))]


def _typed(runs: pd.DataFrame, text_columns: list[str]) -> pd.DataFrame:
    """Nulls leave a column without a type."""
    for name in runs.columns[runs.dtypes == "object"]:
        column, known = runs[name], runs[name].dropna()
        if name in text_columns or (len(known) and isinstance(known.iloc[0], str)):
            runs[name] = text_column(column)
        else:
            runs[name] = column.astype(
                "boolean" if len(known) and isinstance(known.iloc[0], bool | np.bool_) else float
            )
    return runs


def write_tables(study: Study, draft: Path) -> None:
    for name, text in documents(study).items():
        (draft / name).write_bytes(text.encode())
    (draft / "pairs.csv").write_bytes(csv_bytes(study.pairs))
    for name in (*_TABLES, *["histories"] * (study.mode == "solve")):
        (draft / f"{name}.csv").write_bytes(csv_bytes(getattr(study, name)))


def load_study(folder: Path) -> Study:
    manifest = read_marker(folder / STUDY_MARKER)
    if not (folder / "runs.csv").exists():
        raise InputError(f"{folder}: the study is not finished. Repeat its `dsnsim compare` command to resume it.")
    try:
        texts = _text_columns(_varied(manifest))
        loaded = {name: read_csv(folder / f"{name}.csv", texts) for name in _TABLES}
        if methods_of_format(manifest["format_version"]).tests_all_pairs:
            loaded["stored_pairs"] = pairs.typed(read_csv(folder / "pairs.csv", pairs.TEXT_COLUMNS))
        loaded["histories"] = histories.read_histories(folder, manifest)
        _, described = _described(manifest, _typed(loaded["runs"], texts))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: a table is missing or damaged ({error}). Repeat its `dsnsim compare` command."
        ) from None
    study = Study(**loaded, **described)
    rules = [
        own if own.round_s else own._replace(**stored_clocks(folder, manifest, point))
        for point, own in enumerate(rules_of(study))
    ]
    return replace(study, rules=rules)
