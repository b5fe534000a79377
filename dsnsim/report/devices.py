"""A run's kinds of device: how maps tell them apart, and the page's table of them."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Ints
from dsnsim.core.wording import count, energy
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import SensorSet

_UNNAMED = "(default)"
# A badge lies under the state's marker, so its colour is pale, and its shape differs too.
_BADGES = (("#d9cff3", 6), ("#eedd88", 4), ("#f7bcd0", 5), ("#c3dd9a", 3), ("#a8e0dc", 8), ("#c4c4c4", 24))


class DeviceLook(NamedTuple):
    """How one device is drawn."""

    name: str
    colour: str
    corners: int


def device_kinds(sensors: SensorSet) -> tuple[list[DeviceLook], Ints]:
    """The kinds, commonest first, and each sensor's place among them. The rarest share the last badge."""
    if not any(devices := sensors.device or []):
        return [], np.zeros(len(sensors), np.int64)
    names = [name for name, _ in Counter(devices).most_common()]
    places = {name: min(place, len(_BADGES) - 1) for place, name in enumerate(names)}
    if len(names) > len(_BADGES):
        names[len(_BADGES) - 1 :] = [count(len(names) - len(_BADGES) + 1, "other kind")]
    kinds = [DeviceLook(name or _UNNAMED, *badge) for name, badge in zip(names, _BADGES, strict=False)]
    return kinds, np.array([places[name] for name in devices])


def device_table(result: Result) -> list[dict[str, str]]:
    """A row for each device, by header; none for a run without devices."""
    if not any(devices := site_of(result).sensors.device or []):
        return []
    rows = []
    for name, own in result.sensor_summary.groupby(np.array(devices, object)):
        row = {
            "Device": str(name) or _UNNAMED,
            "Sensors": f"{len(own):,}",
            "Energy": energy(own["energy_j"].sum()),
            "Died": f"{own['death_s'].count():,}",
        }
        if result.scenario.settings.maintenance is not None:
            row["Batteries replaced"] = f"{own['batteries_replaced'].sum():,.0f}"
            row["Sensors replaced"] = f"{own['times_replaced'].sum():,.0f}"
        rows.append(row)
    return rows
