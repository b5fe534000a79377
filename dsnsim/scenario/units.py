"""Quantities such as "20 Wh", converted to metres, seconds, joules, watts and degrees."""

import math
import re
from functools import cache
from typing import Any

# Unit, what it measures, and how to write one.
KINDS = {
    "m": ("a length", "m or km"),
    "s": ("a time", "s, min, h or d"),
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

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
# Names with one-digit powers only: pint would evaluate any arithmetic that it is given.
_UNIT_NAME = r"(?:[^\W\d]|[°%]){1,20}(?:(?:\^|\*\*)\d)?"
_UNIT = re.compile(rf"{_UNIT_NAME}(?:\s?[/*·]\s?{_UNIT_NAME}){{0,3}}")

_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _factor(written: str, unit: str) -> float | None:
    """How many `unit` make one `written`; None if they measure different things or it is no unit."""
    if written in ("", unit):
        return 1.0
    if not _UNIT.fullmatch(written):
        return None
    try:
        quantity = _registry().Quantity(1.0, written)
        if (unit == "degree") != ("radian" in str(quantity.to_root_units().units)) and unit in ("degree", ""):
            return None  # pint takes angles, bits and percentages all for plain numbers
        return float(f"{quantity.to(unit).magnitude:.15g}")
    except Exception:  # pint's parser raises many unrelated types
        return None


def unit_factor(written: str, unit: str, voltage: float | None = None) -> float:
    """Raises ValueError, with the end of a sentence, where `written` does not measure `unit`."""
    factor = _factor(written, unit)
    if factor is not None:
        return factor
    wanted, examples = KINDS[unit]
    found = next((kind for kind in KINDS if _factor(written, kind) is not None), None)
    if found is None:
        raise ValueError(f'has the unknown unit "{written}". Write it in {examples}.')
    if (found, unit) in (("C", "J"), ("A", "W")):
        if voltage is not None:
            return unit_factor(written, found) * voltage
        raise ValueError(f"is {KINDS[found][0]}, not {wanted}. Add sensors.voltage, or write it in {examples}.")
    raise ValueError(f"is {KINDS[found][0]}, not {wanted}. Write it in {examples}.")


def quantity(value: object, unit: str, voltage: float | None = None) -> float:
    """A finite number in `unit`, from a number or from a string that may carry its own unit."""
    if isinstance(value, str) and len(value) < 100 and (match := _QUANTITY.fullmatch(value)):
        if re.match(r"[,.\d]", match[2]):
            raise ValueError("is not a number. Write it with a decimal point and no thousands separator.")
        number = float(match[1]) * unit_factor(match[2], unit, voltage)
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
