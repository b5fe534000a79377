"""Polygons and lines from a vector file or a column of WKT, and back to WKT."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from dsnsim.core.errors import InputError
from dsnsim.files.gis.layer import LINE, POLYGON, Layer, Shapes, simple_parts
from dsnsim.files.gis.vectors import chosen_layer, vector_layers, wanted_parts
from dsnsim.files.gis.wkt import table_layers
from dsnsim.files.options import PlaceKeys, SizeLimits


class Outlines(NamedTuple):
    shapes: Shapes  # single valid polygons and lines, in the file's own coordinates
    crs: str | None
    presumes_degrees: bool
    notes: list[str]


def read_obstacles(content: bytes, keys: PlaceKeys, limits: SizeLimits) -> Outlines:
    wanted = [LINE, POLYGON]
    found = chosen_layer(_layers(content, keys, "obstacles", limits), keys, "obstacles", wanted, limits)
    return _outlines(found, keys.file or "", wanted)


def read_boundary(content: bytes, keys: PlaceKeys, limits: SizeLimits) -> Outlines:
    """The file's polygons; or if it has none, what its lines enclose."""
    name, layers = keys.file or "", _layers(content, keys, "field", limits)
    named = [found for found in layers if found.name in np.atleast_1d(keys.layer or "").tolist()] or layers
    has_polygons = any((shapely.get_dimensions(found.shapes) == POLYGON).any() for found in named)
    wanted = [POLYGON if has_polygons else LINE]
    outlines = _outlines(chosen_layer(layers, keys, "field", wanted, limits), name, wanted)
    shapes = outlines.shapes
    if not has_polygons:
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
            f"{keys.file}: holds no shapes. Use GeoJSON, KML, GPX, a shapefile or a GeoPackage, "
            'or a table with a column of WKT in quotes, such as "POLYGON ((0 0, 9 0, 9 9, 0 0))".'
        )
    return layers


def _outlines(found: Layer, name: str, wanted: list[int]) -> Outlines:
    parts, owner, notes = wanted_parts(found, name, wanted)
    parts = shapely.force_2d(parts)
    faulty = np.flatnonzero(~shapely.is_valid(parts))
    if len(faulty):
        fault = shapely.is_valid_reason(parts[faulty[0]]).partition("[")[0].lower()
        more = f", like {len(faulty) - 1:,} more" if len(faulty) > 1 else ""
        notes.append(f"{found.place(name, owner[faulty[0]])}: is not a valid shape ({fault}), and was mended{more}.")
    if not len(parts := mended(parts)):
        raise InputError(f"{name}: its shapes have no length or area. Draw them again.")
    return Outlines(parts, found.crs, found.presumes_degrees, notes)


def mended(shapes: Shapes) -> Shapes:
    """All that an outline winds round stays inside it, and a polygon with no area becomes a line."""
    faulty = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[faulty] = shapely.make_valid(shapes[faulty], method="structure")
    parts = simple_parts(shapes)[0]
    return parts[shapely.get_dimensions(parts) >= LINE]


def exact_wkt(shape: Any) -> str:
    """GEOS rounds what it writes, and a run must repeat to the last bit."""

    def path(line: Any) -> str:
        return f"({', '.join(f'{x!r} {y!r}' for x, y in shapely.get_coordinates(line).tolist())})"

    if shape.geom_type == "LineString":
        return f"LINESTRING {path(shape)}"
    polygons = [f"({', '.join(map(path, shapely.get_rings(part)))})" for part in shapely.get_parts(shape)]
    return f"POLYGON {polygons[0]}" if len(polygons) == 1 else f"MULTIPOLYGON ({', '.join(polygons)})"
