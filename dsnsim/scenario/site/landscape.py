"""What stands between a site's points, and where each looks from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.scenario.site.terrain import Terrain

if TYPE_CHECKING:
    from dsnsim.scenario.site.obstacles import Obstacles


class Viewpoints(NamedTuple):
    """Some points, and where each looks from."""

    xy: Floats
    eye_xy: Floats  # just outside the wall for a mounted point; otherwise its own place
    is_mounted: Bools
    is_indoors: Bools
    height_m: Floats  # above the ground

    @classmethod
    def in_the_open(cls, xy: Floats, height_m: Floats | float) -> "Viewpoints":
        nowhere = np.zeros(len(xy), np.bool_)
        return cls(xy, xy, nowhere, nowhere, np.full(len(xy), height_m))


@dataclass(frozen=True, eq=False)
class Landscape:
    """The obstacles and the terrain, with the site's points set in them."""

    obstacles: "Obstacles | None"
    terrain: Terrain | None
    sensors: Viewpoints
    targets: Viewpoints | None  # None where a coverage table says who sees them
    stations: Viewpoints | None  # None unless something blocks links
