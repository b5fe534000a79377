"""The comparison as a table for people: as text cells, as Markdown and as LaTeX."""

import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from dsnsim.core.wording import count, data_unit, duration, time_unit
from dsnsim.study.digits import decimals, decimals_of_means, fixed, p_text, short_of_100
from dsnsim.study.findings import StudyFindings, measure_of, points_of, ranked, rules_of
from dsnsim.study.labels import key_label, value_text
from dsnsim.study.markup import in_latex, in_markdown, latex_row, markdown_rows, tabular
from dsnsim.study.measures import UPKEEP, completed, own_availability
from dsnsim.study.statistics import ROUNDING

_HEADER_LETTERS = 8


class Named(NamedTuple):
    """A statistical test, in a header and in a sentence."""

    header: str
    name: str


TESTS = {
    "t": Named("t-test", "the paired t-test"),
    "widened t": Named("widened t", "the widened t-test"),
    "wilcoxon": Named("Wilcoxon", "Wilcoxon's signed-rank test"),
    "sign": Named("sign test", "the sign test"),
}


class TextColumn(NamedTuple):
    """A header and its cells, as text."""

    header: str
    values: list[str]
    intervals: list[str] | None = None  # what follows each value, so that the two can line up apart
    is_text: bool = False

    def joined(self) -> list[str]:
        intervals = self.intervals or [""] * len(self.values)
        return [f"{value} {rest}" if rest else value for value, rest in zip(self.values, intervals, strict=True)]


def unit_of(study: StudyFindings) -> tuple[str, float]:
    """The unit of the measure, and what to divide by."""
    other = {"active": ("sensors", 1.0), "availability": ("%", 0.01)}
    other["delivered"] = data_unit(study.comparison["mean"].max())
    return other.get(study.metric) or time_unit(study.comparison["mean"].max())


def _interval(low: float, high: float, places: int) -> str:
    if math.isnan(low):
        return ""
    return "(all equal)" if low == high or math.isinf(high) else f"({fixed(low, places)} to {fixed(high, places)})"


def _estimates(header: str, figures: pd.DataFrame, least_places: int = 0) -> TextColumn:
    """`figures` has a value, its low and its high."""
    values, lows, highs = figures.to_numpy(float).T
    places = max(least_places, decimals(values, lows, highs))
    intervals = [_interval(low, high, places) for low, high in zip(lows, highs, strict=True)]
    return TextColumn(header, [fixed(value, places) for value in values], intervals if any(intervals) else None)


def _figures(header: str, values: pd.Series, places: int | None = None, suffix: str = "") -> TextColumn:
    places = decimals(values) if places is None else places
    return TextColumn(header, [(text := fixed(value, places)) and text + suffix for value in values])


def _shares(header: str, shares: pd.Series, places: int) -> TextColumn:
    return _figures(header, 100 * shares, short_of_100(100 * shares, places), "%")


def _over_span(title: str, table: pd.DataFrame) -> str:
    """A table travels without its notes."""
    spans_s = table["availability_span_s"].dropna().unique()
    return f"{title} over {duration(spans_s[0])}" if len(spans_s) == 1 and spans_s[0] else title


def shows_availability(study: StudyFindings, table: pd.DataFrame) -> bool:
    """Beside another metric. Where every run was covered until it ended, it would only repeat the lifetime."""
    if study.metric == "availability" or not len(good := completed(study.runs)):
        return False
    return bool(table["blind_s"].any() or own_availability(good).between(ROUNDING, 1 - ROUNDING).any())


def _times(title: str, times_s: pd.Series, unit: tuple[str, float], at_least: pd.Series | None = None) -> TextColumn:
    column = _figures(f"{title}, {unit[0]}", times_s / unit[1])
    bounds = [False] * len(times_s) if at_least is None else at_least
    texts = [
        "endless" if text == "inf" else f"≥ {text}" if is_bound else text
        for text, is_bound in zip(column.values, bounds, strict=True)
    ]
    return column._replace(values=texts)


def _counts(table: pd.DataFrame, headers: dict[str, str]) -> Iterator[TextColumn]:
    return (_figures(header, table[name], 0) for name, header in headers.items() if table[name].any())


def _p_values(header: str, p_values: pd.Series) -> TextColumn:
    return TextColumn(header, [p_text(p_value) for p_value in p_values])


def _test_columns(table: pd.DataFrame) -> Iterator[TextColumn]:
    """The header names the test, unless the rows differ in it."""
    tests = [TESTS[test].header if test in TESTS else "" for test in table["test"]]
    used = set(tests) - {""}
    yield _p_values(f"p, {min(used)}" if len(used) == 1 else "p", table["p_value"])
    yield _p_values("Adjusted p", table["p_adjusted"])
    if len(used) > 1:
        yield TextColumn("Test", tests, is_text=True)


def _is_restricted(study: StudyFindings, table: pd.DataFrame) -> bool:
    return study.metric != "availability" and bool(table["metric"].str.startswith("restricted").any())


def _metric_title(study: StudyFindings, table: pd.DataFrame) -> str:
    title = measure_of(study).title
    if study.metric == "availability":
        return _over_span(title, table)
    return f"Restricted mean {title.lower()}" if _is_restricted(study, table) else title


def _ranking_columns(study: StudyFindings, table: pd.DataFrame) -> Iterator[TextColumn]:
    (unit, scale), title = unit_of(study), _metric_title(study, table)
    header = title if study.mode == "solve" else f"{title}, {unit}"
    figures = table[["mean", "low", "high"]] / scale
    means = _estimates(header, figures, short_of_100(figures[["mean", "low"]], 0) if unit == "%" else 0)
    yield means._replace(header=f"{header} (95% interval)") if means.intervals else means
    if _is_restricted(study, table):
        yield _figures(f"Up to, {unit}", table["restricted_to_s"] / scale)
    differences = table[["difference", "difference_low", "difference_high"]] / scale
    against = f"Against {study.baseline}" + (", points" if unit == "%" else "")
    yield _estimates(against, differences, least_places=decimals(*figures.to_numpy(float).T))
    yield from _test_columns(table)


def _life_columns(study: StudyFindings, table: pd.DataFrame) -> Iterator[TextColumn]:
    is_blind = table["blind_s"].any()
    if is_blind:
        unit = time_unit(table["lifetime_s"].max()) if study.metric == "availability" else unit_of(study)
        for name, title in (("lifetime_s", "Lifetime"), ("covered_s", "Covered")):
            if name != measure_of(study).column and table[name].notna().any():
                yield _times(title, table[name], unit, at_least=table["censored"] > 0)
        yield _times("Blind in gaps", table["blind_s"], unit)
    if shows_availability(study, table):
        yield _shares(_over_span("Available", table), table["availability"], 2)
    yield _figures("Of ceiling", 100 * table["ceiling_share"], 1, "%")
    if "expected_ceiling_share" in table:
        yield _figures("Of expected ceiling", 100 * table["expected_ceiling_share"], 1, "%")
    for name, title in UPKEEP.items():
        if name in table:
            yield _figures(title, table[name], 0 if (table[name].dropna() % 1 == 0).all() else 1)
    if "recharges" in table and table["recharges"].any():
        yield _figures("Recharges", table["recharges"], 0 if (table["recharges"].dropna() % 1 == 0).all() else 1)
    if table["misses"].any():
        yield _figures("Misses per run", table["misses"], decimals(table["misses"], digits=2))
    yield from _counts(table, {"metric_censored": "Censored", "endless": "Endless", "never_covered": "Never covered"})
    yield from _counts(table, {"gave_up": "Gave up"})


def _gathering_columns(study: StudyFindings, table: pd.DataFrame) -> Iterator[TextColumn]:
    """A death that some run did not reach has no plain mean, and is left blank."""
    longest_s = table[["first_death_s", "half_death_s"]].max().max()
    for name, title in rules_of(study)[0].purpose.columns.items():
        if name != measure_of(study).column and table[name].notna().any():
            unit, scale = data_unit(table[name].max()) if name == "delivered_bits" else time_unit(longest_s)
            if name.endswith("_s") and measure_of(study).column.endswith("_s"):
                unit, scale = unit_of(study)
            yield _figures(f"{title}, {unit}", table[name] / scale)
    if not rules_of(study)[0].failure_kinds:
        yield _figures("First death, of ceiling", 100 * table["ceiling_share"], 1, "%")
    yield from _counts(table, {"metric_censored": "Censored"})


def key_columns(study: StudyFindings, table: pd.DataFrame) -> Iterator[TextColumn]:
    points = points_of(study)
    for key in study.vary:
        words, unit = key_label(study, key)
        yield TextColumn(words, [value_text(points[point][key], unit) for point in table["point"]], is_text=True)


def _columns(study: StudyFindings) -> Iterator[TextColumn]:
    table, purpose = ranked(study), rules_of(study)[0].purpose
    yield TextColumn(purpose.entrant, list(table["solver"]), is_text=True)
    yield from key_columns(study, table)
    yield _figures("Runs", table["runs"], 0)
    yield from _ranking_columns(study, table)
    if study.mode == "lifetime":
        yield from (_life_columns if purpose.has_targets else _gathering_columns)(study, table)
    else:
        yield _shares("Satisfied", table["satisfied"], 0)
        yield _figures("QBI", table["qbi"], short_of_100(100 * table["qbi"], 2) + 2)
    yield from _counts(table, {"errors": "Errors"})
    if purpose.only_solver is None:
        yield _figures("Solver time, s", table["solver_s"], decimals(table["solver_s"], digits=2))


def columns(study: StudyFindings) -> list[TextColumn]:
    """The ranked rows, column by column; those with nothing to say are left out."""
    return [column for column in _columns(study) if any(column.values)]


def pair_columns(study: StudyFindings) -> list[TextColumn]:
    """Every two solvers. With only two and no censoring, the comparison has said it all."""
    table, (unit, scale) = study.pairs, unit_of(study)
    if len(study.solvers) < 3 and table["log_rank_p"].isna().all():
        return []
    difference = f"{_metric_title(study, ranked(study))}: one minus other, {'points' if unit == '%' else unit}"
    found = [
        *key_columns(study, table),
        *(TextColumn(name.capitalize(), list(table[name]), is_text=True) for name in ("one", "other")),
        _figures(difference, table["difference"] / scale, decimals(table["difference"] / scale, digits=3)),
        *_test_columns(table),
        TextColumn("Better", list(table["better"].fillna("undecided")), is_text=True),
        _p_values("p, log-rank", table["log_rank_p"]),
        _p_values("Adjusted log-rank p", table["log_rank_p_adjusted"]),
    ]
    return [column for column in found if any(column.values)]


def spread_columns(study: StudyFindings) -> list[TextColumn]:
    """Each solver's mean ± SD, and Friedman's test."""
    table, (unit, scale) = ranked(study), unit_of(study)
    if table[["sd", "mean_rank"]].isna().all(axis=None):
        return []
    figures = table[["mean", "sd", "low", "high"]] / scale
    mean, sd, places = figures["mean"], figures["sd"], decimals_of_means(figures, unit)
    is_censored = sd.isna() & (table["runs"] > 1)
    spreads = [
        "(censored)" if cut else (text := fixed(each, places)) and f"± {text}"
        for each, cut in zip(sd, is_censored, strict=True)
    ]
    is_first = ~table["point"].duplicated()
    found = [
        TextColumn(rules_of(study)[0].purpose.entrant, list(table["solver"]), is_text=True),
        *key_columns(study, table),
        _figures(f"{_metric_title(study, table)} ± SD, {unit}", mean, places)._replace(intervals=spreads),
        _figures("Mean rank", table["mean_rank"], 2),
        _figures("Friedman's χ²", table["friedman_chi2"].where(is_first), 2),
        _p_values("p, Friedman, not adjusted", table["friedman_p"].where(is_first)),
    ]
    return [column for column in found if any(column.values)]


def _padded(column: TextColumn) -> list[str]:
    if column.is_text:
        return column.values
    width = max(map(len, column.values))
    return column._replace(values=[value.rjust(width) for value in column.values]).joined()


def cells(study: StudyFindings) -> list[list[str]]:
    """A header and the rows, padded so that digits line up in a terminal."""
    return [list(row) for row in zip(*([column.header, *_padded(column)] for column in columns(study)), strict=True)]


def markdown(shown: list[TextColumn]) -> str:
    texts = [
        [in_markdown(column.header), "---" if column.is_text else "---:", *map(in_markdown, column.joined())]
        for column in shown
    ]
    return markdown_rows(list(zip(*texts, strict=True)))


def _latex_column(column: TextColumn) -> tuple[str, list[str]]:
    """Its alignment and its cells. Intervals get a column of their own, so that the values' digits line up."""

    def figure(text: str) -> str:
        return in_latex(text.replace("-", "−"))

    # On one line the headers would make the table twice as wide as its figures.
    width = max(_HEADER_LETTERS, *map(len, column.joined()))
    words = column.header.replace("95% ", "95%\N{NO-BREAK SPACE}")
    lines = textwrap.wrap(words, width, break_long_words=False, break_on_hyphens=False)
    header = r"\\".join(map(in_latex, lines))
    if len(lines) > 1:
        header = rf"\begin{{tabular}}[b]{{@{{}}{'l' if column.is_text else 'c'}@{{}}}}{header}\end{{tabular}}"
    if column.is_text:
        return "l", [header, *map(in_latex, column.values)]
    if column.intervals is None:
        return "r", [header, *map(figure, column.values)]
    pairs = (f"{figure(value)} & {figure(rest)}" for value, rest in zip(column.values, column.intervals, strict=True))
    return "r@{~}l", [rf"\multicolumn{{2}}{{c}}{{{header}}}", *pairs]


def latex(study: StudyFindings) -> str:
    """A tabular that needs the booktabs package."""
    alignments, texts = zip(*map(_latex_column, columns(study)), strict=True)
    header, *rows = map(latex_row, zip(*texts, strict=True))
    tests = ranked(study)["p_adjusted"].count()
    family = f"% Adjusted p is Benjamini and Yekutieli's, over the {count(tests, 'test')} in this table."
    return tabular("".join(alignments), [header], rows, [family] if tests else [])
