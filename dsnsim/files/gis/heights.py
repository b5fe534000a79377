"""Buildings' heights as people write them: 12, "12,5 m", "40 ft", 7'4", "10-12" or a number of floors."""

import math
import re

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.units import quantity
from dsnsim.core.wording import count, listing
from dsnsim.files.dates import narrow
from dsnsim.files.gis.layer import Layer, records_of
from dsnsim.files.headers import split_header
from dsnsim.files.table import is_blank
from dsnsim.files.tags import tags_of

_FLOOR_M = 3.0
_TALLEST_M = 1000
_FLOORS = re.compile(r"(building|number|numberof|num)?_?(level|floor|storey|storie|story)s?")
_LENGTH = re.compile(r"(\d+(?:\.\d*)?(?:e[-+]?\d+)?|\.\d+) ?([a-z]*)\.?")
_FEET_AND_INCHES = re.compile(r"""([\d.]+) ?(?:['′’]|ft) ?(?:([\d.]+) ?(?:["″”]|''|′′|in)?)?""")


def read_heights(found: Layer, column: str | int, name: str) -> tuple[Floats, list[str]]:
    """In metres for each feature, with NaN where it has none that can be read; and notes."""
    records = records_of(found.attributes)
    features = [tags_of(record) for record in records]
    known = dict.fromkeys([*(key.lower() for record in records for key in record), *(k for f in features for k in f)])
    key = column.strip().lower() if isinstance(column, str) else next(iter(list(known)[max(column - 1, 0) :]), "")
    if key not in known:
        hint = suggestion(key, known) if known else "Remove obstacles.columns.height."
        raise InputError(f'{name}: has no attribute "{column}" for obstacles.columns.height. {hint}')
    word, unit = split_header(key)
    unit = "floors" if _FLOORS.fullmatch(word) else unit or "m"
    cells = [tags.get(key, "").strip() for tags in features]
    height_of = {cell: height_m(cell, unit) for cell in dict.fromkeys(cells)}
    notes = []
    if unread := [cell for cell in cells if math.isnan(height_of[cell]) and not is_blank(cell)]:
        examples = listing([f'"{cell[:30]}"' for cell in dict.fromkeys(unread)])
        notes.append(
            f'{name}: "{column}" is no height in {count(len(unread), "shape")} ({examples}), and counts as unknown. '
            f'Write one above 0 and up to {_TALLEST_M:,} m, such as "12" or "40 ft".'
        )
    if unit == "floors" or any(_FLOORS.search(cell.lower()) for cell in height_of):
        notes.append(f"{name}: a floor was taken as {_FLOOR_M:g} m high.")
    return np.array([height_of[cell] for cell in cells], float), notes


def height_m(cell: str, unit: str = "m") -> float:
    """Of a list or a range, the greatest. NaN for anything else, and for 0, which registers write for "unknown"."""
    parts = re.split(r";|(?<=\d) ?[-–] ?", " ".join(narrow(cell).lower().replace(",", ".").split()))
    try:
        last = _LENGTH.fullmatch(parts[-1].strip())
        tallest_m = max(_length_m(part.strip(), (last and last[2]) or unit) for part in parts)
    except ValueError:
        return math.nan
    return tallest_m if 0 < tallest_m <= _TALLEST_M else math.nan


def _length_m(text: str, unit: str) -> float:
    if imperial := _FEET_AND_INCHES.fullmatch(text):
        return 0.3048 * float(imperial[1]) + 0.0254 * float(imperial[2] or 0)
    if (match := _LENGTH.fullmatch(text)) is None:
        raise ValueError
    unit = match[2] or unit
    return _FLOOR_M * float(match[1]) if _FLOORS.fullmatch(unit) else quantity(f"{match[1]} {unit}", "m")
