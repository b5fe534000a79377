"""[obstacles] and [terrain]."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import Crs, PlaceOptions
from dsnsim.scenario.keys.meaning import Meaning, helps
from dsnsim.scenario.keys.values import Section

_USUAL_REFRACTION = 0.13  # of light near the ground

Refraction = Annotated[
    v.Amount, Field(lt=1), BeforeValidator(lambda k: _USUAL_REFRACTION * k if isinstance(k, bool) else k)
]


class ObstacleKeys(PlaceOptions):
    """[obstacles]."""

    file: str
    mount: Annotated[v.LengthOrZero, helps("Mounting depth")] = 1.0
    blocks_links: Annotated[bool, Meaning("Obstacles block links")] = False

    @property
    def has_heights(self) -> bool:
        return bool((self.columns or {}).get("height"))


class TerrainKeys(Section):
    """[terrain]."""

    file: str
    crs: Crs | None = None
    unit: Literal["m", "ft"] | None = None
    sensor_height: Annotated[v.LengthOrZero, helps("Sensor height")] = 10.0
    target_height: Annotated[v.LengthOrZero, helps("Target height")] = 2.0
    refraction: Annotated[Refraction | None, helps("Refraction")] = None
    blocks_links: Annotated[bool, Meaning("Terrain blocks links")] = False
