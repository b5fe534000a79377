"""What every vector format is turned into: layers of shapes, each with a table of attributes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from dsnsim.core.errors import InputError
from dsnsim.files.cells import Reading, Row
from dsnsim.files.decoding import Guess
from dsnsim.files.options import SizeLimits
from dsnsim.files.records import record_rows

Shapes = np.ndarray  # of shapely's geometries, with None where a feature has none

POINT, LINE, POLYGON = range(3)
NOUNS = ("point", "line", "polygon")


class Layer(NamedTuple):
    """Shapes with their attributes, and the coordinate system that the file states."""

    name: str
    shapes: Shapes
    numbers: Sequence[int]  # by which a message names each shape
    attributes: Reading  # a header, and then a row for each shape
    crs: str | None  # as the file states it
    presumes_degrees: bool = False  # it states none, but its format's standard says longitude and latitude
    guessed: Guess | None = None
    notes: tuple[str, ...] = ()

    def place(self, file: str, feature: int) -> str:
        return f"{file}, {self.attributes.row_word} {self.numbers[feature]}"


def shape_array(shapes: Sequence[Any]) -> Shapes:
    array = np.empty(len(shapes), object)
    array[:] = shapes
    return array


def attributes_of(records: list[dict[str, Any]], file: str, row_word: str, numbers: Sequence[int]) -> Reading:
    def rows() -> Iterator[Row]:
        yield from zip([0, *numbers], (cells for _, cells in record_rows(records, file)), strict=True)

    return Reading(rows, row_word, records=lambda: records)


def records_of(attributes: Reading) -> list[dict[str, Any]]:
    """A whole town's tags are too many and too unruly for one table."""
    if attributes.records is not None:
        return attributes.records()
    (_, headers), *rows = attributes.rows()
    return [dict(zip(headers, cells, strict=False)) for _, cells in rows]


def simple_parts(shapes: Shapes) -> tuple[Shapes, np.ndarray]:
    """The single points, lines and polygons within some shapes, and the shape that each comes from."""
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owner = owner[index]
    kept = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    return shapes[kept], owner[kept]


def point(position: Any) -> Any:
    return shapely.points(_coordinates([position], 3)[0]) if len(position) else None


def line(positions: Any) -> Any:
    return shapely.linestrings(_coordinates(positions, 2)) if len(positions) > 1 else None


def polygon(rings: Sequence[Any]) -> Any:
    """A ring that is left open is closed. One of two corners has no area, so it is a line."""
    if not rings or len(rings[0]) < 3:
        return line(rings[0]) if rings else None
    shell, *holes = (shapely.linearrings(_coordinates(ring, 2)) for ring in rings if len(ring) > 2)
    return shapely.polygons(shell, holes or None)


def collection(shapes: Sequence[Any]) -> Any:
    present = [shape for shape in shapes if shape is not None]
    return shapely.geometrycollections(present) if len(present) > 1 else next(iter(present), None)


def _coordinates(positions: Any, axes: int) -> np.ndarray:
    """Raises ValueError or TypeError for what are no coordinates."""
    array = np.array([position[:axes] for position in positions if not isinstance(position, str)], float)
    if array.ndim != 2 or len(array) < len(positions) or array.shape[1] < 2 or not np.isfinite(array[:, :2]).all():
        raise ValueError
    return array


def limit_vertices(limits: SizeLimits, name: str, vertices: int, how_many: str = "") -> None:
    cause = f"{name}: has {how_many}{{}} vertices"
    limits.enforce("vertices", vertices, cause, "Clip it to the site or simplify it")


def bad_coordinates(place: str) -> InputError:
    return InputError(f"{place}: its coordinates are not pairs of numbers. Correct them, or remove it.")
