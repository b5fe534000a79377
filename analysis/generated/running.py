"""Make a case a network that is already running, on a field of another seed, or with a failure that never comes."""

import math
import random
from typing import Any


def add_running(document: dict[str, Any], seed: int, stretch: int) -> None:
    draw, sensors = random.Random(f"running {seed}"), document["sensors"]
    rows, columns = sensors.get("file", ()), dict(sensors.get("columns", {}))
    if rows and draw.random() < 0.3:
        columns["age"] = "age (s)"
        for row in rows:
            row["age (s)"] = draw.choice((0, 50, 200, 290, 3000)) * stretch
    if rows and draw.random() < 0.25:
        columns["status"] = "status"
        for row in rows:
            row["status"] = draw.choice(("ok", "ok", "ok", "dead"))
        if "targets" not in document:  # which is refused if no unit with data works
            for row in (row for row in rows if row is rows[0] or "devices" in document):
                row["status"] = "ok"
    if columns:
        sensors["columns"] = columns
    if draw.random() < 0.15:
        document["deployment_seed"] = seed + 1
    for source in document["failures"]:
        for key in source.keys() & {"mean", "scale"} if draw.random() < 0.1 else ():
            source[key] = math.inf
