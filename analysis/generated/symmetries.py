"""The same case in other units, at another place and under other names. Its run must be the same run."""

from typing import Any

from analysis.generated.cases import Case

# Powers of two, so that no sum is rounded differently.
METRES, SECONDS, WATTS = 2.0, 8.0, 0.5
JOULES = SECONDS * WATTS
SHIFT_M = (1024.0, -512.0)

_FACTORS = (
    (METRES, "range radius width height grid"),
    (SECONDS, "round detection_delay wake_delay horizon mean scale repair interval time start duration"),
    (SECONDS, "period daylight sunrise turn_time"),
    (WATTS, "active idle sleep power bit_rate"),
    (JOULES, "battery wake_energy turn_energy"),
)
_FACTOR_OF = {key: factor for factor, keys in _FACTORS for key in keys.split()} | {
    "self_discharge": 1 / SECONDS,
    "free_space": METRES**-2,
    "multipath": METRES**-4,
}


def renamed(name: str) -> str:
    """In the reverse of their order as text."""
    return f"unit {name[0]}-{1000 - int(name[1:])}"


def transformed(case: Case) -> Case:
    is_named = "file" in case.document["sensors"]  # a random deployment names its own

    def change(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {inner: change(inner.split(" ")[0], item) for inner, item in value.items()}
        if key in ("centre", "origin") or (key == "base_station" and not isinstance(value[0], list)):
            return [change(axis, at) for axis, at in zip("xy", value, strict=True)]
        if isinstance(value, list):
            return [change(key, item) for item in value]
        if key in ("x", "y"):
            return value * METRES + SHIFT_M[key == "y"]
        if key in ("id", "sensor", "target") and is_named:
            return renamed(value)
        return value * _FACTOR_OF[key] if key in _FACTOR_OF and isinstance(value, int | float) else value

    document = case.document | {"field": case.document["field"] | {"origin": [0, 0]}}
    return Case(change("", document), case.solver)
