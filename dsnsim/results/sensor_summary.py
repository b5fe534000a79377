"""Each sensor's own result: its energy by cause, its time by state, what it has left, and its death."""

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.text import text_column
from dsnsim.scenario.site.arrays import Site
from dsnsim.sim.records import REFILLS, Columns, EventColumns
from dsnsim.sim.states import ACTIVE, DEPLETED, STATES

_BLOCK_ROWS = 100_000  # added up at once, so that a long run needs no copy of its columns

ENERGY_COLUMNS = [f"energy_{cause}_j" for cause in ("sensing", "idle", "sleep", "radio", "switching", "self_discharge")]
NUMBER_COLUMNS = [
    "energy_j",
    *ENERGY_COLUMNS,
    "harvested_j",
    *(f"{state}_s" for state in STATES),
    "charge_left_j",
    "death_s",
    "batteries_replaced",
    "times_replaced",
]


def refilled_by_harvest(site: Site) -> Bools:
    """The sensors for which an empty battery is no death."""
    is_harvesting = site.harvest is not None and bool(site.harvest.power_w.any())
    return (site.sensors.capacity_j * site.sensors.harvest_factor > 0) & is_harvesting


def sensor_figures(
    site: Site,
    has_radio: bool,
    states: Columns,
    events: EventColumns,
    charge_left_j: Floats,
    option_w: Floats | None = None,
) -> Columns:
    """`option_w` is needed where sensors have several levels."""
    sensors, size = site.sensors, len(site.sensors)
    refills = refilled_by_harvest(site)
    time_s, drawn = _time_and_energy(states, size)

    def total(values: Floats | None, *kinds: str) -> np.ndarray:
        rows = events.are(*kinds)
        return np.bincount(events.sensor[rows], None if values is None else values[rows], size)

    joules = np.where(np.isnan(events.energy_j), 0.0, events.energy_j)
    by_state = time_s[:DEPLETED] * (sensors.active_w, sensors.idle_w, sensors.sleep_w)
    if option_w is not None and sensors.levels.are_several:
        active = {name: states[name][states["state"] == ACTIVE] for name in ("sensor", "option", "start_s", "end_s")}
        sensing_j = option_w[active["option"]] * (active["end_s"] - active["start_s"])
        by_state[ACTIVE] = np.bincount(active["sensor"], sensing_j, size)
    leaked = time_s[:DEPLETED].sum(axis=0) * sensors.self_discharge_w
    if "loss_w" in states:
        leaked += np.bincount(states["sensor"], states["loss_w"] * (states["end_s"] - states["start_s"]), size)
    radio = np.maximum(drawn - by_state.sum(axis=0) - leaked, 0.0) * (has_radio or sensors.relaying_w.any())
    switching, swapped_in = total(joules, "switch", "depleted"), -total(joules, *REFILLS)
    gained = charge_left_j - sensors.capacity_j * sensors.charge + drawn + switching - swapped_in
    death_s, cause = _first_deaths(refills, events)
    return {
        "energy_j": drawn + switching,
        **dict(zip(ENERGY_COLUMNS, [*by_state, radio, switching.astype(float), leaked], strict=True)),
        "harvested_j": np.where(refills, np.maximum(gained, 0.0), 0.0),
        **{f"{name}_s": seconds for name, seconds in zip(STATES, time_s, strict=True)},
        "charge_left_j": np.where(sensors.is_mains, np.nan, charge_left_j),
        "death_s": death_s,
        "death_cause": cause,
        "batteries_replaced": total(None, "battery_replaced"),
        "times_replaced": total(None, "sensor_replaced"),
    }


def sensor_table(site: Site, figures: Columns) -> pd.DataFrame:
    sensors = site.sensors
    devices = [name or None for name in sensors.device or [""] * len(sensors)]
    names = {"sensor": text_column(sensors.ids), "device": text_column(devices)}
    return pd.DataFrame({**names, **figures, "death_cause": text_column(figures["death_cause"])})


def _time_and_energy(states: Columns, size: int) -> tuple[Floats, Floats]:
    """By state and sensor, and by sensor."""
    time_s, drawn_j = np.zeros(len(STATES) * size), np.zeros(size)
    for start in range(0, len(states["sensor"]), _BLOCK_ROWS):
        rows = {name: column[start : start + _BLOCK_ROWS] for name, column in states.items()}
        sensor, lengths = rows["sensor"].astype(np.int64), rows["end_s"] - rows["start_s"]
        np.add.at(time_s, rows["state"].astype(np.int64) * size + sensor, lengths)
        np.add.at(drawn_j, sensor, rows["power_w"] * lengths)
    return time_s.reshape(len(STATES), size), drawn_j


def _first_deaths(refills: Bools, events: EventColumns) -> tuple[Floats, np.ndarray]:
    failed = events.are("failed") & np.isnan(events.until_s)
    rows = np.flatnonzero(failed | (events.are("depleted") & ~refills[events.sensor]))
    dead, first = np.unique(events.sensor[rows], return_index=True)
    rows, death_s, cause = rows[first], np.full(len(refills), np.nan), np.full(len(refills), None, object)
    death_s[dead] = events.time_s[rows]
    cause[dead] = np.where(failed[rows], np.array(events.words, object)[events.detail[rows]], "depleted")
    return death_s, cause
