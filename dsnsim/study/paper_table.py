"""A paper's table: one figure of the runs, with the swept keys down and the solvers across, or the other way."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import count, time_unit
from dsnsim.study.digits import decimals_of_means, fixed
from dsnsim.study.findings import StudyFindings, ranked, rules_of
from dsnsim.study.labels import key_label, value_text
from dsnsim.study.markup import in_latex, in_markdown, latex_row, markdown_paragraph, markdown_rows, tabular
from dsnsim.study.means import column_of, means_of, whose_mean
from dsnsim.study.prose import horizon_text
from dsnsim.study.quantities import COSTS, direction_of, title_of, unit_for
from dsnsim.study.statistics import ROUNDING

Names = str | Sequence[str] | None
_SOLVER = "solver"
_CENSORED, _PARTIAL, _FEWER = "†", "‡", "§"


class Cell(NamedTuple):
    """One solver at one point."""

    mean: str = "–"
    spread: str = ""
    marks: str = ""
    is_best: bool = False


class PaperTable(NamedTuple):
    """A table as plain text, before it is Markdown or LaTeX."""

    title: str  # the quantity and its unit
    stubs: list[str]  # the headers of the columns that name a row
    across: str  # the keys whose values head the other columns
    heads: list[str]
    rows: list[tuple[list[str], list[Cell]]]
    notes: list[str]


def _named(study: StudyFindings, argument: str, names: Names) -> list[str]:
    known = [_SOLVER, *study.vary]
    listed = [] if names is None else list(names) if isinstance(names, list | tuple) else [names]
    for name in listed:
        if name not in known:
            hint = (
                "Name a figure of the runs with metric=." if str(name) in study.runs else suggestion(str(name), known)
            )
            varied = f"a key that the study varies ({', '.join(study.vary) or 'it varies none'})"
            raise InputError(f'{argument}="{name}" is neither "solver" nor {varied}. {hint}')
    return list(map(str, listed))


def _arranged(study: StudyFindings, rows: Names, columns: Names) -> tuple[list[str], list[str]]:
    """What is named on neither side gets a place too, so that no run is averaged away."""
    down, across = _named(study, "rows", rows), _named(study, "columns", columns)
    if twice := [name for name in down + across if (down + across).count(name) > 1]:
        raise InputError(f'"{twice[0]}" is named twice in rows and columns. Name it once.')
    rest = [name for name in (*study.vary, _SOLVER) if name not in down + across]
    if columns is None and rest and len(down + rest) > 1:
        across = [rest.pop()]
    return down + rest, across


def _partial_covers(study: StudyFindings, column: str, table: pd.DataFrame) -> tuple[Any, Any]:
    """Which rows save by leaving demand unmet, and which serve as well as any at their point."""
    if study.mode != "solve" or column not in COSTS:
        return False, True
    service = ranked(study).set_index(["point", "solver"])[["satisfied", "qbi"]]
    is_level = ((service - service.groupby("point").transform("first")).abs() <= ROUNDING).all(axis=1)
    rows = pd.MultiIndex.from_frame(table[["point", "solver"]])
    return (service["satisfied"] < 1)[rows].to_numpy(), is_level[rows].to_numpy()


def _cells(study: StudyFindings, column: str, table: pd.DataFrame, unit: tuple[str, float]) -> dict[Any, Cell]:
    """The best is the best as shown, so that equal figures are all bold."""
    figures = table[["mean", "sd", "low", "high"]] / unit[1]
    mean, sd, low, high = figures.to_numpy(float).T
    places = decimals_of_means(figures, unit[0])
    is_partial, may_win = _partial_covers(study, column, table)
    merit = pd.Series([direction_of(column) * round(value, places) for value in mean.tolist()], table.index)
    merit = merit.where(pd.Series(may_win, table.index))
    has_rivals = table.groupby("point")["mean"].transform("size") > 1
    table = table.assign(
        is_best=(merit == merit.groupby(table["point"]).transform("max")) & has_rivals & bool(direction_of(column)),
        is_partial=is_partial,
        is_fewer=table["runs"] < table["runs"].max(),
    )
    cells = {}
    for place, row in enumerate(table.itertuples()):
        spread = "" if math.isnan(sd[place]) else f"± {fixed(sd[place], places)}"
        if row.is_bound and low[place] < high[place]:
            spread = f"({fixed(low[place], places)}–{fixed(high[place], places)})"
        marks = _CENSORED * row.is_bound + _PARTIAL * row.is_partial + _FEWER * row.is_fewer
        cells[row.point, row.solver] = Cell(fixed(mean[place], places), spread, marks, row.is_best)
    return cells


def _notes(
    study: StudyFindings, column: str, table: pd.DataFrame, unit: tuple[str, float], cells: list[Cell]
) -> Iterator[str]:
    """A table travels without its page."""
    marks, spreads = "".join(cell.marks for cell in cells), "".join(cell.spread for cell in cells)
    runs, whose = int(table["runs"].max()), whose_mean(study, column)
    what = f"Mean{' ± SD' * ('±' in spreads)} of {count(runs, 'run')}" if runs > 1 else "One run"
    yield f"{what}{f' ({whose})' if whose else ''}."
    if column == "availability" and (spans_s := table["availability_span_s"]).max() > 0:
        yield f"As a share of {horizon_text(spans_s, time_unit(spans_s.max()))}."
    if any(cell.is_best for cell in cells):
        best = "highest" if direction_of(column) > 0 else "lowest"
        among = " of those that cover best" * (_PARTIAL in marks)
        yield f"Bold: the {best} mean{among}{' in each setting' * (table['point'].nunique() > 1)}, significant or not."
    if _CENSORED in marks:
        horizons_s = table["restricted_to_s"][table["is_bound"]]
        mean = "mean of the runs as they stood"
        if horizons_s.notna().any():
            mean = f"Kaplan–Meier mean up to {horizon_text(horizons_s, unit)}"
        interval = ", with its 95% interval" * ("(" in spreads)
        yield f"{_CENSORED} Censored: the {mean}{interval}. The true mean may be far higher."
    if _PARTIAL in marks:
        yield f"{_PARTIAL} Some runs left demand unmet."
    if _FEWER in marks:
        yield f"{_FEWER} Of fewer runs: the others raised an error or have no such figure."
    if Cell() in cells:
        yield "A dash: no run has this figure."


def paper_table(
    study: StudyFindings, rows: Names = None, columns: Names = None, metric: str | None = None
) -> PaperTable:
    down, across = _arranged(study, rows, columns)
    column = column_of(study, metric)
    table = means_of(study, column).dropna(subset="mean")
    if table.empty:
        raise InputError(f'No run of the study has a value of "{metric or study.metric}". Choose another metric.')
    unit = unit_for(column, table["mean"].max())
    cells = _cells(study, column, table, unit)
    labels = {key: key_label(study, key) for key in study.vary}
    words = {_SOLVER: rules_of(study)[0].purpose.entrant} | {key: label.words for key, label in labels.items()}
    texts = {key: [value_text(value, labels[key].unit) for value in values] for key, values in study.vary.items()}
    texts[_SOLVER] = study.solvers
    numbers = {places: point for point, places in enumerate(_places(texts, list(study.vary)))}

    def cell_at(places: tuple[int, ...]) -> Cell:
        at = dict(zip(down + across, places, strict=True))
        return cells.get((numbers[tuple(at[key] for key in study.vary)], study.solvers[at[_SOLVER]]), Cell())

    def named(names: list[str], places: tuple[int, ...]) -> list[str]:
        return [texts[name][place] for name, place in zip(names, places, strict=True)]

    body = [
        (named(down, row), [cell_at(row + each) for each in _places(texts, across)]) for row in _places(texts, down)
    ]
    return PaperTable(
        title_of(column) + (f" ({unit[0]})" if unit[0] not in ("", "count", "index") else ""),
        [words[name] for name in down],
        "; ".join(words[name] for name in across if name != _SOLVER),
        ["; ".join(named(across, each)) for each in _places(texts, across)] if across else [],
        body,
        list(_notes(study, column, table, unit, [cell for _, row in body for cell in row])),
    )


def _places(texts: dict[str, list[str]], names: list[str]) -> Iterator[tuple[int, ...]]:
    return itertools.product(*(range(len(texts[name])) for name in names))


def markdown(table: PaperTable) -> str:
    def text(cell: Cell) -> str:
        return f"{f'**{cell.mean}**' if cell.is_best else cell.mean}{cell.marks} {cell.spread}".strip()

    heads = [f"{table.across}: {head}" if table.across else head for head in table.heads] or [table.title]
    rule = ["---"] * len(table.stubs) + ["---:"] * len(heads)
    body = [[*map(in_markdown, names), *map(text, cells)] for names, cells in table.rows]
    rows = markdown_rows([list(map(in_markdown, table.stubs + heads)), rule, *body])
    return f"{rows}\n{markdown_paragraph(' '.join([f'{table.title}.', *table.notes]))}"


def _latex_cells(cells: Sequence[Cell]) -> list[str]:
    """Of one column. A digit is half an em wide, so padding on either side lines up the means."""
    before, after = max(len(cell.mean) for cell in cells), max(len(cell.marks + cell.spread) for cell in cells)
    texts = []
    for cell in cells:
        mean = in_latex(cell.mean.replace("-", "−"))
        marks = "".join(in_latex(mark).strip("$") for mark in cell.marks)
        text = (rf"\textbf{{{mean}}}" if cell.is_best else mean) + (f"$^{{{marks}}}$" if marks else "")
        left, right = (r"\enspace " * lack for lack in (before - len(cell.mean), after - len(cell.marks + cell.spread)))
        texts.append(left + f"{text} {in_latex(cell.spread)}".strip() + right.strip())
    return texts


def latex(table: PaperTable) -> str:
    stubs, across = len(table.stubs), len(table.heads) or 1
    head = [latex_row([in_latex(text) for text in table.stubs + (table.heads or [table.title])])]
    for text in filter(None, (table.across, table.title) if table.heads else ()):
        spanning = rf"\multicolumn{{{across}}}{{c}}{{{in_latex(text)}}}"
        head = [latex_row([""] * stubs + [spanning]), rf"\cmidrule(lr){{{stubs + 1}-{stubs + across}}}", *head]
    columns = [_latex_cells(cells) for cells in zip(*(cells for _, cells in table.rows), strict=True)]
    body: list[str] = []
    for number, ((names, _), *cells) in enumerate(zip(table.rows, *columns, strict=True)):
        if number and names[:-1] != table.rows[number - 1][0][:-1]:
            body.append(r"\addlinespace")
        body.append(latex_row([*map(in_latex, names), *cells]))
    lines = textwrap.wrap(" ".join(table.notes), max(_characters_across(table), 36))
    foot = [latex_row([rf"\multicolumn{{{stubs + across}}}{{l}}{{\footnotesize {in_latex(line)}}}"]) for line in lines]
    return tabular("l" * stubs + "c" * across, head, body, foot)


def _characters_across(table: PaperTable) -> int:
    """About so many of the notes' small letters fit under the table without widening it."""
    rows = [[*names, *(f"{cell.mean} {cell.spread}" for cell in cells)] for names, cells in table.rows]
    columns = zip(table.stubs + (table.heads or [table.title]), *rows, strict=True)
    return int(1.15 * sum(max(map(len, column)) + 2 for column in columns))
