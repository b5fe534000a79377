"""Refuse outlines that cross themselves so often that mending them would take minutes and gigabytes."""

from collections.abc import Callable

import numpy as np
import shapely

from dsnsim.core.errors import InputError
from dsnsim.files.gis.layer import POLYGON, Shapes

_MOST_CROSSINGS = 10_000
_FEW_VERTICES = 12  # too few to cross often, so that a town of small slips is mended
_EDGES_AT_ONCE = 64


def refuse_tangles(shapes: Shapes, place_of: Callable[[int], str]) -> None:
    """Counting stops at the limit, so a refusal is quick."""
    crossings = 0
    for at in np.flatnonzero(shapely.get_num_coordinates(shapes) > _FEW_VERTICES).tolist():
        edges = _edges(shapes[at])
        tree = shapely.STRtree(edges)
        for first in range(0, len(edges), _EDGES_AT_ONCE):
            crossings += tree.query(edges[first : first + _EDGES_AT_ONCE], "crosses").shape[1]
            if crossings > 2 * _MOST_CROSSINGS:  # each is found from both of its edges
                raise InputError(
                    f"{place_of(at)}: with this outline, the file's shapes cross themselves over {_MOST_CROSSINGS:,} "
                    "times, too often to mend. Put the vertices in order along each outline, or draw it again."
                )


def _edges(shape: shapely.Geometry) -> Shapes:
    paths = shapely.get_rings(shape) if shapely.get_dimensions(shape) == POLYGON else shapely.get_parts(shape)
    xy, path = shapely.get_coordinates(paths, return_index=True)
    return shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)[path[:-1] == path[1:]])
