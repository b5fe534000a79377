"""Every sensor's battery, integrated in closed form."""

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints

EVERY = slice(None)


class Batteries:
    """Each charge is stored as of its last change, so a battery left alone costs nothing."""

    def __init__(self, capacity_j: Floats, charge_j: Floats, harvest_factor: Floats, is_mains: Bools) -> None:
        self.capacity_j, self._harvest_factor = capacity_j, harvest_factor
        self.draw_w = np.zeros(len(capacity_j))
        self.drain_w = np.zeros(len(capacity_j))  # the draw, unless it is on mains
        self._on_battery = ~is_mains
        self.harvest_w = np.zeros(len(capacity_j))
        self._charge_j = charge_j.copy()
        self._since_s = np.zeros(len(capacity_j))

    def charge_j(self, now: float, sensors: Ints | slice = EVERY) -> Floats:
        gained = (self.harvest_w[sensors] - self.drain_w[sensors]) * (now - self._since_s[sensors])
        return np.minimum(np.maximum(self._charge_j[sensors] + gained, 0.0), self.capacity_j[sensors])

    def stored_j(self, now: float) -> float:
        return float((self.charge_j(now) * self._on_battery).sum())

    def set_charge(self, now: float, sensors: Ints | slice, charge_j: Floats | float) -> None:
        self._charge_j[sensors], self._since_s[sensors] = charge_j, now

    def spend(self, now: float, sensors: Ints, energy_j: Floats) -> None:
        self.set_charge(now, sensors, self.charge_j(now, sensors) - energy_j * self._on_battery[sensors])

    def set_draw(self, now: float, sensors: Ints, draw_w: Floats) -> None:
        self.set_charge(now, sensors, self.charge_j(now, sensors))
        self.draw_w[sensors], self.drain_w[sensors] = draw_w, draw_w * self._on_battery[sensors]

    def set_harvest(self, now: float, harvest_w: float) -> None:
        self.set_charge(now, EVERY, self.charge_j(now))
        self.harvest_w = harvest_w * self._harvest_factor

    def empty_at(self, sensors: Ints) -> Floats:
        """Infinite while a battery is not draining."""
        return self._reaches(sensors, self._charge_j[sensors], self.drain_w[sensors] - self.harvest_w[sensors])

    def refilled_at(self, sensors: Ints, share: float) -> Floats:
        missing = share * self.capacity_j[sensors] - self._charge_j[sensors]
        return self._reaches(sensors, missing, self.harvest_w[sensors] - self.drain_w[sensors])

    def _reaches(self, sensors: Ints, joules: Floats, watts: Floats) -> Floats:
        return self._since_s[sensors] + np.divide(joules, watts, out=np.full(len(sensors), np.inf), where=watts > 0)
