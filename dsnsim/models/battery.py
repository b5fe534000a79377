"""What a battery model is asked, and what it answers. Rates hold until the next event, so charge has a closed form."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.own_code import Rule, answer_of, checked_numbers
from dsnsim.models.traits import Trait

REAL_BATTERY = Trait("a battery that is not an ideal store")
ROOM_TEMPERATURE_C = 20.0


class Cells(NamedTuple):
    """The batteries at one instant."""

    draw_w: Floats  # all that the sensor takes, its radio and self-discharge included
    temperature_c: Floats
    age_s: Floats  # of the unit
    sensor: Ints


class Rates(NamedTuple):
    """By cell, or one number for all."""

    drain_w: Any  # what the charge falls by, to give that draw
    available: Any = 1.0  # the share of the capacity that can be drawn; the last of the charge is locked
    charging: Any = 1.0  # the share that is stored, of a harvest beyond the drain


class BatteryModel(Protocol):
    """Says how fast each battery drains and charges."""

    def rates(self, cells: Cells) -> Rates: ...


class IdealBattery:
    """A store that gives back every joule, at any rate."""

    def rates(self, cells: Cells) -> Rates:
        return Rates(cells.draw_w)


_RULES = Rule("drain_w"), Rule("available", most=1.0), Rule("charging", most=1.0)


def rates_of(model: BatteryModel, draw_w: Floats, age_s: Floats, on_battery: Floats) -> Rates:
    """The model's answer for every sensor, checked. Where `on_battery` is 0 a unit is on mains, and loses nothing."""
    size = len(draw_w)
    cells = Cells(draw_w.copy(), np.full(size, ROOM_TEMPERATURE_C), age_s, np.arange(size))
    answer = answer_of(model, "battery", "rates", cells, returns=Rates)
    checked = (checked_numbers(model, "battery", rule, part, size) for rule, part in zip(_RULES, answer, strict=True))
    return Rates(*(np.where(on_battery > 0, *choice) for choice in zip(checked, Rates(draw_w), strict=True)))
