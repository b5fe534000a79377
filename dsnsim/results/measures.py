"""A run's figures, from its tables."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats
from dsnsim.results.sensor_summary import ENERGY_COLUMNS
from dsnsim.scenario.keys.settings import Settings
from dsnsim.sim.clock import SAME_INSTANT
from dsnsim.sim.records import Columns

_GAP, _HELD, _UNDEMANDED = range(3)
_SHARE_SLACK = 1e-12


def coverage_measures(trace: pd.DataFrame, settings: Settings, end_reason: str, censored: bool) -> dict[str, Any]:
    times, share = trace["time_s"].to_numpy(), trace["covered_share"].to_numpy()
    end_s, holding = float(times[-1]), share >= settings.stop.coverage - _SHARE_SLACK
    # The last row has no length: it says only whether the requirement outlasts the run. A death at the very cut
    # that a solve could have made good has not ended it.
    holding[-1] = censored and holding[-2:].any()
    status = np.where(np.isnan(share), _UNDEMANDED, np.where(holding, _HELD, _GAP))
    first = np.flatnonzero(np.diff(status, prepend=-1))
    starts, ends, status = times[first], np.append(times[first[1:]], end_s), status[first]
    lengths, held = ends - starts, status == _HELD
    gaps = (status == _GAP) & (lengths > 0)
    mended = gaps & (starts > 0) & np.append(held[1:], False)
    covered_s = float(lengths[held].sum())
    demanded_s = covered_s + float(lengths[gaps].sum()) if (status == _UNDEMANDED).any() else end_s
    ceased = starts[(status == _GAP) & (held.cumsum() > 0)]
    return {
        "lifetime_s": float(ends[held].max(initial=0.0)),
        "covered_s": covered_s,
        "demanded_s": demanded_s,
        "first_gap_s": float(ceased[0]) if len(ceased) else None,
        "availability": covered_s / demanded_s if demanded_s > 0 else None,
        "gaps": int(gaps.sum()),
        "gap_s": float(lengths[gaps].sum()),
        "longest_gap_s": float(lengths[gaps].max()) if gaps.any() else None,
        "mean_recovery_s": float(lengths[mended].mean()) if mended.any() else None,
        "end_s": end_s,
        "end_reason": end_reason,
        "censored": censored,
        "rounds": math.ceil(end_s / settings.policy.round / SAME_INSTANT**2),
    }


def spans_where(trace: pd.DataFrame, is_so: Bools) -> Floats:
    """A row for each unbroken stretch of the chosen rows of the trace: its start and its end."""
    edges = np.flatnonzero(np.diff(is_so[:-1], prepend=False, append=False))
    return trace["time_s"].to_numpy()[edges].reshape(-1, 2)


def gap_spans(trace: pd.DataFrame, settings: Settings) -> Floats:
    return spans_where(trace, trace["covered_share"].to_numpy() < settings.stop.coverage - _SHARE_SLACK)


def delivered_bits(trace: pd.DataFrame, settings: Settings) -> Floats | None:
    """By each row: what the sensors had sensed while they had a route, whether or not it was fused on the way."""
    if settings.bit_rate is None or "reporting" not in trace:
        return None
    reported_s = trace["reporting"].to_numpy()[:-1] * np.diff(trace["time_s"])
    return settings.bit_rate * np.append(0.0, reported_s.cumsum())


def cut_off_s(trace: pd.DataFrame) -> float:
    """The time for which sensors were active with no route, added up over them."""
    return float(((trace["active"] - trace["reporting"]).to_numpy()[:-1] * np.diff(trace["time_s"])).sum())


def death_measures(times_s: list[float], sensors: int) -> dict[str, float | None]:
    ranks = {"first_death_s": 1, "half_death_s": math.ceil(sensors / 2), "last_death_s": sensors}
    return {name: times_s[rank - 1] if len(times_s) >= rank > 0 else None for name, rank in ranks.items()}


def energy_measures(by_sensor: Columns, end_s: float) -> dict[str, Any]:
    total, *parts = (float(by_sensor[name].sum()) for name in ("energy_j", *ENERGY_COLUMNS, "harvested_j"))
    named = dict(zip((*ENERGY_COLUMNS, "harvested_j"), parts, strict=True))
    return {"energy_j": total, "mean_power_w": total / end_s if end_s > 0 else None, **named}
