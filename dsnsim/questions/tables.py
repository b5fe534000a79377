"""An answer's headline and table, as the terminal and the page show them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from dsnsim.core.wording import duration, figure, percent
from dsnsim.questions.designing import Design
from dsnsim.questions.goal import Goal
from dsnsim.questions.prose import END_OF_RANGE
from dsnsim.questions.sizing import Sizing
from dsnsim.results.outlook import DOES_NOT_LAST

_ADDED: dict[str, tuple[str, Callable[[Any], str]]] = {
    "id": ("Site", str),
    "x": ("x (m)", "{:,.1f}".format),
    "y": ("y (m)", "{:,.1f}".format),
    "lat": ("Latitude", "{:.6f}".format),
    "lon": ("Longitude", "{:.6f}".format),
    "device": ("Device", str),
    "heading": ("Heading", "{:.1f}°".format),
    "cost": ("Cost", figure),
}


class AnswerTable(NamedTuple):
    """An answer's title and rows, as text."""

    title: str
    header: list[str]
    rows: list[list[str]]


def title_of(answer: Sizing | Design) -> str:
    but = f", but the charge {DOES_NOT_LAST}" * (DOES_NOT_LAST in answer.explanation)
    if isinstance(answer, Sizing):
        shown = answer._key_range.text(answer._shown[answer.nearest])
        shown += f" (only {END_OF_RANGE})" * (END_OF_RANGE in answer.explanation)
        return f"{answer.key}: the goal is out of reach" if answer.value is None else f"{answer.key} = {shown}{but}"
    return answer.explanation.partition(". ")[0].removesuffix(".") + but


def table_of(answer: Sizing | Design) -> AnswerTable:
    if isinstance(answer, Sizing):
        rows = [
            [answer._key_range.text(answer._shown[row.value]), f"{row.runs:,}", f"{round(row.chance * row.runs):,}"]
            for row in answer.tried.itertuples()
        ]
        header = [answer.key, "Runs", "Met the goal"]
        if answer.exact:
            header.append("Reached")
            for cells, row in zip(rows, answer.tried.itertuples(), strict=True):
                cells.append(_reached(answer._goal, row.attained, bool(row.chance)))
        return AnswerTable("What the search tried", header, rows)
    names = [name for name in _ADDED if name in answer.added and answer.added[name].notna().any()]
    columns = [answer.added[name].astype(object).map(_ADDED[name][1], na_action="ignore").fillna("") for name in names]
    rows = [[str(rank), *row] for rank, row in enumerate(zip(*columns, strict=True), 1)]
    return AnswerTable("The additions, in order of worth", ["Rank", *(_ADDED[name][0] for name in names)], rows)


def _reached(goal: Goal, attained: float, is_met: bool) -> str:
    """A run stops once it has met the goal. A miss is rounded down, so that it never reads as the goal."""
    if goal.availability is None:
        return f"{'at least' if is_met else percent(attained) + ' of'} {duration(goal.time_s)}"
    if is_met:
        return f"at least {percent(goal.availability, 6)}"
    return f"{math.floor(1e4 * attained * goal.availability + 1e-9) / 100:g}%"
