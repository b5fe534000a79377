"""Every sensor's battery, integrated in closed form."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel

EVERY = slice(None)


class Cells(NamedTuple):
    """Each charge is stored as of its last change, so a battery left alone costs nothing."""

    capacity_j: Floats
    on_battery: Floats  # 1, or 0 on mains
    charge_j: Floats
    since_s: Floats
    draw_w: Floats
    harvest_w: Floats


class Batteries:
    def __init__(self, capacity_j: Floats, charge_j: Floats, harvest_factor: Floats, on_battery: Floats) -> None:
        self.capacity_j, self._harvest_factor = capacity_j, harvest_factor
        since_s, self.draw_w, self.harvest_w = np.zeros((3, len(capacity_j)))
        self._all_drain = bool(on_battery.all())
        self.cells = Cells(capacity_j.copy(), on_battery.copy(), charge_j.copy(), since_s, self.draw_w, self.harvest_w)

    @property
    def drain_w(self) -> Floats:
        """The draw, unless it is on mains."""
        return self.draw_w if self._all_drain else self.draw_w * self.cells.on_battery

    def charge_j(self, now: float) -> Floats:
        charge_j = np.empty(len(self.draw_w))
        _read_charges(self.cells, float(now), charge_j)
        return charge_j

    def stored_j(self, now: float) -> float:
        charge_j = self.charge_j(now)
        return np.add.reduce(charge_j if self._all_drain else charge_j * self.cells.on_battery)

    def stored_in_j(self, now: float, sensors: Bools) -> float:
        return np.add.reduce(self.charge_j(now) * self.cells.on_battery, where=sensors)

    def set_charge(self, now: float, sensors: Ints | slice, charge_j: Floats | float) -> None:
        self.cells.charge_j[sensors], self.cells.since_s[sensors] = charge_j, now

    def spend(self, now: float, sensors: Ints, energy_j: Floats) -> None:
        self.set_charge(now, sensors, self.charge_j(now)[sensors] - energy_j * self.cells.on_battery[sensors])

    def set_draw(self, now: float, sensors: Ints, draw_w: Floats) -> None:
        self.set_charge(now, sensors, self.charge_j(now)[sensors])
        self.draw_w[sensors] = draw_w

    def set_harvest(self, now: float, harvest_w: float) -> None:
        self.set_charge(now, EVERY, self.charge_j(now))
        self.harvest_w[:] = harvest_w * self._harvest_factor

    def emptied(self, now: float, limit_s: float, sensors: Ints) -> Ints:
        """Those of them that are empty now, or will be by `limit_s`."""
        is_empty = np.empty(len(sensors), np.bool_)
        _find_empty(self.cells, now, limit_s, sensors, is_empty)
        return sensors[is_empty]

    def refilled_at(self, sensors: Ints, share: float) -> Floats:
        """Infinite while a battery is not gaining."""
        missing_j = share * self.capacity_j[sensors] - self.cells.charge_j[sensors]
        gain_w = self.harvest_w[sensors] - self.drain_w[sensors]
        wait_s = np.divide(missing_j, gain_w, out=np.full(len(sensors), np.inf), where=gain_w > 0)
        return self.cells.since_s[sensors] + wait_s


@inlined
def charge_at(cells: Cells, sensor: int, now: float) -> float:
    gain_w = cells.harvest_w[sensor] - cells.draw_w[sensor] * cells.on_battery[sensor]
    charge_j = cells.charge_j[sensor] + gain_w * (now - cells.since_s[sensor])
    return 0.0 if charge_j < 0 else charge_j if charge_j < cells.capacity_j[sensor] else cells.capacity_j[sensor]


@inlined
def empty_at(cells: Cells, sensor: int) -> float:
    """Infinite while the battery is not draining."""
    loss_w = cells.draw_w[sensor] * cells.on_battery[sensor] - cells.harvest_w[sensor]
    return cells.since_s[sensor] + cells.charge_j[sensor] / loss_w if loss_w > 0 else np.inf


@kernel
def _read_charges(cells: Cells, now: float, charge_j: Floats) -> None:
    for sensor in range(len(charge_j)):
        charge_j[sensor] = charge_at(cells, sensor, now)


@kernel
def _find_empty(cells: Cells, now: float, limit_s: float, sensors: Ints, is_empty: Bools) -> None:
    for place in range(len(sensors)):
        is_empty[place] = empty_at(cells, sensors[place]) <= limit_s or charge_at(cells, sensors[place], now) <= 0
