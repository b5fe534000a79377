"""Each kind of unit with its defaults filled in, and which sensors are of which kind."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Ints
from dsnsim.core.errors import suggestion
from dsnsim.files.ids import as_seen
from dsnsim.files.table import Table, is_blank
from dsnsim.scenario.keys.devices import Device
from dsnsim.scenario.keys.levels import REACH_KEYS
from dsnsim.scenario.keys.power import Load, Power
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.site import Sensors
from dsnsim.scenario.site.arrays import SensorSet
from dsnsim.scenario.site.levels import Level
from dsnsim.scenario.streams import Stream, generator


class DeviceKind(NamedTuple):
    """[sensors] and [power] as they apply to one device."""

    name: str  # "" for the sensors of no named device
    own: Device
    sensors: Sensors
    power: Power

    @property
    def harvest_factor(self) -> float:
        return 1.0 if self.own.harvest is None else self.own.harvest

    @property
    def levels(self) -> list[Level]:
        """With the loads, and the longest first. Empty for a kind with a plain range."""
        own = sorted(self.sensors.levels or (), key=lambda level: -level.range)
        return [Level(level.range, level.active + self.loads_w("active")) for level in own]

    @property
    def levels_key(self) -> str:
        return "sensors.levels" if self.own.levels is None else f"devices.{self.name}.levels"

    def rated_w(self, state: str) -> float:
        """Without the loads. No level draws more than the longest."""
        if state == "active" and self.sensors.levels:
            return max(level.active for level in self.sensors.levels)
        return getattr(self.power, state)

    def loads(self, state: str) -> list[Load]:
        return [load for load in self.power.loads if load.state == state]

    def loads_w(self, state: str) -> float:
        return math.fsum(load.mean_w for load in self.loads(state))


def kinds_of(settings: Settings) -> list[DeviceKind]:
    """The unnamed kind first, then the devices as the scenario lists them."""
    kinds = []
    for name, device in {"": Device(), **settings.devices}.items():
        given = {key: value for key, value in device if value is not None}
        if given.keys() & REACH_KEYS:
            given = dict.fromkeys(REACH_KEYS) | given
        sensors = settings.sensors.model_copy(update={k: given[k] for k in given.keys() & Sensors.model_fields.keys()})
        power = settings.power.model_copy(update={k: given[k] for k in given.keys() & Power.model_fields.keys()})
        kinds.append(DeviceKind(name, device, sensors, power))
    return kinds


def members_of(kind: DeviceKind, sensors: SensorSet) -> Bools:
    if sensors.device is None:
        return np.ones(len(sensors), np.bool_)
    return np.array([name == kind.name for name in sensors.device], np.bool_)


def drawn_kinds(kinds: list[DeviceKind], size: int, seed: int) -> Ints:
    """Each device takes the sensors left that drew lowest for it, so that a change of share or count moves few."""
    shares = [kind.own.share or 0.0 for kind in kinds[1:]]
    kind_of = np.zeros(size, np.int64)
    for number, wanted in enumerate(_whole_counts([*shares, max(0.0, 1 - math.fsum(shares))], size)[:-1], 1):
        left, lots = np.flatnonzero(kind_of == 0), generator(seed, Stream.DEVICES, number).random(size)
        kind_of[left[np.argsort(lots[left], kind="stable")[:wanted]]] = number
    return kind_of


def _whole_counts(shares: list[float], size: int) -> Ints:
    """By the largest remainders; a tie goes to the first."""
    exact = np.array(shares) * size
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(np.round(counts - exact, 9), kind="stable")[: size - counts.sum()]] += 1
    return counts


def listed_kinds(kinds: list[DeviceKind], table: Table) -> Ints:
    """From the column `device`."""
    labels = table.labels("device")
    numbers = {kind.name: number for number, kind in enumerate(kinds)}
    for label in [label for label in dict.fromkeys(labels) if label not in numbers]:
        alike = [n for n, kind in enumerate(kinds) if as_seen(kind.name).casefold() == as_seen(label).casefold()]
        if len(alike) != 1 and not is_blank(label):
            hint = suggestion(label, [kind.name for kind in kinds[1:]]) if len(kinds) > 1 else ""
            complaint = f'device "{label[:60]}" is unknown. Describe it under [devices], or empty the cell. {hint}'
            raise table.error(labels.index(label), complaint.strip())
        numbers[label] = alike[0] if len(alike) == 1 else 0
    return np.array([numbers[label] for label in labels], np.int64)
