"""[obstacles] and [terrain]."""

from typing import Annotated, Literal

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import Crs, PlaceOptions
from dsnsim.scenario.keys.meaning import Meaning, helps
from dsnsim.scenario.keys.values import Section


class ObstacleKeys(PlaceOptions):
    """[obstacles]."""

    file: str
    mount: Annotated[v.LengthOrZero, helps("Mounting depth")] = 1.0
    blocks_links: Annotated[bool, Meaning("Obstacles block links")] = False


class TerrainKeys(Section):
    """[terrain]."""

    file: str
    crs: Crs | None = None
    unit: Literal["m", "ft"] | None = None
    sensor_height: Annotated[v.LengthOrZero, helps("Sensor height")] = 10.0
    target_height: Annotated[v.LengthOrZero, helps("Target height")] = 2.0
    blocks_links: Annotated[bool, Meaning("Terrain blocks links")] = False
