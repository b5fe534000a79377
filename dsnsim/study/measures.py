"""What a study can rank by, which of these `auto` takes, and what each run tells of it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.units import DAY_S
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.scenario.keys.purpose import GATHERING, WATCHING, Purpose
from dsnsim.study.statistics import ROUNDING, Possible, are_equal, pseudo_values

UPKEEP = {"visits": "Visits", "batteries_replaced": "Batteries replaced", "sensors_replaced": "Sensors replaced"}

SHARES = ("availability", "ceiling_share", "covered_share", "satisfied")
INDICES = ("qbi", "bi", "di")
IN_SERVICE = ("mean_pc_w", "mean_active", "mean_draw_w")  # means over a run's time in service
_COUNTS = ("active", "relays", "gaps", "misses", *UPKEEP)
_SHOW_CHANCE = ("covered_s", "energy_j", "first_death_s", "active", "qbi")


class Rules(NamedTuple):
    """What must be known of a point's scenario to read its runs."""

    stop_when: str = "coverage_lost"
    horizon_s: float | None = None
    harvests: bool = False
    failure_kinds: Sequence[str] = ()
    is_maintained: bool = False
    gathers_data: bool = False
    has_radio: bool = False
    is_random: bool = True  # in its site, its failures or perhaps its processes
    has_processes: bool = False
    round_s: Mapping[str, float] | None = None  # by solver
    start: str | None = None  # in ISO form, if all the solvers share one
    has_fresh_sites: bool = False  # each replication draws another; formats before 4 did not say
    deployment_seed: int | None = None  # of the one field that they all keep
    is_running: bool = False  # its lives are what remains of them

    @property
    def purpose(self) -> Purpose:
        return GATHERING if self.gathers_data else WATCHING


def completed(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["error"].isna()]


def has_hours(runs: pd.DataFrame) -> bool:
    return "demanded_in_life_s" in runs


def is_endless(runs: pd.DataFrame) -> pd.Series:
    return (runs["end_reason"] == "steady_state") & runs["censored"].astype(bool)


def is_never_covered(runs: pd.DataFrame) -> pd.Series:
    """With no targets, one silent sensor takes nothing from the others' deaths and data."""
    return (
        (runs["covered_s"] == 0)
        & ~is_endless(runs)
        & (runs.get("gathers_data", pd.Series(0, runs.index)).astype(float) != 1)
    )


def is_cut(runs: pd.DataFrame) -> pd.Series:
    """Stopped while it had life left, of an unknown length."""
    return runs["censored"].astype(bool) & ~is_endless(runs) & ~is_never_covered(runs)


def gave_up(runs: pd.DataFrame) -> pd.Series:
    """The solver lost the coverage for good while a cover existed."""
    return counted(runs, "cover_existed") == 1


def _demanded_s(runs: pd.DataFrame, column: str, whole_s: pd.Series | float) -> pd.Series:
    """The demanded part of a span. A run that lacks the column had no working hours, so all of it was demanded."""
    return runs.get(column, pd.Series(math.nan, runs.index)).astype(float).fillna(whole_s)


def blind_s(runs: pd.DataFrame) -> pd.Series:
    """The time in gaps before the lifetime. The runs' `gap_s` also has the time after it."""
    blind = _demanded_s(runs, "demanded_in_life_s", runs["lifetime_s"]) - runs["covered_s"]
    return blind.where(blind > ROUNDING * runs["lifetime_s"], 0.0)


def choose_metric(asked: str, mode: str, rules: Sequence[Rules], runs: pd.DataFrame) -> tuple[str, str]:
    """One measure for every point, and the reason for it."""
    if mode == "solve":
        return "active", ""
    if asked != "auto":
        return asked, "as asked"
    if any(point.stop_when == "first_death" for point in rules):
        return "first_death", "which auto chose because runs stop at the first death"
    if rules and all(point.gathers_data for point in rules):
        return _of_gathering(rules)
    if any(point.harvests for point in rules):
        return "availability", "which auto chose because harvesting can bring a network back"
    if any(point.is_maintained for point in rules):
        return "availability", "which auto chose because maintenance can bring a network back"
    if any(point.has_processes for point in rules):
        return "availability", "which auto chose because a process of your own may bring a network back"
    if len(good := completed(runs)) and blind_s(good).any():
        return "covered", "which auto chose because some runs had gaps, which a lifetime would count as service"
    return "lifetime", "which auto chose because no run had a gap before its lifetime"


def _of_gathering(rules: Sequence[Rules]) -> tuple[str, str]:
    """The later deaths are no safe measure: a sensor that is cut off sends nothing, and so lives long."""
    is_eventful = any(each.failure_kinds or each.harvests or each.is_maintained or each.has_processes for each in rules)
    if not is_eventful:
        return "first_death", "which auto chose because there are no targets"
    reason = "which auto chose because there are no targets, and sensors fail or come back"
    return "delivered" if all(point.has_radio for point in rules) else "half_death", reason


def counted(runs: pd.DataFrame, column: str) -> pd.Series:
    """A column as its mean takes it. A run has no rates if it was never in service, and no share of a ceiling of 0."""
    if column not in runs:  # a field that a later release added
        return pd.Series(math.nan, runs.index)
    values = runs[column].astype(float)
    if "covered_s" not in runs:  # single solves
        return values
    if column in (*IN_SERVICE, "mean_power_w"):
        return values.dropna()
    if column == "ceiling_share":
        return values[values.notna() | (counted(runs, "ceiling_s") != 0)]
    return values.mask(is_endless(runs), math.inf) if column in ("lifetime_s", "covered_s") else values


def possible(column: str, runs: pd.DataFrame, rules: Rules, horizon_s: float = math.nan) -> Possible:
    """What the mean of a column over these runs could be. A solver's own use of chance shows only in its runs."""
    shown = (own[name].dropna() for _, own in runs.groupby("solver") for name in _SHOW_CHANCE if name in own)
    is_random = rules.is_random or not all(are_equal(values.to_numpy(float)) for values in shown if len(values))
    if column in (*SHARES, *INDICES):
        return Possible(0, 1, is_random)
    if column.endswith(("_s", "_bits", "_j")):
        return Possible(0, math.inf if math.isnan(horizon_s) else horizon_s, is_random)
    return Possible(0, math.inf, is_random, step=float(column in _COUNTS))  # a rare failure costs life, not watts


def own_availability(runs: pd.DataFrame) -> pd.Series:
    """Each run's covered share of its own length."""
    shares = counted(runs, "availability")
    return shares.mask(shares.isna() & is_never_covered(runs), 0.0).mask(is_endless(runs), 1.0)


def open_span_s(runs: pd.DataFrame, rules: Sequence[Rules]) -> tuple[float, float]:
    """What availability is a share of at all the points with no horizon, and the demanded part of that.

    It is their longest life, or twice that if some run is endless, which would otherwise tie with it.
    """
    runs = runs[runs["point"].isin([point for point, own in enumerate(rules) if own.horizon_s is None])]
    lives_s, times = runs["lifetime_s"], 2 if is_endless(runs).any() else 1
    return times * lives_s.max(), times * _demanded_s(runs, "demanded_in_life_s", lives_s).max()


def _availability(runs: pd.DataFrame, rules: Rules, open_demanded_s: float) -> tuple[pd.Series, float]:
    """Over one span for all, or a network that was lost early and without a gap would score 100%."""
    shares, is_over = own_availability(runs), ~runs["censored"].astype(bool)
    if rules.horizon_s is not None:
        lost_early = is_over & (runs["end_s"] < rules.horizon_s)
        on_offer_s = _demanded_s(runs, "demanded_to_horizon_s", rules.horizon_s)
        return shares.mask(
            lost_early, runs["covered_s"] / on_offer_s
        ), rules.horizon_s if lost_early.any() else math.nan
    if open_demanded_s > 0:
        shares = shares.mask(is_over, runs["covered_s"] / open_demanded_s)
        shares = shares.mask(is_endless(runs), 1 - blind_s(runs) / open_demanded_s)
    return shares, math.nan


def availability_to_horizon(runs: pd.DataFrame, rules: Sequence[Rules]) -> pd.Series:
    """Each run's figure as the metric has it. With no horizon that depends on the other runs, and is left out."""
    bounded = runs[runs["point"].isin([point for point, own in enumerate(rules) if own.horizon_s is not None])]
    return observe(bounded, "availability", rules)["value"].reindex(runs.index)


def times_of(runs: pd.DataFrame, metric: str) -> tuple[pd.Series, pd.Series, float]:
    """Each run's time, whether it is only a lower bound, and any horizon that the scenario itself put on them."""
    times, horizon_s = runs[MEASURES[metric].column].astype(float), math.nan
    if metric in ("lifetime", "covered"):
        # A run that was followed to the end of the time on offer and fell short of it keeps its own figure.
        # As a censored run it would be given those of the runs that did better.
        watched_out = is_cut(runs) & runs["end_reason"].isin(["horizon", "round_limit"])
        by_horizon = watched_out & (runs["end_reason"] == "horizon")
        demanded_s = _demanded_s(runs, "demanded_s", runs["end_s"])
        blind_at_end = _demanded_s(runs, "demanded_in_life_s", runs["lifetime_s"]) < demanded_s * (1 - ROUNDING)
        # With working hours the longest life on offer ends at the last demanded instant, not at the horizon.
        on_offer_s = demanded_s if metric == "covered" else times.mask(blind_at_end, runs["end_s"])
        fell_short = (watched_out & blind_at_end) | (by_horizon & (times < on_offer_s * (1 - ROUNDING)))
        censored, horizon_s = is_cut(runs) & ~fell_short, on_offer_s[by_horizon].min()
        endless = is_endless(runs)
    else:
        endless = times.isna() & is_endless(runs)
        censored = times.isna() & ~endless & ~is_never_covered(runs)
        times = times.fillna(runs["end_s"])
    return times.mask(endless, math.inf).mask(is_never_covered(runs), 0.0), censored, horizon_s


def _observe_point(runs: pd.DataFrame, metric: str, rules: Rules, open_demanded_s: float) -> pd.DataFrame:
    censored: Any = False
    if metric in ("active", "delivered"):
        values, horizon_s = runs[MEASURES[metric].column].astype(float), math.nan
    elif metric == "availability":
        values, horizon_s = _availability(runs, rules, open_demanded_s)
    else:
        values, censored, horizon_s = times_of(runs, metric)
    return runs[["point", "solver", "replication"]].assign(value=values, censored=censored, horizon_s=horizon_s)


def is_unknown(observed: pd.DataFrame) -> pd.Series:
    """Censored before the horizon of the means."""
    return observed["censored"] & (observed["value"] < observed["horizon_s"] * (1 - ROUNDING))


def known_until(observed: pd.DataFrame) -> dict[str, float]:
    """For each solver whose longest run at a point is censored, the time past which its curve is unknown."""
    longest = observed.groupby("solver", sort=False)["value"].transform("max")
    last = observed[observed["censored"] & (observed["value"] == longest)]
    return dict(zip(last["solver"], last["value"], strict=True))


def _restriction_s(observed: pd.DataFrame, for_endless_s: float) -> float:
    """The latest time up to which every solver's curve is known; NaN if all is known."""
    limits = [*known_until(observed).values(), *observed["horizon_s"].dropna().head(1)]
    if np.isinf(observed["value"]).any():
        limits.append(for_endless_s)
    return float(min(limits, default=observed["value"].max() if observed["censored"].any() else math.nan))


def observe(runs: pd.DataFrame, metric: str, rules: Sequence[Rules]) -> pd.DataFrame:
    """A row for each completed run.

    value: the measure; infinite if it never comes. censored: it is only a lower bound.
    horizon_s: what the means at its point are restricted to, or NaN. score: its part in means and differences.
    """
    good = completed(runs)
    open_demanded_s = open_span_s(good, rules)[1] if metric == "availability" and len(good) else math.nan
    points = [_observe_point(own, metric, rules[point], open_demanded_s) for point, own in good.groupby("point")]
    if not points:
        columns = {"point": int, "solver": object, "replication": int, "censored": bool}
        columns |= dict.fromkeys(("value", "horizon_s", "score"), float)
        return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})
    # Past the longest finite life, or an endless one would tie with it; and the same at every point of a sweep.
    for_endless_s = 2 * max(own["value"].replace(math.inf, 0).max() for own in points) or DAY_S
    for observed in points:
        observed["score"] = observed["value"]
        if MEASURES[metric].column.endswith("_s"):
            observed["horizon_s"] = horizon_s = _restriction_s(observed, for_endless_s)
            for _, own in () if math.isnan(horizon_s) else observed.groupby("solver"):
                observed.loc[own.index, "score"] = pseudo_values(own["value"].to_numpy(), own["censored"], horizon_s)
    return pd.concat(points)
