"""[devices.NAME]: the keys of [sensors] and [power], for one kind of unit."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ValidationInfo, model_validator

from dsnsim.core.units import conversion, quantity, unit_of
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.cameras import Height, PinholeAngle, Pixels, Tilt
from dsnsim.scenario.keys.common import one_of
from dsnsim.scenario.keys.levels import REACH_KEYS, LevelList, refuse_range_beside_levels
from dsnsim.scenario.keys.meaning import helps, neutral
from dsnsim.scenario.keys.power import STATES, Loads, with_preset_draws
from dsnsim.scenario.keys.site import Battery, Directions, Heading, RangeShare, check_range_shares
from dsnsim.scenario.keys.values import Section


class Device(Section):
    """A key that is None is left to [sensors] or [power], and so is the meaning of one that states none."""

    share: Annotated[v.Share | None, neutral("Share of sensors")] = None
    range: v.LengthOrZero | None = None
    ranges: tuple[RangeShare, ...] | None = None
    levels: LevelList | None = None
    fov: v.ViewAngle | None = None
    directions: Directions = None
    heading: Heading = None
    height: Height | None = None
    tilt: Tilt | None = None
    vfov: PinholeAngle | None = None
    pixels: Pixels | None = None
    battery: Battery = None
    voltage: v.Volts | None = None
    usable: v.PositiveShare | None = None
    self_discharge: v.Amount | None = None
    charge_spread: v.Share | None = None
    cost: Annotated[v.Amount | None, neutral("Cost")] = None
    preset: str | None = None
    active: v.Watts | None = None
    idle: v.Watts | None = None
    sleep: v.Watts | None = None
    loads: Loads | None = None
    harvest: Annotated[v.Amount | None, helps("Harvest factor")] = None

    @model_validator(mode="wrap")
    @classmethod
    def _at_its_own_voltage(cls, data: Any, validate: Callable[[Any], Self], info: ValidationInfo) -> Self:
        context = {} if info.context is None else info.context
        shared = context.get("voltage")
        with suppress(KeyError, TypeError, ValueError):  # validation reports what is wrong with it
            context["voltage"] = quantity(data["voltage"], "V")
        try:
            return validate(with_preset_draws(data))
        finally:
            context["voltage"] = shared

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "range", "ranges")
        refuse_range_beside_levels(self)
        check_range_shares(self.ranges)
        return self


def _named_and_shared(devices: dict[str, Device]) -> dict[str, Device]:
    for name in devices:
        if not name or name != name.strip() or not name.isprintable():
            raise ValueError(
                f"has the name {name!r}, which no cell can hold. Use visible text with no space around it."
            )
    shares = {name: device.share for name, device in devices.items() if device.share}
    if (total := math.fsum(shares.values())) > 1 + 1e-9:
        listed = ", ".join(f"{name} {share:g}" for name, share in shares.items())
        raise ValueError(f"has shares that add up to {total:.10g} ({listed}). Lower them to at most 1 in all.")
    return devices


Devices = Annotated[dict[str, Device], AfterValidator(_named_and_shared)]


def with_derived_keys(scenario: Any) -> Any:
    """Write into each device what it inherits but works out for itself.

    A stored scenario has every default filled in and no units, so this cannot be done later.
    """
    if not isinstance(scenario, dict):
        return scenario
    devices, sensors, power = (scenario.get(table, {}) for table in ("devices", "sensors", "power"))
    if not all(isinstance(table, dict) for table in (devices, sensors, power)):
        return scenario
    derived = {
        name: _derived_keys(device, sensors, power) | device if isinstance(device, dict) else device
        for name, device in devices.items()
    }
    return scenario | {"devices": derived}


def _derived_keys(device: dict[str, Any], sensors: dict[str, Any], power: dict[str, Any]) -> dict[str, Any]:
    derived: dict[str, Any] = {}
    if "directions" in device and "fov" not in sensors:
        sectors = device["directions"]
        derived["fov"] = 360 / sectors if type(sectors) is int and 0 < sectors <= 360 else 360.0
    if "voltage" in device:
        from_power = ("loads",) if "preset" in device else ("loads", *STATES)
        inherited = {"battery": sensors.get("battery")} | {key: power.get(key) for key in from_power}
        inherited |= {} if device.keys() & REACH_KEYS else {"levels": sensors.get("levels")}
        derived |= {key: value for key, value in inherited.items() if _depends_on_voltage(value)}
    return derived


def _depends_on_voltage(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_depends_on_voltage, value))
    if isinstance(value, dict):
        return any(_depends_on_voltage(value.get(key)) for key in ("draw", "energy", "active"))
    for unit in ("A", "C") if unit_of(value) else ():
        with suppress(ValueError):
            conversion(unit_of(value), unit)
            return True
    return False
