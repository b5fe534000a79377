"""The same case in other units, at another place and under other names. Its run must be the same run."""

from typing import Any, NamedTuple

SHIFT_M = (1024.0, -512.0)


class Units(NamedTuple):
    """Factors. They are powers of two, so that no sum is rounded differently."""

    metres: float
    seconds: float
    watts: float

    def factor_of(self, key: str) -> float:
        groups = (
            (self.metres, "range radius width height grid mount sensor_height target_height cell elevation"),
            (self.metres, "leader_hop certain"),
            (self.seconds, "round detection_delay wake_delay horizon mean scale repair interval time start duration"),
            (self.seconds, "period daylight sunrise turn_time every delay age"),
            (self.watts, "active idle sleep power panel draw bit_rate"),
            (self.seconds * self.watts, "battery energy wake_energy turn_energy"),
            (1 / self.seconds, "self_discharge"),
            (1 / self.metres, "pixels_per_m"),
            (self.metres**-2, "free_space"),
            (self.metres**-4, "multipath"),
        )
        return next((factor for factor, keys in groups if key in keys.split()), 1)


def renamed(name: str) -> str:
    """In the reverse of their order as text."""
    return f"unit {name[0]}-{1000 - int(name[1:])}"


def rescaled(document: dict[str, Any], units: Units, moved: bool) -> dict[str, Any]:
    """`moved` also shifts the site and renames whatever has a name of its own."""
    is_named = moved and "file" in document["sensors"]  # a random deployment names its own

    def change(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            if "decay" in value:
                value = value | {"decay": value["decay"] / units.metres ** value["exponent"]}
            return {inner: change(inner.split(" ")[0], item) for inner, item in value.items()}
        if key in ("centre", "origin") or (key == "base_station" and not isinstance(value[0], list | dict)):
            return [change(axis, at) for axis, at in zip("xy", value, strict=True)]
        if isinstance(value, list):
            return [change(key, item) for item in value]
        if key in ("x", "y"):
            return value * units.metres + SHIFT_M[key == "y"] * moved
        if key in ("id", "sensor", "target") and is_named:
            return renamed(value)
        factor = units.factor_of(key)
        return value * factor if factor != 1 and isinstance(value, int | float) else value

    origin = {} if "boundary" in document["field"] else {"origin": [0, 0]}
    return change("", document | {"field": document["field"] | origin})
