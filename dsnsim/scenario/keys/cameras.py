"""The values that describe a camera, and what a target asks of one."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from dsnsim.core.errors import suggestion
from dsnsim.core.units import quantity
from dsnsim.scenario.keys import values as v

DENSITIES = {
    "detect": 25.0,
    "observe": 62.5,
    "recognise": 125.0,
    "identify": 250.0,
}  # of IEC 62676-4, in pixels a metre
HIGHEST_M = 1e5
_OTHER_SPELLINGS = {
    "detection": "detect",
    "observation": "observe",
    "recognize": "recognise",
    "recognition": "recognise",
    "identification": "identify",
}


def named_density(text: str) -> float | None:
    word = text.strip().lower()
    return DENSITIES.get(_OTHER_SPELLINGS.get(word, word))


def _density(value: Any) -> float:
    if not isinstance(value, str) or any(map(str.isdigit, value)):
        return quantity(value.removesuffix("px/m") if isinstance(value, str) else value, "")
    if (density := named_density(value)) is None:
        raise ValueError(f"is neither a number nor a level of detail. {suggestion(value, DENSITIES)}")
    return density


def _pixels(value: Any) -> float:
    try:
        return quantity(value, "")
    except ValueError:
        raise ValueError("is not a plain number. Write the picture's width in pixels, such as 1920.") from None


Height = Annotated[v.LengthOrZero, Field(le=HIGHEST_M)]
Tilt = Annotated[v.Degrees, Field(ge=-90, le=90)]
PinholeAngle = Annotated[v.Degrees, Field(gt=0, lt=180)]
Pixels = Annotated[float, BeforeValidator(_pixels), Field(ge=1, le=1e9)]
Density = Annotated[float, BeforeValidator(_density), Field(ge=0, le=1e9)]
