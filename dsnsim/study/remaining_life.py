"""The life that is left to one network, for a planner: the range in which it will fall, and its chance of lasting."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.units import YEAR_S
from dsnsim.core.wording import count, long_time_unit
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study.findings import StudyFindings, compared_by, points_of, ranked, rules_of
from dsnsim.study.labels import place_text
from dsnsim.study.measures import completed, possible, times_of
from dsnsim.study.statistics import ROUNDING
from dsnsim.study.survival import survival_band

Row = tuple[str, str]

_TITLES = {"lifetime": "Remaining life", "covered": "Remaining covered time", "half_death": "Time until half are dead"}
_TAIL = 0.05  # of the lives, on each side of the range
_FEWEST_FOR_A_RANGE = 19  # one more life falls between the least and the greatest of these 9 times in 10
_STEADY_RUNS = 100
_MOST_CHANCES = 5
_MOST_ROWS = 8


class Lives:
    """One solver's lives at one point, by Kaplan and Meier."""

    def __init__(self, lives_s: Floats, censored: Bools) -> None:
        self.runs = len(lives_s)
        self.time_s, self.share, self.low, self.high = survival_band(lives_s, censored)
        is_cut = censored[lives_s == lives_s.max()].any()
        self.known_s = float(lives_s.max()) if is_cut else math.inf  # the curve is unknown from there on
        self.unit = long_time_unit(self.time_s[-1])

    def quantile_s(self, ended: float) -> float:
        """When that share has ended. Infinite if it never does, and NaN if the runs were cut before."""
        reached = self.time_s[self.share <= 1 - ended + ROUNDING]
        return float(reached[0]) if len(reached) else math.inf if math.isinf(self.known_s) else math.nan

    def text(self, time_s: float) -> str:
        if math.isnan(time_s):
            return f"over {self.text(self.known_s)}"
        value = float(f"{time_s / self.unit[1]:.3g}")
        return "endless" if math.isinf(time_s) else f"{value:,.15g} {self.unit[0]}"

    def range_text(self) -> str:
        early_s, late_s = self.quantile_s(_TAIL), self.quantile_s(1 - _TAIL)
        if self.runs < _FEWEST_FOR_A_RANGE:
            return f"{count(self.runs, 'run')} cannot tell its range: use --runs 200"
        if not math.isfinite(early_s):
            return f"19 in 20 lives are {self.text(early_s)}"
        if not math.isfinite(late_s):
            return f"19 in 20 lives reach {self.text(early_s)}, and the longest are {self.text(late_s)}"
        return f"9 in 10 lives fall between {self.text(early_s)} and {self.text(late_s)}"

    def chances(self) -> Iterator[str]:
        """Of reaching round times, up to the first that hardly any run does."""
        last = min(self.known_s, self.time_s[-1]) / self.unit[1]
        steps = [step * 10.0**power for power in range(-3, 10) for step in (1, 2, 3, 5)]
        steps = [step for step in steps if step <= last * (1 + ROUNDING)]
        times_s = np.array(steps) * self.unit[1]
        places = np.searchsorted(self.time_s, times_s * (1 - ROUNDING)) - 1
        is_likely = self.share[places] >= _TAIL
        for time_s, place in list(zip(times_s[is_likely], places[is_likely], strict=True))[-_MOST_CHANCES:]:
            low, high = math.floor(100 * self.low[place]), math.ceil(100 * self.high[place])
            share = 1 if self.share[place] == 1 else min(self.share[place], 0.99)
            yield f"{self.text(time_s)}: {share:.0%} ({low} to {high})"


def _metric(study: StudyFindings) -> str | None:
    """The study's own, if that is a time. None unless the study is about one network's future."""
    rules = rules_of(study)
    is_one_field = rules[0].deployment_seed is not None and len(study.comparison) == 1
    if study.mode != "lifetime" or not (is_one_field or any(each.is_running for each in rules)):
        return None
    return {"availability": "first_gap", "delivered": "half_death"}.get(study.metric, study.metric)


def _each(study: StudyFindings, metric: str) -> Iterator[tuple[int, str, Lives]]:
    for (point, solver), own in completed(study.runs).groupby(["point", "solver"], sort=False):
        lives_s, censored, _ = times_of(own, metric)
        yield point, solver, Lives(lives_s.to_numpy(float), censored.to_numpy(bool))


def tables(study: StudyFindings) -> dict[str, pd.DataFrame]:
    """The survival curves, by their file's name."""
    if (metric := _metric(study)) is None:
        return {}
    curves = []
    for point, solver, lives in _each(study, metric):
        times = {"time_s": lives.time_s, "time_yr": lives.time_s / YEAR_S}
        shares = {"surviving": lives.share, "low": lives.low, "high": lives.high}
        curve = pd.DataFrame({"solver": solver, "point": point, "metric": MEASURES[metric].column, **times, **shares})
        curves.append(curve.drop_duplicates("time_s", keep="last").round(dict.fromkeys(shares, 6)))
    return {"survival.csv": pd.concat(curves)} if curves else {}


def headline(study: StudyFindings) -> list[Row]:
    """In full for one solver at one point, and a row for each of a few."""
    if (metric := _metric(study)) is None or not (each := list(_each(study, metric))):
        return []
    title = _TITLES.get(metric, f"Time to the {MEASURES[metric].title.lower()}")
    title = title if rules_of(study)[0].is_running or metric not in ("lifetime", "covered") else MEASURES[metric].title
    runs, rows = completed(study.runs), list[Row]()
    for point, solver, lives in each[:_MOST_ROWS]:
        own = runs[(runs["point"] == point) & (runs["solver"] == solver)]
        is_random = possible(MEASURES[metric].column, own, rules_of(study)[point]).is_random
        median = lives.text(lives.quantile_s(0.5))
        text = f"median {median}; {lives.range_text()}" if is_random else f"{median}, the same in every run"
        if len(each) == 1:
            return [(title, text), *(_in_full(study, metric, lives) if is_random else ())]
        place = f" ({place_text(study, points_of(study)[point])})" if study.vary else ""
        rows.append(("" if rows else title, f"{solver}{place}: {text}"))
    return rows + [("", f"and {len(each) - len(rows):,} more, whose curves are in survival.csv")] * (
        len(each) > len(rows)
    )


def _in_full(study: StudyFindings, metric: str, lives: Lives) -> Iterator[Row]:
    if chances := "; ".join(lives.chances()):
        yield "Chance of lasting", chances
    row: Any = (ranked(study) if metric == study.metric else compared_by(study, metric)).iloc[0]
    mean = lives.text(row["mean"])
    mean += "" if math.isnan(row["low"]) else f" ({lives.text(row['low'])} to {lives.text(row['high'])})"
    mean += "" if math.isnan(row["restricted_to_s"]) else f", counting only up to {lives.text(row['restricted_to_s'])}"
    yield "Mean", mean
    rough = " With so few, the range is rough too." * (_FEWEST_FOR_A_RANGE <= lives.runs < _STEADY_RUNS)
    yield (
        "From",
        (
            f"{count(lives.runs, 'run')} of {study.solvers[0]}. Brackets are 95% confidence intervals, which more runs "
            f"narrow; they are not the range of the life.{rough}"
        ),
    )


def deployment_notes(study: StudyFindings) -> list[str]:
    """Whether the replications share a field. Nothing is said where no part of it is drawn."""
    rules = rules_of(study)
    if "deployment_seed" in study.vary:
        return ["Each point keeps one field for all its replications."]
    if (seed := rules[0].deployment_seed) is not None:
        return [f"Every replication is on one field, that of seed {seed}, so the results are for that field alone."]
    if not any(each.has_fresh_sites for each in rules):
        return []
    if rules[0].is_running:
        return ['Each replication draws anew what the files leave open. To keep it, set study.deployment = "fixed".']
    return ["Each replication draws a fresh field."]
