"""Give a case cameras, heights of buildings, refraction, weights, and hours by the weekday or the sun."""

import random
from typing import Any

from dsnsim.scenario.geography import LocalFrame

WEEKLY = ("Mon-Fri 08:00-18:00", "Thu 22:00-06:00", "Fri-Sun 00:00-12:00", "Tue 06:00-19:00")
BY_THE_SUN = ("sunset-sunrise", "sunrise-sunset")

Document = dict[str, Any]


def add_cameras_and_targets(document: Document, seed: int, solver: str) -> None:
    draw, has_sight = random.Random(f"cameras {seed}"), "targets" in document and "coverage" not in document
    is_flat = has_sight and "sensing" not in document and document["targets"].get("utility", "count") == "count"
    if draw.random() < 0.25 and is_flat and solver not in ("sdd-iga", "sga"):
        _add_cameras(draw, document)
    if draw.random() < 0.5 and "obstacles" in document:
        document["obstacles"]["columns"] = {"height": "height"}
        for row in document["obstacles"]["file"]:
            row["height"] = draw.choice((None, 0.75, 3.25, 7.25))
        document["sensors"].setdefault("height", draw.choice((2, 5, 12)))
    if draw.random() < 0.3 and "terrain" in document:
        document["terrain"]["refraction"] = draw.choice((True, 0.25))
    rows = document.get("targets", {}).get("file", ())
    if draw.random() < 0.3 and rows:
        _ask_for(document, "weight")
        for row in rows:
            row["weight"] = draw.choice((0.1, 0.2, 0.3, 1, 7, 2500, *[0] * (row is not rows[0])))
        document["stop"]["coverage"] = draw.choice((1, 0.3, 0.5, 0.75))
    if draw.random() < 0.5 and "start" in document and "targets" in document:
        _add_hours(draw, document)


def _ask_for(document: Document, column: str) -> None:
    document["targets"]["columns"] = document["targets"].get("columns", {}) | {column: column}


def _add_cameras(draw: random.Random, document: Document) -> None:
    """Their angles are off the lattice's, since the brute force finds a picture's edges only to within rounding."""
    sensors, targets, devices = document["sensors"], document["targets"], document.get("devices", {})
    document["sensing"] = {"model": "camera"}
    sensors |= {"height": draw.choice((3, 8)), "tilt": draw.choice((0, 23, 41, 77, 90)), "pixels": 1280}
    sensors |= {"fov": draw.choice((71, 113, 167)), "vfov": draw.choice((59, 101, 163, 163))}
    targets |= {"height": draw.choice((0, 1.5)), "pixels_per_m": draw.choice((0, 0, 3, 11))}
    if "dome" in devices:
        devices["dome"] |= {"tilt": 61, "height": 14, "vfov": 127, "pixels": 4000}
    for row in sensors.get("file", ()) if draw.random() < 0.3 else ():
        row["tilt"] = draw.choice((None, -7, 33))
    for row in targets.get("file", ()) if draw.random() < 0.3 else ():
        row |= {"pixels_per_m": draw.choice((None, 1, 25)), "height": draw.choice((None, 0.5, 9))}


def _add_hours(draw: random.Random, document: Document) -> None:
    choices: tuple[str, ...] = WEEKLY
    if "file" in document["sensors"] and draw.random() < 0.5:
        choices = (*BY_THE_SUN, draw.choice((*BY_THE_SUN, *WEEKLY)))
        document["sensors"]["crs"] = LocalFrame(draw.choice((50.0, -34.0, 66.4)), 14.0, 0.0, 0.0).definition
        document["utc_offset"] = draw.choice((0, 1))
    document["targets"]["hours"] = draw.choice(choices)
    for row in document["targets"].get("file", ()) if draw.random() < 0.5 else ():
        _ask_for(document, "hours")
        row["hours"] = draw.choice(("", "18:00-06:00", *choices))
