"""What the plots and the page's charts both take from a run's trace and events."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Floats
from dsnsim.results.measures import spans_where
from dsnsim.results.replay import BatteryReplay, Replay
from dsnsim.results.result import Result, site_of
from dsnsim.sim.states import FAILED


class EnergyLeft(NamedTuple):
    """Points to be joined by lines."""

    times_s: Floats
    living_j: Floats
    stranded_j: Floats  # in sensors that have failed, and cannot use it


def met_title(result: Result) -> str:
    return result.scenario.settings.purpose.met_title


def visit_times(result: Result) -> Floats:
    return result.events["time_s"][result.events["kind"] == "visit"].to_numpy(float)


def recharge_times(result: Result) -> Floats:
    return result.events["time_s"][result.events["kind"] == "recharged"].unique()


def undemanded_spans(result: Result) -> Floats:
    """A row for each stretch in which nothing is demanded: its start and its end."""
    return spans_where(result.trace, result.trace["covered_share"].isna().to_numpy())


def draws_more_than_pc(result: Result) -> bool:
    """Whether the radio or self-discharge adds visibly to the papers' PC."""
    return bool((result.trace["power_w"] > result.trace["pc_w"] * 1.005).any())


def energy_left(result: Result) -> EnergyLeft:
    """The trace has only the top of each jump, at a visit, a recharge, a failure or a repair, so its foot is added."""
    times, total_j = result.trace["time_s"].to_numpy(), result.trace["energy_left_j"].to_numpy()
    sensors, events = site_of(result).sensors, result.events
    on_mains = [sensors.ids[sensor] for sensor in np.flatnonzero(sensors.is_mains)]
    refills_s = np.append(visit_times(result), recharge_times(result))
    at_refills = events[events["time_s"].isin(refills_s) & ~events["sensor"].isin(on_mains)]
    taken_j = at_refills.groupby("time_s")["energy_j"].sum().reindex(times, fill_value=0.0).to_numpy(float)
    before_j, stranded_j = _stranded_j(result, times)
    rows = np.flatnonzero((taken_j != 0) | (before_j != stranded_j))
    total_j = np.insert(total_j, rows, (total_j + taken_j)[rows])
    stranded_j = np.insert(stranded_j, rows, before_j[rows])
    return EnergyLeft(np.insert(times, rows, times[rows]), np.maximum(total_j - stranded_j, 0.0), stranded_j)


def _stranded_j(result: Result, times_s: Floats) -> Floats:
    """The charge of the failed sensors just before each time, and just after."""
    stranded_j = np.zeros((2, len(times_s)))
    if not (result.events["kind"] == "failed").any():
        return stranded_j
    replay, row_at = Replay(result, NO_INDICES), {time: row for row, time in enumerate(times_s.tolist())}
    following, failed = BatteryReplay(result, replay), NO_INDICES
    for now, changed in replay.instants(np.concatenate([times_s, following.also_s])):
        before_j = following.batteries.charge_j(now)[failed].sum()
        following.follow(now, changed)
        failed = np.flatnonzero(replay.state == FAILED)
        if now in row_at:
            stranded_j[:, row_at[now]] = before_j, following.batteries.charge_j(now)[failed].sum()
    return stranded_j
