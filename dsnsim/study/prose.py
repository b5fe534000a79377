"""The comparison in words: how to read its table, and what each difference shows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.wording import count, duration, figure, listing, percent, time_unit
from dsnsim.study import endings
from dsnsim.study.digits import decimals, fixed, p_equals, p_text
from dsnsim.study.findings import StudyFindings, measure_of, methods_of, points_of, ranked, rules_of
from dsnsim.study.labels import place_text
from dsnsim.study.measures import has_hours, is_unknown, known_until, observe
from dsnsim.study.remaining_life import deployment_notes
from dsnsim.study.statistics import SIGNIFICANT, mostly_agree
from dsnsim.study.tables import shows_availability, unit_of


def horizon_text(horizons_s: Any, unit: tuple[str, float]) -> str:
    """One horizon, or the span of several, in the unit of the figures beside it."""
    least, most = (f"{figure(end(horizons_s) / unit[1])} {unit[0]}" for end in (np.nanmin, np.nanmax))
    return least if least == most else f"between {least} and {most}, by point"


def _availability_notes(study: StudyFindings, table: pd.DataFrame) -> Iterator[str]:
    if not methods_of(study).shares_one_span and study.metric != "availability":
        yield "Available is the covered share of each whole run, with any time after its lifetime."
        return
    horizons_s = pd.Series([rules.horizon_s for rules in rules_of(study)], dtype=float)
    demanded = "the demanded time in " if has_hours(study.runs) else ""
    if horizons_s.notna().any():
        horizon = horizon_text(horizons_s, time_unit(horizons_s.max()))
        yield (
            f"Availability is the covered share of {demanded}the horizon ({horizon}); "
            "a network that is lost counts as uncovered for the rest of it."
        )
    open_span_s = table["availability_span_s"][table["point"].isin(horizons_s.index[horizons_s.isna()])].max()
    if horizons_s.isna().any() and not methods_of(study).shares_one_span:
        yield (
            f"With no stop.horizon, availability is a share of {demanded}each run's own length, "
            "so a short life can score well. Set a horizon to compare over the same time."
        )
    elif open_span_s > 0:
        longest = f"{'twice ' * bool(table['endless'].any())}the study's longest finite life"
        yield (
            f"With no stop.horizon, availability is the covered share of {demanded}one span for all: {longest} "
            f"({duration(open_span_s)}). Set a horizon to choose the span."
        )
    if study.runs["end_reason"].isin(["first_death", "round_limit"]).any():
        yield f"A run cut by a first death or the round limit counts with the share of {demanded}its own length."


def _restriction_notes(study: StudyFindings, table: pd.DataFrame) -> Iterator[str]:
    horizon = horizon_text(table["restricted_to_s"], unit_of(study))
    if not methods_of(study).allows_for_censoring:
        yield f"Every lifetime is cut at the earliest censoring ({horizon}), and an endless life counts as censored."
        return
    yield (
        "Some runs are censored or endless, so the means are Kaplan–Meier restricted means: "
        f"they count only up to a horizon ({horizon})."
    )
    observed = observe(study.runs, study.metric, rules_of(study))
    if endless := int(np.isinf(observed["value"]).sum()):
        yield (
            f"{count(endless, 'run')} came to a covered steady state and would go on for ever. "
            "The true mean is then infinite, and the restricted one grows with the horizon."
        )
    if early := int(is_unknown(observed).sum()):
        yield f"{count(early, 'run')} stopped before that horizon: each is assumed to fare like those that went on."
    limiting = {
        solver: None
        for _, point in observed.groupby("point")
        for solver, known_s in known_until(point).items()
        if known_s == point["horizon_s"].iloc[0] < point["value"].replace(math.inf, 0).max()
    }
    if limiting:
        yield (
            f"Nothing later is known of {listing(list(limiting))}, so what other solvers reached after it is left out. "
            "Choose another metric, or a stop rule that lets the runs go on."
        )


def _gathering_notes(study: StudyFindings) -> Iterator[str]:
    if rules_of(study)[0].has_radio:
        yield "Delivered data is what the sensors sensed while they had a route, however it was fused."
    if "cut_off_s" in study.runs and (names := list(study.runs["solver"][study.runs["cut_off_s"] > 0].unique())):
        yield f"Under {listing(names)} living sensors were cut off. They send nothing, so their deaths come late."


def _gave_up_notes(study: StudyFindings, table: pd.DataFrame) -> Iterator[str]:
    totals = table.groupby("solver", sort=False)[["gave_up", "runs"]].sum().astype(int).query("gave_up > 0")
    if len(totals):
        who = [f"{row.Index} in {row.gave_up:,} of {count(row.runs, 'run')}" for row in totals.itertuples()]
        yield (
            f"Gave up while a cover still existed: {listing(who)}. "
            "Those lives were ended by the solver, not by the network."
        )
    if "cover_existed" in study.runs:
        is_unsure = study.runs["cover_existed"].isna() & (study.runs["end_reason"] == "coverage_lost")
        if unsure := int(is_unsure.sum()):
            yield f"In {count(unsure, 'run')} it is unknown whether a cover still existed at the end."


def _coverage_notes(study: StudyFindings, table: pd.DataFrame) -> Iterator[str]:
    if table["blind_s"].any():
        yield "A lifetime runs to the last covered instant, so it includes the time blind in gaps."
    if shows_availability(study, table):
        yield from _availability_notes(study, table)
    if has_hours(study.runs):
        yield "Time in which nothing is demanded is neither covered nor blind, and is no part of any share."
    if never := int(table["never_covered"].sum()):
        where = "every mean of coverage or lifetime" if methods_of(study).chooses_metric else "the mean lifetime"
        yield f"{count(never, 'run')} never met the requirement: each counts as 0 in {where}."
        if methods_of(study).averages_in_service:
            yield "Means of power leave those out, and so does the share of the ceiling where the ceiling was 0."
    if "expected_ceiling_share" in table and table["expected_ceiling_share"].notna().any():
        yield (
            "Under failures no policy reaches either ceiling, so only part of the rest of 100% may be won. "
            "Judge a solver by others, such as planner."
        )
    yield from _stand_in_notes(study)
    yield from _gave_up_notes(study, table)


def _stand_in_notes(study: StudyFindings) -> Iterator[str]:
    for solver, runs in study.runs.groupby("solver", sort=False) if "stand_in" in study.runs else ():
        if len(rivals := runs["stand_in"].dropna()):
            yield (
                f"{solver} ran as {' or '.join(sorted(set(rivals)))} in {len(rivals):,} of {count(len(runs), 'run')}, "
                "where that did better than its plan in a dry run with no failures."
            )


def _lifetime_notes(study: StudyFindings, table: pd.DataFrame) -> Iterator[str]:
    yield f"Ranked by {measure_of(study).title.lower()}{', ' + study.metric_reason if study.metric_reason else ''}."
    if study.metric == "availability":
        yield from _availability_notes(study, table)
    elif table["restricted_to_s"].notna().any():
        yield from _restriction_notes(study, table)
    if study.metric == "delivered" and study.runs["end_reason"].isin(["first_death", "round_limit"]).any():
        yield "A run that was cut counts with what it had delivered by then."
    yield from _coverage_notes(study, table) if rules_of(study)[0].purpose.has_targets else _gathering_notes(study)


def _solve_notes(table: pd.DataFrame) -> Iterator[str]:
    yield "Ranked by the share of runs satisfied, then by QBI, then by the fewest active sensors."
    if (table["satisfied"] < 1).any():
        yield "The active sensors include those of partial covers, which are often smaller."


def _evidence_notes(study: StudyFindings, table: pd.DataFrame) -> Iterator[str]:
    if errors := int(table["errors"].sum()):
        yield f"{count(errors, 'run')} raised an error. The means leave them out, and the differences their pairs."
    if not methods_of(study).widens_intervals:
        yield (
            "An earlier release stored these figures. Its intervals are too narrow where runs are skewed or mostly "
            "agree, and its means of power are over whole runs. Run the study again to correct them."
        )
        return
    scores = observe(study.runs, study.metric, rules_of(study)).groupby(["point", "solver"])["score"]
    wide = table[table["low"] < table["high"]]
    if any(mostly_agree(scores.get_group(row).to_numpy()) for row in zip(wide["point"], wide["solver"], strict=True)):
        yield "Where most runs agree, the interval allows for a rare run that does not. More runs narrow it."


def reading_notes(study: StudyFindings) -> list[str]:
    """Which measure ranks and why, then whatever else shaped the figures."""
    table = ranked(study)
    notes = _solve_notes(table) if study.mode == "solve" else _lifetime_notes(study, table)
    of_the_runs = " ".join([*deployment_notes(study), *endings.sentences(study)])
    return [*notes, *_evidence_notes(study, table), *filter(None, [of_the_runs])]


def _evidence(row: dict[str, Any], interval: str, tests: int) -> str:
    low, high, p_adjusted = row["difference_low"], row["difference_high"], row["p_adjusted"]
    if math.isnan(low):
        few = "one run cannot" if row["pairs"] == 1 else "too many were cut short to"
        return f"{few} show whether that is chance"
    alike = "the difference was the same in each" if row["difference"] else "they tied in each"
    if math.isinf(low):
        return f"{alike}, but so few pairs prove nothing"
    spread = alike if low == high else f"95% interval {interval}"
    if low == high == 0 or math.isnan(p_adjusted):
        return spread
    if row["test"] == "wilcoxon":  # the interval is of the mean, and need not agree with the ranks
        p_values = f"{p_equals(row['p_value'])}, adjusted {p_text(p_adjusted)}"
        finding = "tells" if p_adjusted < SIGNIFICANT else "cannot tell"
        return f"the mean has a {spread}, and Wilcoxon's test, which goes by ranks, {finding} them apart ({p_values})"
    if not row["difference"]:
        return f"that does not prove them equal ({spread})"
    if low <= 0 <= high:
        return f"that could be chance ({spread})"
    if p_adjusted < SIGNIFICANT:
        return f"that is unlikely to be chance ({spread})"
    return (
        f"that is significant alone ({spread}), but not once corrected for the {count(tests, 'test')} against "
        f"{row['baseline']} ({p_equals(row['p_value'])}, adjusted {p_text(p_adjusted)})"
    )


def _sentence(study: StudyFindings, row: dict[str, Any], baseline: dict[str, Any], tests: int) -> str:
    (unit, scale), measure = unit_of(study), measure_of(study)
    difference, low, high = (row[name] / scale for name in ("difference", "difference_low", "difference_high"))
    places, unit = decimals([difference], low, high), "percentage points" if unit == "%" else unit
    nearest_0 = min(abs(low), abs(high)) if low * high > 0 else abs(difference)
    places = max(places, decimals([nearest_0], digits=1))  # what the words say is not 0 must not read as 0
    amount = f"{fixed(abs(difference), places)} {unit}"
    claim = (measure.more if difference > 0 else measure.less).format("1 sensor" if amount == "1 sensors" else amount)
    text = f"{row['solver']} {claim if difference else 'ties with'} {study.baseline}"
    if difference and study.metric != "availability" and not math.isnan(row["difference_share"]):
        text += f" ({row['difference_share']:+z.1%})"
    if not difference:
        text += f" in {measure.title.lower()}"
    text += f" on average over {count(int(row['pairs']), 'paired run')}"
    if study.metric != "availability" and not math.isnan(row.get("restricted_to_s", math.nan)):
        text += f", counting only up to {horizon_text(row['restricted_to_s'], unit_of(study))}"
    text += f"; {_evidence(row, f'{fixed(low, places)} to {fixed(high, places)} {unit}', tests)}."
    if study.mode == "solve" and min(row["satisfied"], baseline["satisfied"]) < 1:  # a partial cover is smaller
        text += f" It met every demand in {percent(row['satisfied'])} of runs, and {study.baseline} in "
        text += f"{percent(baseline['satisfied'])}."
    for each in (row, baseline):
        if each.get("gave_up", 0) > 0:
            runs = f"{each['gave_up']:,.0f} of {count(each['runs'], 'run')}"
            text += f" In {runs} {each['solver']} gave up while a cover existed."
    return text


def sentences(study: StudyFindings) -> list[str]:
    """Each paired difference in plain words."""
    table, points = ranked(study), points_of(study)
    rows, tests = table.to_dict("records"), int(study.comparison["p_value"].notna().sum())
    baselines = {row["point"]: row for row in rows if row["solver"] == study.baseline}
    return [
        (f"{place_text(study, points[row['point']])}. " if study.vary else "")
        + _sentence(study, row, baselines[row["point"]], tests)
        for row in rows
        if not math.isnan(row["difference"])
    ]
