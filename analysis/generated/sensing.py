"""Give a case levels, chances or a user's sensing model; and what these give, in plain Python, for brute force."""

import math
import random
from typing import Any

_ONE_LEVEL = ("mscd-ga", "sdd-iga", "sga")
_COUNTING = ("mscd-ga", "kcover-ga", "dsga", "gama")


def add_sensing(document: dict[str, Any], models: dict[str, Any], seed: int, solver: str) -> None:
    draw = random.Random(f"sensing {seed}")
    if "targets" not in document:
        return
    targets, has_table = document["targets"], "coverage" in document
    if not has_table and solver not in _ONE_LEVEL and draw.random() < 0.25:
        _add_levels(draw, document)
    if solver in _COUNTING or "utility" in targets or "sensing" in document or draw.random() > 0.3:
        return
    kind = "table" if has_table else draw.choice(("elfes", "elfes", "Fading", "Slanted"))
    if kind == "Slanted":  # brute force cannot try every heading, and two solvers refuse a gain that goes by it
        turns = any(
            each.get("directions") == "free" for each in (document["sensors"], *document.get("devices", {}).values())
        )
        models["sensing"] = "Fading" if turns or solver in _ONE_LEVEL else kind
        if models["sensing"] == kind:
            return
    elif kind == "Fading":
        models["sensing"] = kind
    elif kind == "elfes":
        decay, exponent = draw.choice(((0.02, 1), (0.1, 1), (3, 1), (0.002, 2)))
        document["sensing"] = {"model": kind, "certain": draw.choice((0, 8, 20)), "decay": decay, "exponent": exponent}
    targets |= {"detection": draw.choice((0.3, 0.5, 0.75, 0.9, 1)), "demand": draw.choice((1, 1, [0, 1]))}
    if "file" in targets and draw.random() < 0.4:
        targets["columns"] = targets.get("columns", {}) | {"detection": "chance"}
        for row in targets["file"]:
            row["chance"] = draw.choice((0.2, 0.75, 0.99, 1))


def _add_levels(draw: random.Random, document: dict[str, Any]) -> None:
    def levels() -> list[dict[str, float]]:
        shares = draw.choice((((1, 1), (0.5, 0.25)), ((0.25, 0), (0.75, 0.5), (1, 1)), ((0.5, 1), (1, 1)), ((1, 2),)))
        return [{"range": reach * near, "active": document["power"]["active"] * watts} for near, watts in shares]

    reach, devices = document["sensors"]["range"], document.get("devices", {})
    for device in devices.values():
        if "range" not in device:
            device |= draw.choice(({}, {"levels": levels()}, {"range": reach}))
    if not devices or draw.random() < 0.7:
        document["sensors"]["levels"] = levels()
        del document["sensors"]["range"]


def ranges_of(document: dict[str, Any], sensor: dict[str, Any]) -> list[float]:
    device = document.get("devices", {}).get(sensor.get("device"), {})
    levels = device.get("levels") if device.keys() & {"range", "levels"} else document["sensors"].get("levels")
    return [level["range"] for level in levels] if levels else [sensor["range"]]


def gain_of(document: dict[str, Any], distance: float, reach: float, off_axis_deg: float) -> float:
    share, keys = min(distance / reach, 1), document.get("sensing", {})
    if keys.get("model") == "elfes":
        beyond = distance - keys["certain"]
        return math.exp(-keys["decay"] * beyond ** keys["exponent"]) if beyond > 1e-9 else 1.0
    if name := document.get("models", {}).get("sensing"):
        return 1 - share / 2 if name == "Fading" else 1.25 - share / 2 - off_axis_deg / 256
    return 1 - share**2 if document["targets"].get("utility") == "quadratic" else 1.0


def worth_of(gain: float, target: dict[str, Any]) -> float:
    """Towards the target's demand."""
    if (asked := target.get("detection")) is None:
        return gain
    return 1.0 if gain >= asked else 0.0 if asked == 1 else math.log(1 - gain) / math.log(1 - asked)
