"""Check that a study's tables follow from its journal, its seeds and each other."""

import itertools
import math
import sqlite3
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import STUDY_MARKER, read_marker
from dsnsim.core.release import __version__
from dsnsim.core.wording import count, listing
from dsnsim.scenario.streams import replication_seed
from dsnsim.study.documents import documents
from dsnsim.study.endings import contradictions
from dsnsim.study.findings import compared_by, methods_of, paired_by, points_of, rules_of
from dsnsim.study.journal import JOURNAL, copy_of_journal
from dsnsim.study.measures import choose_metric, completed, observe, own_availability
from dsnsim.study.result import Study, gather, load_study
from dsnsim.study.statistics import mean_interval, paired_difference
from dsnsim.study.store import point_file

_RUN_KEY = ["point", "solver", "replication"]
_STEP_KEY = [*_RUN_KEY, "evaluations"]
_ROW_KEY = ["point", "solver"]
_PAIR_KEY = ["point", "one", "other"]
_MEAN = ("mean", "low", "high")
_TEST = ("difference_low", "difference_high", "p_value")


def _agree(stored: pd.Series, expected: pd.Series, tolerance: float) -> Any:
    if pd.api.types.is_numeric_dtype(stored) and pd.api.types.is_numeric_dtype(expected):
        numbers = (column.to_numpy(float, na_value=np.nan) for column in (stored, expected))
        return np.isclose(*numbers, rtol=tolerance, atol=0, equal_nan=True)  # type: ignore[call-overload]
    stored_text, expected_text = (
        column.astype(object).where(column.notna(), "").map(str) for column in (stored, expected)
    )
    return (stored_text == expected_text).to_numpy()


def _mismatches(
    name: str, stored: pd.DataFrame, source: str, expected: pd.DataFrame, key: list[str], tolerance: float
) -> Iterator[str]:
    """For each column of `expected`, the first row that differs."""
    if missing := [column for column in expected if column not in stored]:
        yield f"{name} lacks {listing(missing)}."
        return
    stored, expected = (table.sort_values(key, kind="stable", ignore_index=True) for table in (stored, expected))
    if stored[key[:2]].to_numpy().tolist() != expected[key[:2]].to_numpy().tolist():
        yield f"{name} has other rows than {source} gives: {len(stored):,} against {len(expected):,}."
        return
    for column in expected:
        if len(wrong := np.flatnonzero(~_agree(stored[column], expected[column], tolerance))):
            place = ", ".join(f"{part} {expected[part][wrong[0]]}" for part in key)
            found, right = stored[column][wrong[0]], expected[column][wrong[0]]
            more = f" So in {count(len(wrong) - 1, 'more row')}." if len(wrong) > 1 else ""
            yield f"{name}, {place}: {column} is {found}, but {source} gives {right}.{more}"


def _check_seeds(folder: Path, study: Study, replications: int) -> Iterator[str]:
    """Every planned run is there once, with the seed that pairs it with the other solvers' runs."""
    planned = []
    for point in range(len(points_of(study))):
        path = folder / point_file(point, study.vary)
        try:
            seed = int(tomllib.loads(path.read_text(encoding="utf-8"))["seed"])
            seeds = [replication_seed(seed, replication) for replication in range(replications)]
        except (OSError, ValueError, KeyError, TypeError) as error:
            yield f"{path.name} gives no seed to check the runs by ({error})."
            return
        planned += [(point, solver, *run) for solver, run in itertools.product(study.solvers, enumerate(seeds))]
    expected = pd.DataFrame(planned, columns=[*_RUN_KEY, "seed"])
    yield from _mismatches("runs.csv", study.runs, "the study's plan", expected, _RUN_KEY, 0)


def _check_journal(folder: Path, study: Study, manifest: dict[str, Any], is_own: bool) -> Iterator[str]:
    try:
        with copy_of_journal(folder) as journal:
            recorded = gather(journal, manifest)
    except (OSError, sqlite3.Error, InputError, ValueError, KeyError) as error:
        yield f"{JOURNAL} is damaged or holds no runs ({error})."
        return
    yield from _mismatches("runs.csv", study.runs, "the journal", recorded.runs, _RUN_KEY, 1e-12)
    yield from _mismatches("timings.csv", study.timings, "the journal", recorded.timings, _RUN_KEY, 1e-9)
    yield from _mismatches("histories.csv", study.histories, "the journal", recorded.histories, _STEP_KEY, 0)
    if is_own:
        yield from _mismatches("traces.csv", study.traces, "the journal", recorded.traces, [*_ROW_KEY, "time_s"], 1e-9)


def _check_pairs(study: Study) -> Iterator[str]:
    yield from _mismatches("pairs.csv", study.pairs, "runs.csv", paired_by(study, study.metric), _PAIR_KEY, 1e-6)


def _check_own_comparison(folder: Path, study: Study, asked: str) -> Iterator[str]:
    metric, _ = choose_metric(asked, study.mode, study.rules, study.runs)
    expected = compared_by(study, metric)
    if problems := list(_mismatches("comparison.csv", study.comparison, "runs.csv", expected, _ROW_KEY, 1e-6)):
        yield from problems
        return
    if problems := list(_check_pairs(study)):
        yield from problems
        return
    for name, text in documents(study).items():
        if (folder / name).exists() and (folder / name).read_text("utf-8", "replace") != text:
            yield f"{name} is not the table that {'runs' if name.endswith('.csv') else 'comparison'}.csv gives."


def _by_students_t(study: Study) -> pd.DataFrame:
    """The figures as formats 1 and 2 have them: no interval is widened, and only a horizon is a common span."""
    rules, rows = rules_of(study), []
    for point, observed in observe(study.runs, study.metric, rules).groupby("point"):
        if study.metric == "availability" and rules[point].horizon_s is None:
            observed = observed.assign(score=own_availability(study.runs.loc[observed.index]))
        scores = observed.pivot(index="replication", columns="solver", values="score").reindex(columns=study.solvers)
        for solver in observed["solver"].unique():
            row = dict(zip(_MEAN, mean_interval(scores[solver]), strict=True))
            if solver != study.baseline:
                own, baseline = scores[[solver, study.baseline]].dropna().to_numpy(float).T
                row |= dict(zip(("difference", *_TEST), paired_difference(own, baseline), strict=True))
                row["difference_share"] = row["difference"] / baseline.mean() if baseline.sum() else math.nan
            rows.append({"point": point, "solver": solver, **row})
    return pd.DataFrame(rows, columns=[*_ROW_KEY, *_MEAN, "difference", "difference_share", *_TEST])


def _check_other_comparison(study: Study) -> Iterator[str]:
    """What no release's methods change: the counts, and all figures of the rows that rest on no censored run."""
    expected = compared_by(study, study.metric)
    if not methods_of(study).widens_intervals:
        expected = expected[[*_ROW_KEY, "runs", "errors", "metric", "pairs"]].merge(
            _by_students_t(study), "left", _ROW_KEY
        )
    counts = expected[[*_ROW_KEY, "runs", "errors"]]
    if problems := list(_mismatches("comparison.csv", study.comparison, "runs.csv", counts, _ROW_KEY, 0)):
        yield from problems
        return
    stored = study.comparison.set_index(_ROW_KEY).loc[list(counts[_ROW_KEY].itertuples(index=False))].reset_index()
    plain = ~stored["metric"].str.startswith("restricted") & ~expected["metric"].str.startswith("restricted")
    spread = plain & (expected["difference_high"] - expected["difference_low"]).between(0, math.inf, "neither")
    for rows, names in (
        (plain, [*_MEAN, "pairs", "difference", "difference_share"]),
        (spread, _TEST),
    ):
        yield from _mismatches(
            "comparison.csv", stored[rows], "runs.csv", expected.loc[rows, [*_ROW_KEY, *names]], _ROW_KEY, 1e-6
        )


def audit_study(folder: Path) -> tuple[list[str], list[str]]:
    """What is wrong with a study's folder, and what could not be checked. No run is simulated again."""
    manifest = read_marker(folder / STUDY_MARKER)
    try:
        study = load_study(folder)
    except InputError as error:
        return [str(error)], ["Everything else, since the tables cannot be read."]
    release = manifest.get("versions", {}).get("dsnsim", "unknown")
    is_own = release == __version__
    problems: list[str] = []
    unchecked: list[str] = []
    try:
        problems += _check_seeds(folder, study, manifest["runs"])
        problems += contradictions(study)
        if (folder / JOURNAL).exists():
            problems += _check_journal(folder, study, manifest, is_own)
        else:
            curves = "histories.csv" if len(study.histories) else "traces.csv"
            unchecked.append(f"The figures in runs.csv, timings.csv and {curves}: the folder has no {JOURNAL}.")
        if is_own:
            problems += _check_own_comparison(folder, study, manifest.get("metric", "auto"))
        else:
            problems += _check_other_comparison(study)
            problems += _check_pairs(study) if methods_of(study).tests_all_pairs else ()
    except (KeyError, ValueError, TypeError, IndexError, AttributeError) as error:  # a cell or column of another kind
        problems.append(f"The tables are too damaged to be compared ({type(error).__name__}: {error}).")
    if not is_own:
        unchecked.append(
            "traces.csv, comparison.md and comparison.tex, and in comparison.csv all but the counts of runs and "
            f"errors and the unrestricted means, differences and t-tests: dsnsim {release} had methods of its own."
        )
    if failed := len(study.runs) - len(completed(study.runs)):
        unchecked.append(f"{count(failed, 'run')} raised an error, and left no figures.")
    return problems, unchecked
