"""Lines of sight in a generated case, as docs/sites.md words them, with nothing of dsnsim's geometry."""

import math
from typing import Any

import shapely
from scipy.interpolate import RegularGridInterpolator

from analysis.generated.cases import shape_of

Point = dict[str, Any]


def is_clear(document: dict[str, Any], one: Point, other: Point, is_link: bool) -> bool:
    tests = {"obstacles": _passes_obstacles, "terrain": _passes_terrain}
    return all(
        test(document[name], one, other, is_link)
        for name, test in tests.items()
        if name in document and (document[name]["blocks_links"] or not is_link)
    )


def _eye(keys: dict[str, Any], point: Point) -> complex | None:
    """A case has one footprint, a rectangle. None indoors."""
    (left, bottom, right, top), x, y = shape_of(keys["file"][0]).bounds, point["x"], point["y"]
    depth, way = min((x - left, -1), (right - x, 1), (y - bottom, -1j), (top - y, 1j), key=lambda side: side[0])
    if depth < -1e-3:
        return complex(x, y)
    return complex(x, y) + way * (depth + 0.01) if depth <= keys["mount"] else None


def _passes_obstacles(keys: dict[str, Any], one: Point, other: Point, _: bool) -> bool:
    start, end = _eye(keys, one), _eye(keys, other)
    if start is None or end is None or start == end:
        return start is not None and end is not None
    ahead, shapes = (end - start) / abs(end - start), list(map(shape_of, keys["file"]))
    lines = [[at + side * ahead for at in (start + 1e-3 * ahead, end - 1e-3 * ahead)] for side in (1.5e-5j, -1.5e-5j)]
    return any(
        not shapely.intersects(shapely.LineString([(at.real, at.imag) for at in line]), shapes).any() for line in lines
    )


def _passes_terrain(keys: dict[str, Any], one: Point, other: Point, is_link: bool) -> bool:
    raster = keys["file"]
    xs, ys = ([low + (cell + 0.5) * raster["cell"] for cell in range(5)] for low in raster["origin"])
    surface = RegularGridInterpolator((ys, xs), raster["elevation"], bounds_error=False, fill_value=None)

    def ground(share: float) -> float:
        return float(surface([one[axis] + share * (other[axis] - one[axis]) for axis in "yx"])[0])

    def height(point: Point, key: str) -> float:
        own = point.get("height")
        return keys[key] if own is None or math.isnan(own) else own

    start, end = ground(0) + height(one, "sensor_height"), ground(1)
    end += height(other, "sensor_height" if is_link else "target_height")
    crossings = [
        (line - one[axis]) / (other[axis] - one[axis])
        for axis, lines in (("x", xs), ("y", ys))
        for line in lines
        if one[axis] != other[axis]
    ]
    return all(ground(share) <= start + share * (end - start) + 1e-3 for share in crossings if 0 <= share <= 1)
