"""Quantities such as "20 Wh", converted to metres, seconds, joules, watts and degrees."""

import math
import re
from collections.abc import Callable
from functools import cache, partial
from operator import mul
from typing import Any

Conversion = Callable[[float], float]

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
YEAR_S = 365.25 * DAY_S

# Unit, what it measures, and how to write one.
KINDS = {
    "m": ("a length", "m or km"),
    "s": ("a time", "s, min, h, d or yr"),
    "J": ("an energy", "Wh or J"),
    "W": ("a power", "W or mW"),
    "V": ("a voltage", "V"),
    "C": ("a charge", "mAh"),
    "A": ("a current", "mA"),
    "degree": ("an angle", "deg or rad"),
    "bit/s": ("a bit rate", "bit/s or kbit/s"),
    "J/bit": ("an energy per bit", "nJ/bit"),
    "J/bit/m^2": ("an energy per bit and m²", "pJ/bit/m^2"),
    "J/bit/m^4": ("an energy per bit and m⁴", "pJ/bit/m^4"),
    "J/degree": ("an energy per degree", "J/deg"),
    "s/degree": ("a time per degree", "s/deg"),
    "": ("a plain number", "digits alone, or with %"),
}

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "\u00b5": 1e-6, "\u03bc": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}
_PREFIXED = {unit: (unit, 1.0) for unit in KINDS if unit not in ("", "degree", "C") and "/degree" not in unit}
_PREFIXED |= {"Wh": ("J", HOUR_S), "Ah": ("C", HOUR_S), "bps": ("bit/s", 1.0)}
# Each one's kind and its size in that. They spare most runs pint, which takes longer to start than they to finish.
COMMON_UNITS = {
    **{
        prefix + name: (kind, scale * size)
        for prefix, scale in _PREFIXES.items()
        for name, (kind, size) in _PREFIXED.items()
    },
    **dict.fromkeys(("sec", "second", "seconds"), ("s", 1.0)),
    **dict.fromkeys(("min", "minute", "minutes"), ("s", 60.0)),
    **dict.fromkeys(("h", "hr", "hour", "hours"), ("s", HOUR_S)),
    **dict.fromkeys(("d", "day", "days"), ("s", DAY_S)),
    **dict.fromkeys(("week", "weeks"), ("s", 7 * DAY_S)),
    **dict.fromkeys(("yr", "year", "years"), ("s", YEAR_S)),
    **dict.fromkeys(("deg", "degree", "degrees"), ("degree", 1.0)),
    "cm": ("m", 0.01),
    "J/deg": ("J/degree", 1.0),
    "s/deg": ("s/degree", 1.0),
    "%": ("", 0.01),
}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
# Names with one-digit powers only: pint would evaluate any arithmetic that it is given.
_UNIT_NAME = r"(?:[^\W\d]|[°%]){1,20}(?:(?:\^|\*\*)\d)?"
_UNIT = re.compile(rf"{_UNIT_NAME}(?:\s?[/*·]\s?{_UNIT_NAME}){{0,3}}")

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _angles_and_bits(unit: str) -> tuple[float, float]:
    """Their powers in a unit. pint takes both for plain numbers, and so would read "ms" as ms per radian."""
    powers = dict(_registry().Quantity(1.0, unit).to_root_units().unit_items())
    return powers.get("radian", 0), powers.get("bit", 0)


def _rounded(value: float) -> float:
    return float(f"{value:.15g}")


def _from_decibels(written: str, level: float) -> float:
    return _rounded(_registry().Quantity(min(level, 2000.0), written).to("W").magnitude)  # more would overflow


@cache
def _conversion(written: str, unit: str) -> Conversion | None:
    """None if the two measure different things, or `written` is no unit."""
    if written in ("", unit):
        return partial(mul, 1.0)
    if written not in COMMON_UNITS:
        return _by_pint(written, unit)
    kind, size = COMMON_UNITS[written]
    return partial(mul, _rounded(size)) if unit in (kind, f"{kind}/degree", f"{kind}/bit") else None


def _by_pint(written: str, unit: str) -> Conversion | None:
    if not _UNIT.fullmatch(written):
        return None
    try:
        zero, one = (_registry().Quantity(value, written).to(unit).magnitude for value in (0.0, 1.0))
        (angles, bits), (wanted_angles, wanted_bits) = _angles_and_bits(written), _angles_and_bits(unit)
    except Exception:  # pint's parser raises many unrelated types
        return None
    if zero != 0:  # a logarithmic unit, which no factor converts
        return partial(_from_decibels, written) if unit == "W" else None
    if unit.endswith("/degree") and angles == 0:
        return _by_pint(written, unit.removesuffix("/degree"))
    return partial(mul, _rounded(one)) if angles == wanted_angles and bits in (0, wanted_bits) else None


def conversion(written: str, unit: str, voltage: float | None = None) -> Conversion:
    """Raises ValueError, with the end of a sentence, where `written` does not measure `unit`."""
    if (convert := _conversion(written, unit)) is not None:
        return convert
    wanted, examples = KINDS[unit]
    found = next((kind for kind in KINDS if _conversion(written, kind) is not None), None)
    if found is None:
        raise ValueError(f'has the unknown unit "{written}". Write it in {examples}.')
    if (found, unit) in (("C", "J"), ("A", "W")):
        if voltage is not None:
            return partial(mul, conversion(written, found)(1.0) * voltage)
        raise ValueError(f"is {KINDS[found][0]}, not {wanted}. Add sensors.voltage, or write it in {examples}.")
    raise ValueError(f"is {KINDS[found][0]}, not {wanted}. Write it in {examples}.")


def unit_of(value: object) -> str:
    """The unit that a value such as "20 Wh" carries; empty for any other value."""
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) and len(value) < 100 else None
    return match[2] if match else ""


def quantity(value: object, unit: str, voltage: float | None = None) -> float:
    """A finite number in `unit`, from a number or from a string that may carry its own unit."""
    if isinstance(value, str) and len(value) < 100 and (match := _QUANTITY.fullmatch(value)):
        if re.match(r"[,.\d]", match[2]):
            raise ValueError("is not a number. Write it with a decimal point and no thousands separator.")
        number = conversion(match[2], unit, voltage)(float(match[1]))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value) if not isinstance(value, int) or abs(value) < 1e300 else math.inf
    else:
        raise ValueError(f"is not {KINDS[unit][0]}. Write a number{f', in {KINDS[unit][1]}' if unit else ''}.")
    if not abs(number) <= 1e100:
        raise ValueError("is not a finite number. Write an ordinary one.")
    return number


def compass_heading(word: str) -> float | None:
    """Degrees for "N", "south-east" or "WNW"; None for any other text."""
    short = re.sub(r"[\s_-]|bound$", "", word.lower())
    for name in ("north", "east", "south", "west"):
        short = short.replace(name, name[0])
    return _COMPASS.index(short) * 22.5 if short in _COMPASS else None
