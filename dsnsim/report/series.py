"""What the plots and the page's charts both take from a run's trace and events."""

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.results.result import Result, site_of


def met_title(result: Result) -> str:
    return "Sensors reporting" if result.scenario.settings.gathers_data else "Targets with demand met"


def visit_times(result: Result) -> Floats:
    return result.events["time_s"][result.events["kind"] == "visit"].to_numpy(float)


def undemanded_spans(result: Result) -> Floats:
    """A row for each stretch in which nothing is demanded: its start and its end."""
    times, is_pause = result.trace["time_s"].to_numpy(), result.trace["covered_share"].isna().to_numpy()
    edges = np.flatnonzero(np.diff(is_pause[:-1], prepend=False, append=False))
    return times[edges].reshape(-1, 2)


def energy_left(result: Result) -> tuple[Floats, Floats]:
    """Times and joules to be joined by lines. The trace has only the top of a visit's jump, so its foot is added."""
    times, left_j = result.trace["time_s"].to_numpy(), result.trace["energy_left_j"].to_numpy()
    sensors, events = site_of(result).sensors, result.events
    on_mains = [sensors.ids[sensor] for sensor in np.flatnonzero(sensors.is_mains)]
    at_visits = events[events["time_s"].isin(visit_times(result)) & ~events["sensor"].isin(on_mains)]
    taken_j = at_visits.groupby("time_s")["energy_j"].sum()
    rows = np.searchsorted(times, taken_j.index.to_numpy(float))
    return np.insert(times, rows, times[rows]), np.insert(left_j, rows, left_j[rows] + taken_j.to_numpy(float))
