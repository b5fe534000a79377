"""A scenario's boundary, obstacles and terrain: read, and then laid on the site's frame."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, figure
from dsnsim.files.gis import outlines
from dsnsim.files.gis.layer import POLYGON, Shapes
from dsnsim.files.gis.raster import Raster
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.obstacles import Obstacles
from dsnsim.scenario.references import Form, Source
from dsnsim.scenario.terrain import Terrain, cells_of

if TYPE_CHECKING:
    from dsnsim.files.options import PlaceKeys

_FOOT_M = 0.3048
_EDGE_SAMPLES = 33


class Layers:
    def __init__(self, scenario: Scenario) -> None:
        self._settings = settings = scenario.settings
        self.sources: dict[str, Source] = {}
        self.described: list[str] = []
        self.notes: list[str] = []
        self._shapes: dict[str, Shapes] = {}
        self._raster: Raster | None = None
        if settings.field is not None and settings.field.boundary is not None:
            found = outlines.read_boundary(scenario.files[settings.field.boundary], settings.field, settings.limits)
            self._add("field", settings.field, found, Form.OUTLINE)
        if settings.obstacles is not None:
            content = scenario.files[settings.obstacles.file]
            self._add(
                "obstacles",
                settings.obstacles,
                outlines.read_obstacles(content, settings.obstacles, settings.limits),
                Form.DETAIL,
            )
        if (keys := settings.terrain) is not None:
            self._raster = raster = Raster(scenario.files[keys.file], keys.file, settings.limits)
            cell = float(np.hypot(*raster.placing[:, :2]).max())
            self.sources["terrain"] = Source(keys.file, "terrain", Form.DETAIL, raster.corners(), detail_size=cell)
            self.sources["terrain"].take_system(raster.crs, keys.crs)
            self.notes += raster.notes

    def _add(self, section: str, keys: "PlaceKeys", found: outlines.Outlines, form: Form) -> None:
        shapes, bounds = found.shapes, shapely.bounds(found.shapes)
        size = float(np.median((bounds[:, 2:] - bounds[:, :2]).max(axis=1)))
        xy = shapely.get_coordinates(shapes)
        source = Source(keys.file or "", section, form, xy, None, False, found.presumes_degrees, size)
        source.take_system(found.crs, keys.crs)
        self.sources[section], self._shapes[section] = source, shapes
        self.notes += found.notes

    def _laid(self, section: str, xy: Floats) -> Shapes:
        """Rounding in a projection can spoil a shape that touches itself."""
        if not np.isfinite(xy).all():
            raise InputError(f"{self.sources[section].name}: reaches round the Earth. Clip it to the site.")
        return outlines.mended(shapely.set_coordinates(self._shapes[section].copy(), xy))

    def _describe(self, section: str, contents: str) -> None:
        source = self.sources[section]
        self.described.append(f"{source.name}: {contents}; in {source.system.name if source.system else 'metres'}.")

    def boundary(self, xy: dict[str, Floats]) -> Any:
        if "field" not in self._shapes:
            return None
        parts = self._laid("field", xy["field"])
        # In normal form, so that random places in it are the same when a saved run reads it again.
        boundary = shapely.normalize(shapely.union_all(parts[shapely.get_dimensions(parts) == POLYGON]))
        parts = shapely.get_parts(boundary)
        holes = count(int(shapely.get_num_interior_rings(parts).sum()), "hole")
        self._describe("field", f"a boundary of {count(len(parts), 'part')} and {holes}, {figure(boundary.area)} m²")
        return boundary

    def obstacles(self, xy: dict[str, Floats]) -> Obstacles | None:
        if "obstacles" not in self._shapes:
            return None
        obstacles = Obstacles(self._laid("obstacles", xy["obstacles"]))
        footprints, walls = count(len(obstacles.footprints), "footprint"), count(len(obstacles.walls), "wall")
        self._describe("obstacles", f"{footprints} and {walls}, which block sight at any height")
        return obstacles

    def terrain(self, frame: LocalFrame | None, low: Floats, high: Floats) -> Terrain | None:
        """The part that lies under a box."""
        if (raster := self._raster) is None:
            return None
        system, steps = self.sources["terrain"].system, np.linspace(low, high, _EDGE_SAMPLES)
        lattice = np.column_stack([axis.ravel() for axis in np.meshgrid(*steps.T)])
        cells = np.nan_to_num(cells_of(lattice, raster.placing, raster.shape, system, frame), nan=0, posinf=0, neginf=0)
        size = np.array(raster.shape[::-1])
        first = np.clip(np.floor(cells.min(axis=0)) - 2, 0, size - 1).astype(int)
        end = np.clip(np.ceil(cells.max(axis=0)) + 3, first + 1, size).astype(int)
        heights_m = raster.heights_m(range(first[1], end[1]), range(first[0], end[0]), self._height_unit_m(raster))
        placing = np.column_stack([raster.placing[:, :2], raster.placing @ (*first, 1)])
        known = heights_m[~np.isnan(heights_m)]
        heights = f"from {figure(known.min())} to {figure(known.max())} m high" if len(known) else "with no data"
        self._describe("terrain", f"{end[0] - first[0]:,} × {end[1] - first[1]:,} cells around the site, {heights}")
        if 0 < len(known) < heights_m.size:
            voids = count(heights_m.size - len(known), "cell")
            self.notes.append(f"{raster.name}: has no data in {voids} around the site. Nothing there blocks sight.")
        return Terrain(heights_m, placing, system, frame)

    def _height_unit_m(self, raster: Raster) -> float:
        keys, system = self._settings.terrain, self.sources["terrain"].system
        assert keys is not None
        if keys.unit is not None:
            return {"m": 1.0, "ft": _FOOT_M}[keys.unit]
        if stated := raster.unit_m or (system and system.height_unit_m):
            return stated
        if system is not None and system.is_projected and np.isclose(system.unit_m, _FOOT_M, rtol=1e-3):
            self.notes.append(
                f"{raster.name}: does not state the unit of its heights. They were read as feet, like its "
                'coordinates; if they are metres, set terrain.unit = "m".'
            )
            return _FOOT_M
        return 1.0
