"""Whether a cover exists, by trying every choice. Plain Python, with nothing of dsnsim's geometry."""

import itertools
import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np

import dsnsim
from analysis.generated.cases import Case
from analysis.generated.sensing import gain_of, ranges_of, worth_of
from analysis.generated.sight import is_clear, picture_edges, picture_test
from dsnsim.audit.hours import sun_above_setting_deg
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.site.hours import Sky

Point = dict[str, Any]


def living_at(result: dsnsim.Result, time_s: float) -> set[str]:
    living = set(result.sensors["id"])
    for event in result.events[result.events["time_s"] <= time_s].itertuples():
        if event.kind in ("failed", "depleted"):
            living.discard(event.sensor)
        elif event.kind == "recovered":
            living.add(event.sensor)
    return living


def open_at(case: Case, result: dsnsim.Result, time_s: float) -> list[bool]:
    """Whether each target is within its hours."""
    keys, start = case.document.get("targets", {}), datetime.fromisoformat(case.document.get("start", "2001-01-01"))
    texts = [row.get("hours") or keys.get("hours") for row in keys.get("file") or [{}] * len(result.targets)]
    moment = start + timedelta(seconds=time_s)
    return [not text or any(_is_within(case, part.strip(), moment) for part in text.split(",")) for text in texts]


def _is_within(case: Case, hours: str, moment: datetime) -> bool:
    if hours.startswith("sun"):  # a little later, as a solve falls on the very second that two formulas dispute
        frame = LocalFrame.defined_by(case.document["sensors"]["crs"])
        assert frame is not None
        sky = Sky(*frame.lat_lon(np.zeros((1, 2)))[0], case.document["utc_offset"])
        return (sun_above_setting_deg(sky, moment + timedelta(seconds=60)) > 0) == hours.startswith("sunrise")
    days, _, clock = hours.rpartition(" ")
    opens, closes = (int(end[:2]) for end in clock.split("-"))
    first, last = ("MonTueWedThuFriSatSun".index(day) // 3 for day in (days[:3] or "Mon", days[-3:] or "Sun"))
    since = moment - timedelta(hours=opens)
    return first <= since.weekday() <= last and since.hour < (closes - opens) % 24


def cover_exists(case: Case, result: dsnsim.Result, time_s: float) -> bool:
    """For the demand at that time, or if there is none, for the next."""
    living = living_at(result, time_s)
    sensors = [row for row in result.sensors.to_dict("records") if row["id"] in living]
    is_open = next(filter(any, (open_at(case, result, time_s + 300 * later) for later in itertools.count())))
    targets = list(itertools.compress(result.targets.to_dict("records"), is_open))
    demands = [target["demand"] for target in targets]
    supplies = {(0.0,) * len(targets)}
    for sensor in _connected(case, sensors):
        supplies |= {
            tuple(min(got + gain, wanted) for got, gain, wanted in zip(supply, gains, demands, strict=True))
            for gains in _ways(case, sensor, targets)
            for supply in supplies
        }
    weights = [target.get("weight", 1) for target in targets]
    met = ([got >= wanted - 1e-9 for got, wanted in zip(supply, demands, strict=True)] for supply in supplies)
    most = max(sum(itertools.compress(weights, own)) for own in met)
    return most >= case.document["stop"]["coverage"] * sum(weights) - 1e-9


def _apart(one: Point, other: Point) -> float:
    return math.hypot(one["x"] - other["x"], one["y"] - other["y"])


def _connected(case: Case, sensors: list[Point]) -> list[Point]:
    if (network := case.document.get("network")) is None:
        return sensors

    def is_link(one: Point, other: Point) -> bool:
        return _apart(one, other) <= network.get("range", math.inf) + 1e-9 and is_clear(
            case.document, one, other, is_link=True
        )

    front = [at if isinstance(at, dict) else dict(zip("xy", at, strict=True)) for at in network["base_station"]]
    joined: list[Point] = []
    while front:
        front = [s for s in sensors if s not in joined and any(is_link(s, f) for f in front)]
        joined += front
        front = [] if network["routing"] == "direct" else front
    return joined


def _ways(case: Case, sensor: Point, targets: list[Point]) -> list[list[float]]:
    """What each way of facing gives each target."""
    if sensor.get("range") == 0:
        return []
    if "targets" not in case.document:
        return [[float(target["id"] == sensor["id"]) for target in targets]]
    if "coverage" in case.document:
        rows = [row for row in case.document["coverage"]["file"] if row["sensor"] == sensor["id"]]
        gain = {(row["direction"], row["target"]): row["utility"] for row in rows}
        return [[worth_of(gain.get((row["direction"], t["id"]), 0), t) for t in targets] for row in rows]
    bearings = [math.degrees(math.atan2(t["x"] - sensor["x"], t["y"] - sensor["y"])) for t in targets]
    keys = case.document["sensors"] | case.document.get("devices", {}).get(sensor.get("device"), {})
    directions, half = keys["directions"], sensor["fov"] / 2
    in_sight = {id(target) for target in targets if is_clear(case.document, sensor, target, is_link=False)}
    if directions == "free" and "tilt" in sensor:
        headings = [0.0, *(edge for target in targets for edge in picture_edges(case.document, sensor, target))]
    elif directions == "free":
        headings = [bearing + edge for bearing in bearings for edge in (-half, half)]
    else:
        headings = [sensor["heading"] + 360 * sector / directions for sector in range(directions)]

    def gives(reach: float, heading: float, target: Point, bearing: float) -> float:
        distance = _apart(sensor, target)
        off_axis = abs((bearing - heading + 180) % 360 - 180) if distance and half < 180 else 0.0
        in_view = picture_test(case.document, sensor, target)(heading) if "tilt" in sensor else off_axis <= half + 1e-9
        if distance > reach * (1 + 1e-9) or not in_view or id(target) not in in_sight:
            return 0.0
        return worth_of(gain_of(case.document, distance, reach, off_axis), target)

    ways = itertools.product(ranges_of(case.document, sensor), headings)
    return [[gives(*way, *pair) for pair in zip(targets, bearings, strict=True)] for way in ways]
