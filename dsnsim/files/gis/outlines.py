"""Polygons and lines from a vector file or a column of WKT, and back to WKT."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.errors import InputError
from dsnsim.files.gis.buildings import only_what_blocks
from dsnsim.files.gis.heights import read_heights
from dsnsim.files.gis.layer import LINE, POLYGON, Layer, Shapes, shape_array, simple_parts
from dsnsim.files.gis.tangles import refuse_tangles
from dsnsim.files.gis.vectors import chosen_layer, vector_layers, wanted_parts
from dsnsim.files.gis.wkt import table_layers
from dsnsim.files.options import PlaceKeys, SizeLimits
from dsnsim.files.rules import ReadingRules
from dsnsim.files.systems import LOCAL, WGS84, across_date_line


class Outlines(NamedTuple):
    """A file's polygons and lines."""

    shapes: Shapes  # single valid polygons and lines, in the file's own coordinates
    crs: str | None
    presumes_degrees: bool
    notes: list[str]
    height_m: Floats | None = None  # of each, where they are asked for; NaN if unknown


def read_obstacles(content: bytes, keys: PlaceKeys, limits: SizeLimits, rules: ReadingRules) -> Outlines:
    wanted = [LINE, POLYGON]
    found = chosen_layer(_layers(content, keys, "obstacles", limits), keys, "obstacles", wanted, limits)
    if rules.interprets_tags and (keys.columns or {}).get("tags") != "":
        found = only_what_blocks(found, keys.file or "")
    if not (rules.checks_column_keys and (column := (keys.columns or {}).get("height"))):
        return _outlines(found, keys, wanted, rules)
    height_m, notes = read_heights(found, column, keys.file or "")
    return _outlines(found._replace(notes=(*found.notes, *notes)), keys, wanted, rules, height_m)


def read_boundary(content: bytes, keys: PlaceKeys, limits: SizeLimits, rules: ReadingRules) -> Outlines:
    """The file's polygons; or if it has none, what its lines enclose."""
    name, layers = keys.file or "", _layers(content, keys, "field", limits)
    named = [found for found in layers if found.name in np.atleast_1d(keys.layer or "").tolist()] or layers
    has_polygons = any((shapely.get_dimensions(found.shapes) == POLYGON).any() for found in named)
    wanted = [POLYGON if has_polygons else LINE]
    outlines = _outlines(chosen_layer(layers, keys, "field", wanted, limits), keys, wanted, rules)
    shapes = outlines.shapes
    if not has_polygons:
        if rules.refuses_tangles:
            refuse_tangles(shape_array([shapely.multilinestrings(shapes)]), lambda _: name)
        shapes = simple_parts(np.array([shapely.build_area(shapely.union_all(shapes))]))[0]
        outlines.notes.append(f"{name}: has no polygon, so the boundary is what its lines enclose.")
    shapes = shapes[shapely.get_dimensions(shapes) == POLYGON]
    if not len(shapes):
        raise InputError(f"{name}: encloses no area. Draw a polygon, or end the line where it starts.")
    return outlines._replace(shapes=shapes)


def _layers(content: bytes, keys: PlaceKeys, section: str, limits: SizeLimits) -> list[Layer]:
    layers = vector_layers(content, keys, [LINE, POLYGON], limits)
    if layers is None and not (layers := table_layers(content, keys, section, limits)):
        raise InputError(
            f"{keys.file}: holds no shapes. Use GeoJSON, KML, GPX, OSM, a shapefile or a GeoPackage, "
            'or a table with a column of WKT in quotes, such as "POLYGON ((0 0, 9 0, 9 9, 0 0))".'
        )
    return layers


def _outlines(
    found: Layer, keys: PlaceKeys, wanted: list[int], rules: ReadingRules, height_m: Floats | None = None
) -> Outlines:
    name = keys.file or ""
    parts, owner, notes = wanted_parts(found, name, wanted)
    parts = shapely.force_2d(parts)
    if rules.crosses_date_line and keys.crs != LOCAL:
        is_surely_degrees = found.presumes_degrees or WGS84 in (found.crs, keys.crs)
        parts = shapely.transform(parts, lambda xy: across_date_line(xy, is_surely_degrees))
    faulty = np.flatnonzero(~shapely.is_valid(parts))
    if rules.refuses_tangles:
        refuse_tangles(parts[faulty], lambda at: found.place(name, owner[faulty[at]]))
    if len(faulty):
        fault = shapely.is_valid_reason(parts[faulty[0]]).partition("[")[0].lower()
        more = f", like {len(faulty) - 1:,} more" if len(faulty) > 1 else ""
        notes.append(f"{found.place(name, owner[faulty[0]])}: is not a valid shape ({fault}), and was mended{more}.")
    parts, source = mended(parts)
    if not len(parts):
        raise InputError(f"{name}: its shapes have no length or area. Draw them again.")
    return Outlines(
        parts, found.crs, found.presumes_degrees, notes, None if height_m is None else height_m[owner[source]]
    )


def mended(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Valid parts, and the shape that each comes from.

    All that an outline winds round stays inside it, and a polygon with no area becomes a line.
    """
    faulty = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[faulty] = shapely.make_valid(shapes[faulty], method="structure")
    parts, source = simple_parts(shapes)
    has_extent = shapely.get_dimensions(parts) >= LINE
    return parts[has_extent], source[has_extent]


def exact_wkt(shape: Any) -> str:
    """GEOS rounds what it writes, and a run must repeat to the last bit."""

    def path(line: Any) -> str:
        return f"({', '.join(f'{x!r} {y!r}' for x, y in shapely.get_coordinates(line).tolist())})"

    if shape.geom_type == "LineString":
        return f"LINESTRING {path(shape)}"
    polygons = [f"({', '.join(map(path, shapely.get_rings(part)))})" for part in shapely.get_parts(shape)]
    return f"POLYGON {polygons[0]}" if len(polygons) == 1 else f"MULTIPOLYGON ({', '.join(polygons)})"
