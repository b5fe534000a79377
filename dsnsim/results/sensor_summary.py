"""Each sensor's own result: its energy by cause, its time by state, what it has left, and its death."""

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.text import text_column
from dsnsim.scenario.site import Site
from dsnsim.sim.states import DEPLETED, STATES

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


def sensor_summary(
    site: Site, has_radio: bool, states: pd.DataFrame, events: pd.DataFrame, charge_left_j: Floats
) -> pd.DataFrame:
    sensors, size = site.sensors, len(site.sensors)
    is_harvesting = site.harvest is not None and bool(site.harvest.power_w.any())
    refills = (sensors.capacity_j * sensors.harvest_factor > 0) & is_harvesting
    ids = pd.Index(text_column(sensors.ids))
    owner, state = ids.get_indexer(states["sensor"]), pd.Index(STATES).get_indexer(states["state"])
    lengths = (states["end_s"] - states["start_s"]).to_numpy()
    time_s = np.bincount(state * size + owner, lengths, len(STATES) * size).reshape(len(STATES), size)
    about = events[events["sensor"].notna()]
    subject, kind = ids.get_indexer(about["sensor"]), about["kind"].to_numpy(object)

    def total(values: Floats | None, *kinds: str) -> np.ndarray:
        rows = np.isin(kind, kinds)
        return np.bincount(subject[rows], None if values is None else values[rows], size)

    joules = np.nan_to_num(about["energy_j"].to_numpy(float))
    by_state = time_s[:DEPLETED] * (sensors.active_w, sensors.idle_w, sensors.sleep_w)
    leaked = time_s[:DEPLETED].sum(axis=0) * sensors.self_discharge_w
    drawn = np.bincount(owner, states["power_w"].to_numpy() * lengths, size)
    radio = np.maximum(drawn - by_state.sum(axis=0) - leaked, 0.0) * has_radio
    switching, swapped_in = total(joules, "switch", "depleted"), -total(joules, "battery_replaced", "sensor_replaced")
    gained = charge_left_j - sensors.capacity_j * sensors.charge + drawn + switching - swapped_in
    death_s, cause = _first_deaths(refills, about, subject)
    return pd.DataFrame(
        {
            "sensor": text_column(sensors.ids),
            "device": text_column([name or None for name in sensors.device or [""] * size]),
            "energy_j": drawn + switching,
            **dict(zip(ENERGY_COLUMNS, [*by_state, radio, switching.astype(float), leaked], strict=True)),
            "harvested_j": np.where(refills, np.maximum(gained, 0.0), 0.0),
            **{f"{name}_s": seconds for name, seconds in zip(STATES, time_s, strict=True)},
            "charge_left_j": np.where(sensors.is_mains, np.nan, charge_left_j),
            "death_s": death_s,
            "death_cause": text_column(cause),
            "batteries_replaced": total(None, "battery_replaced"),
            "times_replaced": total(None, "sensor_replaced"),
        }
    )


def _first_deaths(refills: Bools, events: pd.DataFrame, subject: Ints) -> tuple[Floats, np.ndarray]:
    failed = ((events["kind"] == "failed") & events["until_s"].isna()).to_numpy(bool)
    rows = np.flatnonzero(failed | ((events["kind"] == "depleted").to_numpy(bool) & ~refills[subject]))
    dead, first = np.unique(subject[rows], return_index=True)
    death_s, cause = np.full(len(refills), np.nan), np.full(len(refills), None, object)
    death_s[dead] = events["time_s"].to_numpy()[rows[first]]
    cause[dead] = np.where(failed, events["detail"].to_numpy(object), "depleted")[rows[first]]
    return death_s, cause
