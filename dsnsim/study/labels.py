"""Varied keys in words, with their units."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dsnsim.study.findings import Findings, rules_of


class Label(NamedTuple):
    words: str
    unit: str | None = None  # of a bare number


# A failure's keys are under its kind where that changes their meaning, and otherwise under "failures".
_LABELS = {
    "start": Label("Start date"),
    "devices.share": Label("Share of sensors"),
    "devices.harvest": Label("Harvest factor"),
    "field.width": Label("Field width", "m"),
    "field.height": Label("Field height", "m"),
    "field.boundary": Label("Boundary"),
    "obstacles.mount": Label("Mounting depth", "m"),
    "obstacles.blocks_links": Label("Obstacles block links"),
    "terrain.sensor_height": Label("Sensor height", "m"),
    "terrain.target_height": Label("Target height", "m"),
    "terrain.blocks_links": Label("Terrain blocks links"),
    "sensors.count": Label("Sensors", "count"),
    "sensors.near_targets": Label("Placement distance from targets", "m"),
    "sensors.range": Label("Sensing range", "m"),
    "sensors.ranges": Label("Mix of sensing ranges"),
    "sensors.fov": Label("Field of view", "degrees"),
    "sensors.directions": Label("Directions", "count"),
    "sensors.heading": Label("Heading", "degrees"),
    "sensors.battery": Label("Battery capacity", "J"),
    "sensors.voltage": Label("Battery voltage", "V"),
    "sensors.usable": Label("Usable share of the battery"),
    "sensors.self_discharge": Label("Self-discharge per year"),
    "sensors.charge_spread": Label("Spread of initial charge"),
    "targets.count": Label("Targets", "count"),
    "targets.grid": Label("Grid cell size", "m"),
    "targets.demand": Label("Demand per target"),
    "targets.hours": Label("Working hours"),
    "power.loads.every": Label("Load period", "s"),
    "power.loads.draw": Label("Load power", "W"),
    "power.loads.duration": Label("Load duration", "s"),
    "power.loads.energy": Label("Load energy", "J"),
    "power.preset": Label("Power preset"),
    "power.active": Label("Active power", "W"),
    "power.idle": Label("Idle power", "W"),
    "power.sleep": Label("Sleep power", "W"),
    "network.range": Label("Radio range", "m"),
    "network.routing": Label("Routing"),
    "routing.pegasis.leader_hop": Label("Longest hop of a leader", "m"),
    "network.base_station": Label("Base station"),
    "radio.bit_rate": Label("Bit rate", "bit/s"),
    "radio.electronics": Label("Radio electronics energy", "J/bit"),
    "radio.aggregation": Label("Energy to fuse", "J/bit"),
    **{f"routing.{name}.heads": Label(f"Heads of {name}") for name in ("leach", "sep", "leach-c")},
    "switching.wake_energy": Label("Energy to wake", "J"),
    "switching.turn_energy": Label("Energy to turn", "J/degree"),
    "switching.turn_time": Label("Time to turn", "s/degree"),
    "harvest.power": Label("Harvested power", "W"),
    "harvest.period": Label("Harvest period", "s"),
    "harvest.daylight": Label("Daylight", "s"),
    "harvest.sunrise": Label("Sunrise", "s"),
    "harvest.restart": Label("Share of charge to restart"),
    "harvest.panel": Label("Panel rating", "W"),
    "harvest.tilt": Label("Panel tilt", "degrees"),
    "harvest.azimuth": Label("Panel azimuth", "degrees"),
    "harvest.efficiency": Label("Harvest efficiency"),
    "harvest.utc_offset": Label("Offset from UTC", "h"),
    "harvest.file": Label("Harvest file"),
    "maintenance.every": Label("Time between visits", "s"),
    "maintenance.delay": Label("Call-out delay", "s"),
    "maintenance.replace_below": Label("Share of charge to replace below"),
    "policy.round": Label("Round length", "s"),
    "policy.on_failure": Label("Response to failure"),
    "policy.detection_delay": Label("Detection delay", "s"),
    "policy.wake_delay": Label("Wake-up delay", "s"),
    "policy.standby": Label("Standby sensors", "count"),
    "stop.when": Label("Stop rule"),
    "stop.coverage": Label("Required share of targets"),
    "stop.horizon": Label("Horizon", "s"),
    "failures.mean": Label("Mean time to failure", "s"),
    "failures.scale": Label("Weibull scale", "s"),
    "failures.shape": Label("Weibull shape"),
    "failures.repair": Label("Time to repair", "s"),
    "failures.active_factor": Label("Failure rate factor while active"),
    "failures.radius": Label("Outage radius", "m"),
    "failures.time": Label("Time of the outage", "s"),
    "failures.interval": Label("Time between attacks", "s"),
    "failures.count": Label("Attacks", "count"),
    "regional.mean": Label("Mean time between outages", "s"),
}


def label_of(key: str, failure_kinds: Sequence[str]) -> Label:
    general = re.sub(r"\.\d+", "", key)
    if failure := re.fullmatch(r"failures\.(\d+)\.(\w+)", key):
        kinds = dict(enumerate(failure_kinds))
        if special := _LABELS.get(f"{kinds.get(int(failure[1]))}.{failure[2]}"):
            return special
    if device := re.fullmatch(r"devices\.(.+?)\.(loads\.\d+\.\w+|\w+)", key):
        own = re.sub(r"\.\d+", "", device[2])
        known = (_LABELS.get(f"{table}.{own}") for table in ("devices", "sensors", "power"))
        words, unit = next(filter(None, known), Label(re.sub(r"[._]", " ", own).capitalize()))
        return Label(f"{words}, {device[1]}", unit)
    if parameter := re.fullmatch(r"solvers\.(.+)\.(\w+)", key):
        return Label(f"{parameter[2].replace('_', ' ').capitalize()} of {parameter[1]}")
    return _LABELS.get(general, Label(re.sub(r"[._]", " ", general).capitalize()))


def key_label(study: Findings, key: str) -> Label:
    """With the key itself where two varied keys would read the same."""
    kinds = rules_of(study)[0].failure_kinds
    label = label_of(key, kinds)
    alike = sum(label_of(other, kinds).words == label.words for other in study.vary)
    return label._replace(words=f"{label.words}, {key}") if alike > 1 else label


def value_text(value: Any, unit: str | None) -> str:
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if not isinstance(value, int | float):
        return str(value)
    return f"{value:.12g}" + (f" {unit}" if unit not in (None, "count") else "")


def place_text(study: Findings, values: Mapping[str, Any]) -> str:
    """Such as "Mean time to failure: 2 d; Sensors: 150"."""
    labels = {key: key_label(study, key) for key in values}
    return "; ".join(f"{label.words}: {value_text(values[key], label.unit)}" for key, label in labels.items())
