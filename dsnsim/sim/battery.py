"""Every sensor's battery, integrated in closed form."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import inlined, kernel

EVERY = slice(None)


class Stores(NamedTuple):
    """Each charge is stored as of its last change, so a battery left alone costs nothing."""

    capacity_j: Floats
    on_battery: Floats  # 1, or 0 on mains
    charge_j: Floats
    since_s: Floats
    draw_w: Floats
    harvest_w: Floats
    loss_w: Floats  # the part of the draw that a real battery adds
    locked_j: Floats  # the last of the charge, which cannot be drawn
    charging: Floats  # the share of a surplus that is stored


class Batteries:
    """The charges, given the draws, the harvest and the battery model's rates."""

    def __init__(self, capacity_j: Floats, charge_j: Floats, harvest_factor: Floats, on_battery: Floats) -> None:
        self.capacity_j, self._harvest_factor = capacity_j, harvest_factor
        self._table = np.zeros((len(Stores._fields), len(capacity_j)))
        self.stores = stores = Stores(*self._table)
        stores.capacity_j[:], stores.on_battery[:], stores.charge_j[:] = capacity_j, on_battery, charge_j
        stores.charging[:] = 1.0
        self.draw_w, self.harvest_w, self._all_drain = stores.draw_w, stores.harvest_w, bool(on_battery.all())

    @property
    def drain_w(self) -> Floats:
        """The draw, unless it is on mains."""
        return self.draw_w if self._all_drain else self.draw_w * self.stores.on_battery

    def charge_j(self, now: float) -> Floats:
        charge_j = np.empty(len(self.draw_w))
        _read_charges(self._table, float(now), charge_j)
        return charge_j

    def stored_j(self, now: float) -> Floats:
        """The charges, with none on mains."""
        return self.charge_j(now) if self._all_drain else self.charge_j(now) * self.stores.on_battery

    def set_charge(self, now: float, sensors: Ints | slice, charge_j: Floats | float) -> None:
        self.stores.charge_j[sensors], self.stores.since_s[sensors] = charge_j, now

    def spend(self, now: float, sensors: Ints, energy_j: Floats) -> None:
        self.set_charge(now, sensors, self.charge_j(now)[sensors] - energy_j * self.stores.on_battery[sensors])

    def set_draw(self, now: float, sensors: Ints, draw_w: Floats) -> None:
        self.set_charge(now, sensors, self.charge_j(now)[sensors])
        self.draw_w[sensors] = draw_w

    def set_harvest(self, now: float, harvest_w: float) -> None:
        self.set_charge(now, EVERY, self.charge_j(now))
        self.harvest_w[:] = harvest_w * self._harvest_factor

    def set_rates(self, now: float, loss_w: Floats, locked_j: Floats, charging: Floats) -> None:
        stores = self.stores
        changed = np.flatnonzero(charging != stores.charging)
        self.set_charge(now, changed, self.charge_j(now)[changed])
        stores.loss_w[:], stores.locked_j[:], stores.charging[:] = loss_w, locked_j, charging

    def empty(self, now: float, sensors: Ints) -> None:
        """To the last bit, whatever rounding has left."""
        if len(sensors):
            locked_j = self.stores.locked_j[sensors]
            self.set_charge(now, sensors, np.minimum(locked_j, self.charge_j(now)[sensors]))

    def empty_at_the_start(self) -> list[int]:
        return np.flatnonzero(self.stores.charge_j <= self.stores.locked_j).tolist()

    def refilled_at(self, sensors: Ints, share: float) -> Floats:
        """To that share of what can be drawn. Infinite while a battery is not gaining."""
        stores, locked_j = self.stores, self.stores.locked_j[sensors]
        missing_j = locked_j + share * (self.capacity_j[sensors] - locked_j) - stores.charge_j[sensors]
        gain_w = (self.harvest_w[sensors] - self.drain_w[sensors]) * stores.charging[sensors]
        wait_s = np.divide(missing_j, gain_w, out=np.full(len(sensors), np.inf), where=gain_w > 0)
        return stores.since_s[sensors] + wait_s


@inlined
def charge_at(stores: Stores, sensor: int, now: float) -> float:
    gain_w = stores.harvest_w[sensor] - stores.draw_w[sensor] * stores.on_battery[sensor]
    gain_w *= stores.charging[sensor] if gain_w > 0 else 1.0
    charge_j = stores.charge_j[sensor] + gain_w * (now - stores.since_s[sensor])
    return 0.0 if charge_j < 0 else charge_j if charge_j < stores.capacity_j[sensor] else stores.capacity_j[sensor]


@inlined
def empty_at(stores: Stores, sensor: int) -> float:
    """Infinite while the battery is not draining."""
    net_w = stores.draw_w[sensor] * stores.on_battery[sensor] - stores.harvest_w[sensor]
    return stores.since_s[sensor] + (stores.charge_j[sensor] - stores.locked_j[sensor]) / net_w if net_w > 0 else np.inf


@kernel
def _read_charges(table: Floats, now: float, charge_j: Floats) -> None:
    """It is called twice in each instant, and one array is passed sooner than nine."""
    stores = Stores(table[0], table[1], table[2], table[3], table[4], table[5], table[6], table[7], table[8])
    for sensor in range(len(charge_j)):
        charge_j[sensor] = charge_at(stores, sensor, now)
