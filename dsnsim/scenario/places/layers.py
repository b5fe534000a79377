"""A scenario's boundary, obstacles and terrain: read, and then laid on the site's frame."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from dsnsim.core import portable
from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import count, figure
from dsnsim.files.gis import outlines
from dsnsim.files.gis.layer import POLYGON, Shapes
from dsnsim.files.gis.raster import Raster, metres_in
from dsnsim.scenario.document import Scenario, reading_rules
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.places.references import Form, Source
from dsnsim.scenario.site.obstacles import Obstacles
from dsnsim.scenario.site.terrain import Terrain, cells_of

if TYPE_CHECKING:
    from dsnsim.files.options import PlaceKeys

_COLUMNS = {"field": ["geometry"], "obstacles": ["geometry", "tags", "height"]}
_FOOT_M = 0.3048
_EDGE_SAMPLES = 33
_LONGEST_EDGE_M = 200  # which a change of map bends by a millimetre or so
_MOST_ADDED_VERTICES = 200_000
_DEGREE_M = 111_000


def _with_short_edges(shapes: Shapes, longest: float, as_one: bool) -> Shapes | None:
    """An edge is straight in its file's own coordinates, and so curved on the site's map. None if all are short."""
    lengths, divided = shapely.length(shapes), shapes.copy()
    step = max(longest, lengths.sum() / _MOST_ADDED_VERTICES)
    divided[lengths > step] = shapely.segmentize(shapes[lengths > step], step)
    if shapely.get_num_coordinates(divided).sum() <= shapely.get_num_coordinates(shapes).sum():
        return None
    # Neighbours would each divide a shared edge in their own way, and leave slivers between them.
    return shapely.segmentize(shapely.get_parts(shapely.union_all(shapes)), step) if as_one else divided


class Layers:
    """The files of shapes and heights, each in its own coordinates until it is asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, settings = scenario, scenario.settings
        self.sources: dict[str, Source] = {}
        self.described: list[str] = []
        self.notes: list[str] = []
        self._outlines: dict[str, outlines.Outlines] = {}
        self._raster: Raster | None = None
        if settings.field is not None and settings.field.boundary is not None:
            self._add("field", settings.field, outlines.read_boundary, Form.OUTLINE)
        if settings.obstacles is not None:
            self._add("obstacles", settings.obstacles, outlines.read_obstacles, Form.DETAIL)
        if (keys := settings.terrain) is not None:
            self._raster = raster = Raster(scenario.files[keys.file], keys.file, settings.limits)
            cell, rules = float(np.hypot(*raster.placing[:, :2]).max()), reading_rules(scenario, keys.file)
            source = Source(keys.file, "terrain", Form.DETAIL, raster.corners(), detail_size=cell, rules=rules)
            source.take_system(raster.crs, keys.crs, self.notes)
            self.sources["terrain"], raster.placing = source, raster.placing * source.unit_m
            self.notes += raster.notes

    def _add(self, section: str, keys: "PlaceKeys", read: Callable[..., outlines.Outlines], form: Form) -> None:
        name, scenario = keys.file or "", self._scenario
        rules = reading_rules(scenario, name)
        for column in sorted((keys.columns or {}).keys() - _COLUMNS[section]) if rules.checks_column_keys else ():
            hint = suggestion(column, _COLUMNS[section])
            raise InputError(f"{scenario.name}: {section}.columns.{column} is not a known column. {hint}")
        found = read(scenario.files[name], keys, scenario.settings.limits, rules)
        shapes, bounds = found.shapes, shapely.bounds(found.shapes)
        size = float(np.median((bounds[:, 2:] - bounds[:, :2]).max(axis=1)))
        xy = shapely.get_coordinates(shapes)
        source = Source(name, section, form, xy, None, False, found.presumes_degrees, size, rules)
        source.take_system(found.crs, keys.crs, self.notes)
        self.sources[section], self._outlines[section] = source, found
        self.notes += found.notes

    def _laid(self, section: str, xy: Floats, frame: LocalFrame | None) -> tuple[Shapes, Ints]:
        """With the shape that each comes from, as rounding in a projection can split one that touches itself."""
        source, shapes = self.sources[section], self._outlines[section].shapes
        if source.system is not None and frame is not None and source.rules.bends_long_edges:
            unit_m = source.system.unit_m if source.system.is_projected else _DEGREE_M
            if (divided := _with_short_edges(shapes, _LONGEST_EDGE_M / unit_m, section == "field")) is not None:
                shapes, xy = divided, frame.project(source.system.lat_lon(shapely.get_coordinates(divided)))
        if not np.isfinite(xy).all():
            raise InputError(f"{source.name}: reaches round the Earth. Clip it to the site.")
        return outlines.mended(shapely.set_coordinates(shapes.copy(), xy))

    def _describe(self, section: str, contents: str) -> None:
        source = self.sources[section]
        self.described.append(f"{source.name}: {contents}; in {source.system.name if source.system else 'metres'}.")

    def boundary(self, xy: dict[str, Floats], frame: LocalFrame | None) -> Any:
        if "field" not in self._outlines:
            return None
        parts = self._laid("field", xy["field"], frame)[0]
        # In normal form, so that random places in it are the same when a saved run reads it again.
        boundary = shapely.normalize(shapely.union_all(parts[shapely.get_dimensions(parts) == POLYGON]))
        parts = shapely.get_parts(boundary)
        holes = count(int(shapely.get_num_interior_rings(parts).sum()), "hole")
        self._describe("field", f"a boundary of {count(len(parts), 'part')} and {holes}, {figure(boundary.area)} m²")
        return boundary

    def obstacles(self, xy: dict[str, Floats], frame: LocalFrame | None) -> Obstacles | None:
        if "obstacles" not in self._outlines:
            return None
        (shapes, source), height_m = (
            self._laid("obstacles", xy["obstacles"], frame),
            self._outlines["obstacles"].height_m,
        )
        obstacles = Obstacles(shapes, None if height_m is None else height_m[source])
        footprints, walls = count(len(obstacles.footprints), "footprint"), count(len(obstacles.walls), "wall")
        known_m = np.zeros(0) if height_m is None else height_m[~np.isnan(height_m)]
        heights = f"from {figure(known_m.min())} to {figure(known_m.max())} m high" if len(known_m) else ""
        self._describe("obstacles", f"{footprints} and {walls}, {heights or 'which block sight at any height'}")
        if height_m is not None and (unknown := int(np.isnan(height_m[source]).sum())):
            self.notes.append(
                f"{self.sources['obstacles'].name}: has no height for {unknown:,} of its "
                f"{count(len(shapes), 'shape')}. Nothing is seen over those."
            )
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
        placing = np.column_stack([raster.placing[:, :2], portable.dot(raster.placing, np.array([*first, 1]))])
        known = heights_m[~np.isnan(heights_m)]
        heights = f"from {figure(known.min())} to {figure(known.max())} m high" if len(known) else "with no data"
        self._describe("terrain", f"{end[0] - first[0]:,} × {end[1] - first[1]:,} cells around the site, {heights}")
        if 0 < len(known) < heights_m.size:
            voids = count(heights_m.size - len(known), "cell")
            self.notes.append(f"{raster.name}: has no data in {voids} around the site. Nothing there blocks sight.")
        keys = self._scenario.settings.terrain
        return Terrain(heights_m, placing, system, frame, (keys and keys.refraction) or 0.0)

    def _height_unit_m(self, raster: Raster) -> float:
        keys, system = self._scenario.settings.terrain, self.sources["terrain"].system
        assert keys is not None
        source, stated = self.sources["terrain"], metres_in(raster.unit) if raster.unit else None
        if not source.rules.knows_every_length and stated not in (1, _FOOT_M, 0.01):
            stated = None
        elif raster.unit and stated is None and keys.unit is None:
            raise InputError(
                f'{raster.name}: its heights are in "{raster.unit}", which is no known length. '
                'If they are heights, set terrain.unit to "m" or "ft".'
            )
        stated = stated or (system.height_unit_m if system else None)
        if keys.unit is not None:
            unit_m = {"m": 1.0, "ft": _FOOT_M}[keys.unit]
            if stated and not np.isclose(stated, unit_m, rtol=1e-3):
                self.notes.append(
                    f'{raster.name}: states its heights in units of {stated:.4g} m, but terrain.unit = "{keys.unit}" '
                    "was taken. If the file is right, remove the key."
                )
            return unit_m
        if stated:
            return stated
        if np.isclose(system.unit_m if system and system.is_projected else source.unit_m, _FOOT_M, rtol=1e-3):
            self.notes.append(
                f"{raster.name}: does not state the unit of its heights. They were read as feet, like its "
                'coordinates; if they are metres, set terrain.unit = "m".'
            )
            return _FOOT_M
        return 1.0
