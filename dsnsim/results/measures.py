"""A run's headline figures, from its tables."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.problem.setup import Setup
from dsnsim.scenario.keys.settings import Settings
from dsnsim.sim.clock import SAME_INSTANT


def coverage_measures(trace: pd.DataFrame, settings: Settings, end_reason: str, censored: bool) -> dict[str, Any]:
    times = trace["time_s"].to_numpy()
    end_s = float(times[-1])
    holding = trace["covered_share"].to_numpy() >= settings.stop.coverage - 1e-12
    # The last row has no length: it says only whether the requirement outlasts the run. A death at the very cut
    # that a solve could have made good has not ended it.
    holding[-1] = censored and holding[-2:].any()
    first = np.flatnonzero(np.diff(holding.astype(int), prepend=-1))
    starts, ends, held = times[first], np.append(times[first[1:]], end_s), holding[first]
    lengths = ends - starts
    gaps = ~held & (lengths > 0)
    mended = gaps & (np.arange(len(first)) > 0) & (np.arange(len(first)) < len(first) - 1)
    covered_s = float(lengths[held].sum())
    ceased = starts[1:][~held[1:]]
    return {
        "lifetime_s": float(ends[held].max(initial=0.0)),
        "covered_s": covered_s,
        "first_gap_s": float(ceased[0]) if len(ceased) else None,
        "availability": covered_s / end_s if end_s > 0 else None,
        "gaps": int(gaps.sum()),
        "gap_s": float(lengths[gaps].sum()),
        "longest_gap_s": float(lengths[gaps].max()) if gaps.any() else None,
        "mean_recovery_s": float(lengths[mended].mean()) if mended.any() else None,
        "end_s": end_s,
        "end_reason": end_reason,
        "censored": censored,
        "rounds": math.ceil(end_s / settings.policy.round / SAME_INSTANT**2),
    }


def death_measures(times_s: list[float], sensors: int) -> dict[str, float | None]:
    ranks = {"first_death_s": 1, "half_death_s": math.ceil(sensors / 2), "last_death_s": sensors}
    return {name: times_s[rank - 1] if len(times_s) >= rank else None for name, rank in ranks.items()}


def energy_measures(setup: Setup, states: pd.DataFrame, trace: pd.DataFrame, events: pd.DataFrame) -> dict[str, Any]:
    power, end_s = setup.settings.power, float(trace["time_s"].iloc[-1])
    lengths = np.diff(trace["time_s"].to_numpy())

    def integral(column: str) -> float:
        return float((trace[column].to_numpy()[:-1] * lengths).sum())

    leaked = 0.0
    if setup.settings.sensors.self_discharge:
        living = states[~states["state"].isin(["depleted", "failed"])]
        rates = setup.self_discharge_w[living["sensor"].map(setup.site.sensors.index_of).to_numpy(np.int64)]
        leaked = float((rates * (living["end_s"] - living["start_s"])).sum())
    switching = float(np.nansum(events["energy_j"].to_numpy()))
    total = integral("power_w") + switching
    gained = float(trace["energy_left_j"].iloc[-1] - setup.initial_charge_j.sum()) + total
    return {
        "energy_j": total,
        "mean_power_w": total / end_s if end_s > 0 else None,
        "energy_sensing_j": integral("active") * power.active,
        "energy_idle_j": integral("idle") * power.idle,
        "energy_sleep_j": integral("sleep") * power.sleep,
        "energy_radio_j": max(integral("power_w") - integral("pc_w") - leaked, 0.0) if setup.settings.radio else 0.0,
        "energy_switching_j": switching,
        "energy_self_discharge_j": leaked,
        "harvested_j": max(gained, 0.0) if setup.recharges else 0.0,
    }
