"""Lines of sight in a generated case, as docs/sites.md words them, with nothing of dsnsim's geometry."""

import cmath
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import shapely
from scipy.interpolate import RegularGridInterpolator

from analysis.generated.cases import shape_of

Point = dict[str, Any]


def is_clear(document: dict[str, Any], one: Point, other: Point, is_link: bool) -> bool:
    levels = _level(document, one, "sensor"), _level(document, other, "sensor" if is_link else "target")
    tests = {"obstacles": _passes_obstacles, "terrain": _passes_terrain}
    return all(
        test(document, one, other, levels)
        for name, test in tests.items()
        if name in document and (document[name]["blocks_links"] or not is_link)
    )


def _ground(document: dict[str, Any], x: float, y: float) -> float:
    """NaN off the raster."""
    if "terrain" not in document:
        return 0.0
    raster = document["terrain"]["file"]
    xs, ys = _centres(raster)
    if not all(0 <= at - low <= 5 * raster["cell"] for at, low in zip((x, y), raster["origin"], strict=True)):
        return math.nan
    at = min(max(y, ys[0]), ys[-1]), min(max(x, xs[0]), xs[-1])
    return float(RegularGridInterpolator((ys, xs), raster["elevation"])(at))


def _centres(raster: dict[str, Any]) -> list[list[float]]:
    return [[low + (cell + 0.5) * raster["cell"] for cell in range(5)] for low in raster["origin"]]


def _level(document: dict[str, Any], point: Point, role: str) -> float:
    """The tables of a run hold the heights that keys of [sensors] and [targets] gave, and a station's is its own."""
    height = point.get("height")
    if height is None or math.isnan(height):
        on_the_flat = document["sensors"].get("height", 0) if role == "sensor" else 0
        height = document["terrain"][f"{role}_height"] if "terrain" in document else on_the_flat
    return _ground(document, point["x"], point["y"]) + height


def _tops(document: dict[str, Any]) -> Iterator[tuple[Any, float]]:
    """The footprint first. Over terrain, a wall with a height goes in level steps of at most 5 m."""
    for row in document["obstacles"]["file"]:
        parts = [shape_of(row)]
        if "line" in row and row.get("height") and "terrain" in document:
            parts = list(map(shapely.LineString, itertools.pairwise(shapely.segmentize(parts[0], 5).coords)))
        for part in parts:
            feet = [_ground(document, *corner) for corner in shapely.get_coordinates(part)]
            foot = min((foot for foot in feet if not math.isnan(foot)), default=math.inf)
            yield part, foot + (row.get("height") or math.inf)


def _eye(document: dict[str, Any], point: Point, level: float) -> complex | None:
    """A case has one footprint, a rectangle. None indoors."""
    footprint, roof = next(_tops(document))
    (left, bottom, right, top), x, y = footprint.bounds, point["x"], point["y"]
    depth, way = min((x - left, -1), (right - x, 1), (y - bottom, -1j), (top - y, 1j), key=lambda side: side[0])
    if -1e-3 <= depth <= document["obstacles"]["mount"]:
        return complex(x, y) + way * (depth + 0.01)
    return complex(x, y) if depth < 0 or level >= roof - 1e-3 else None


def _passes_obstacles(document: dict[str, Any], one: Point, other: Point, levels: tuple[float, float]) -> bool:
    start, end = _eye(document, one, levels[0]), _eye(document, other, levels[1])
    if start is None or end is None or start == end:
        return start is not None and end is not None
    ahead = (end - start) / abs(end - start)

    def is_blocked(side: complex) -> bool:
        ends = (at + side * ahead for at in (start + 1e-3 * ahead, end - 1e-3 * ahead))
        line = shapely.LineString([(at.real, at.imag) for at in ends])
        return any(
            top > levels[0] + (levels[1] - levels[0]) * abs(complex(*at) - start) / abs(end - start) + 1e-3
            for shape, top in _tops(document)
            for at in shapely.get_coordinates(line.intersection(shape))
        )

    return not (is_blocked(1.5e-5j) and is_blocked(-1.5e-5j))


def _passes_terrain(document: dict[str, Any], one: Point, other: Point, levels: tuple[float, float]) -> bool:
    def ground(share: float) -> float:
        return _ground(document, *(one[axis] + share * (other[axis] - one[axis]) for axis in "xy"))

    crossings = [
        (line - one[axis]) / (other[axis] - one[axis])
        for axis, lines in zip("xy", _centres(document["terrain"]["file"]), strict=True)
        for line in lines
        if one[axis] != other[axis]
    ]
    start, end = levels
    return all(ground(share) <= start + share * (end - start) + 1e-3 for share in crossings if 0 <= share <= 1)


def picture_test(document: dict[str, Any], camera: Point, target: Point) -> Callable[[float], bool]:
    up = _level(document, target, "target") - _level(document, camera, "sensor")
    wide, high = (math.tan(math.radians(camera[angle] / 2)) for angle in ("fov", "vfov"))

    def holds(heading: float) -> bool:
        on_the_map = complex(target["y"] - camera["y"], target["x"] - camera["x"]) / cmath.rect(
            1, math.radians(heading)
        )
        upright = complex(on_the_map.real, up) * cmath.rect(1, math.radians(camera["tilt"]))
        depth = upright.real + 1e-9
        is_fine = 2 * upright.real * wide * target["pixels_per_m"] <= camera["pixels"]
        return abs(on_the_map.imag) <= depth * wide and abs(upright.imag) <= depth * high and is_fine

    return holds


def picture_edges(document: dict[str, Any], camera: Point, target: Point) -> Iterator[float]:
    """The headings at which the target has just entered the picture, by halving each quarter of a degree."""
    holds = picture_test(document, camera, target)
    for outside, inside in itertools.pairwise(step / 4 for step in range(1441)):
        if holds(inside) and not holds(outside):
            for _ in range(20):
                middle = (outside + inside) / 2
                outside, inside = (outside, middle) if holds(middle) else (middle, inside)
            yield inside
