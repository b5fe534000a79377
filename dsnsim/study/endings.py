"""How a study's runs ended, and which targets they lost."""

import csv
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.text import text_column
from dsnsim.core.wording import MOST_NAMED, count, listing
from dsnsim.results.causes import CAUSES, LOSSES
from dsnsim.study.findings import StudyFindings, rules_of
from dsnsim.study.measures import completed, gave_up, is_endless
from dsnsim.study.tables import TextColumn, key_columns

COLUMNS = ("ended_by", "lost_targets")  # of runs.csv
_MOST_IN_A_SENTENCE = 4


def _told(study: StudyFindings) -> pd.DataFrame:
    """The runs that say how they ended: none in solve mode, or before format 4."""
    runs = completed(study.runs).reindex(columns=["solver", *study.vary, "point", *COLUMNS])
    return runs[runs["ended_by"].notna()]


def _counted(runs: pd.DataFrame, by: list[str], causes: list[str]) -> pd.DataFrame:
    flags = runs.assign(runs=1, **{cause: (runs["ended_by"] == cause).astype(int) for cause in causes})
    return flags.groupby(by, sort=False, dropna=False)[["runs", *causes]].sum().reset_index()


def endings(study: StudyFindings) -> pd.DataFrame:
    return _counted(_told(study), ["solver", *study.vary, "point"], list(CAUSES))


def lost_targets(study: StudyFindings) -> pd.DataFrame:
    runs = _told(study).dropna(subset="lost_targets")
    names = [next(csv.reader([cell])) for cell in runs["lost_targets"]]
    losses = runs.loc[runs.index.repeat(list(map(len, names)))].reset_index(drop=True)
    losses["target"] = text_column([name for own in names for name in own])
    table = _counted(losses, ["solver", *study.vary, "point", "target"], list(LOSSES))
    place = table.groupby(["point", "solver"], sort=False).ngroup()
    return table.iloc[np.lexsort((-table["runs"], place))].reset_index(drop=True)


def tables(study: StudyFindings) -> dict[str, pd.DataFrame]:
    """By their files' names."""
    found = {"endings.csv": endings(study), "lost_targets.csv": lost_targets(study)}
    return {name: table for name, table in found.items() if len(table)}


def causes_text(counts: Any) -> str:
    """Of anything that has a count under each cause's name, the commonest first."""
    found = sorted((cause for cause in CAUSES if counts.get(cause)), key=lambda cause: -counts[cause])
    return ", ".join(f"{counts[cause]:,} {CAUSES[cause]}" for cause in found)


def losses_text(lost: pd.DataFrame) -> str:
    """Of some rows of `lost_targets`."""
    times = lost.groupby("target", sort=False)["runs"].sum().sort_values(ascending=False, kind="stable")
    names = [f"{name} ({runs:,})" for name, runs in times.head(_MOST_IN_A_SENTENCE).items()]
    return listing(names, len(times), _MOST_IN_A_SENTENCE)


def shown(study: StudyFindings) -> tuple[str, list[TextColumn], str]:
    """For the page: a title, the columns, and how to read them."""
    table, lost = endings(study), lost_targets(study)
    by_row = {row: losses_text(own) for row, own in lost.groupby(["point", "solver"])}
    counts = [
        TextColumn(cause.replace("_", " ").capitalize(), [f"{runs:,}" for runs in table[cause]])
        for cause in CAUSES
        if table[cause].any()
    ]
    losses = [by_row.get(row, "") for row in zip(table["point"], table["solver"], strict=True)]
    columns = [TextColumn(rules_of(study)[0].purpose.entrant, list(table["solver"]), is_text=True)]
    columns += [*key_columns(study, table), *counts, TextColumn("Lost most often (runs)", losses, is_text=True)]
    note = (
        "A lost run counts under its last blow: the depletion or the failure of a sensor that saw a lost target, "
        "or else the loss of a sensor on their route."
    )
    return "How the runs ended", [column for column in columns if any(column.values)], note


def sentences(study: StudyFindings) -> list[str]:
    if (table := endings(study)).empty:
        return []
    by_solver = table.groupby("solver", sort=False)[list(CAUSES)].sum()
    if 1 < len(by_solver.drop_duplicates()) and len(by_solver) <= _MOST_IN_A_SENTENCE:
        how = "; ".join(f"{solver} {causes_text(counts)}" for solver, counts in by_solver.iterrows())
    else:
        how = causes_text(by_solver.sum())
    whose = "the runs" if rules_of(study)[0].purpose.has_targets else "the sensors' reporting"
    found = f"How {whose} ended{', over all points' * (table['point'].nunique() > 1)}: {how}."
    if (lost := lost_targets(study)).empty:
        return [found]
    is_cut = (study.runs["lost_target_count"] > MOST_NAMED).any()
    first = f" Only each run's first {MOST_NAMED} are counted." * bool(is_cut)
    return [found, f"Lost most often, of {count(int(table['runs'].sum()), 'run')}: {losses_text(lost)}.{first}"]


def contradictions(study: StudyFindings) -> Iterator[str]:
    """For the audit: where these columns disagree with the rest of their row."""
    runs = completed(study.runs)
    if "ended_by" not in runs:
        return
    cause, is_cut = runs["ended_by"].astype(object), runs["censored"].astype(bool)
    named = runs["lost_targets"].astype(object).fillna("").map(lambda cell: len(next(csv.reader([cell]), [])))
    cut_by = runs["end_reason"].astype(object).mask(is_endless(runs), "endless")
    to_name = runs["lost_target_count"].clip(upper=MOST_NAMED)
    rules = {
        "ended_by does not fit censored and end_reason": (cause == cut_by).where(is_cut, cause.isin(list(LOSSES))),
        "ended_by does not fit cover_existed": (cause == "gave_up") == gave_up(runs),
        "lost_targets does not fit lost_target_count": (named == 0) | (named == to_name),
    }
    for complaint, holds in rules.items():
        for run in runs[~holds.astype(bool)].head(1).itertuples():
            yield f"runs.csv, point {run.point}, solver {run.solver}, replication {run.replication}: {complaint}."
