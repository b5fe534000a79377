"""[obstacles] and [terrain]."""

from typing import Literal

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import Crs, PlaceOptions
from dsnsim.scenario.keys.values import Section


class ObstacleKeys(PlaceOptions):
    file: str
    mount: v.LengthOrZero = 1.0
    blocks_links: bool = False


class TerrainKeys(Section):
    file: str
    crs: Crs | None = None
    unit: Literal["m", "ft"] | None = None
    sensor_height: v.LengthOrZero = 10.0
    target_height: v.LengthOrZero = 2.0
    blocks_links: bool = False
