"""The layouts that papers use, for any number of points and on any ground."""

import math

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import figure
from dsnsim.scenario.keys.site import LATTICES, Area, Layout
from dsnsim.scenario.site.placement import Ground

_DEVIATION = 0.25  # of the normal layout, as a share of each side
_MOST_PLACES = 20_000_000


def laid_out(
    layout: Layout | None, count: int, ground: Ground, rng: np.random.Generator, key: str, margin: float = 0.0
) -> tuple[Floats, str | None]:
    """The points, and what a reader must know of them. `key` names the place for an error."""
    sides = np.array([ground.area.width, ground.area.height])
    width, height = (sides * (1 - 2 * margin)).tolist()
    area = ground.area.model_copy(
        update={"width": width, "height": height, "origin": tuple((ground.area.origin + margin * sides).tolist())}
    )
    if layout in LATTICES:
        return _on_lattice(area, layout == "hexagonal", count, ground, key)
    if layout == "normal":
        return ground.first_open(lambda size: _normal(area, size, rng), count, key), None
    return ground.uniform(count, rng, key, margin), None


def _normal(area: Area, size: int, rng: np.random.Generator) -> Floats:
    """Around the centre, without the draws that fall outside."""
    shares = 0.5 + _DEVIATION * rng.standard_normal((size, 2))
    return area.origin + shares[((shares >= 0) & (shares <= 1)).all(axis=1)] * (area.width, area.height)


def _lattice(area: Area, is_staggered: bool, rows: int, columns: int) -> Floats:
    """Row by row from the south-west, with half a spacing to spare at each edge."""
    row, column = np.divmod(np.arange(rows * columns), columns)
    along = 0.25 + row % 2 / 2 if is_staggered and rows > 1 else 0.5
    return area.origin + np.column_stack([(column + along) * area.width / columns, (row + 0.5) * area.height / rows])


def _on_lattice(area: Area, is_staggered: bool, count: int, ground: Ground, key: str) -> tuple[Floats, str | None]:
    """Rows and columns are added, whichever are further apart, until enough places are open."""
    row_gap = math.sqrt(3) / 2 if is_staggered else 1.0  # for each metre between the places of a row
    rows, columns, wanted = 1, 1, float(count)
    while True:
        while rows * columns < wanted:
            is_wider = area.width * row_gap * rows >= area.height * columns
            rows, columns = rows + (not is_wider), columns + is_wider
        xy = _lattice(area, is_staggered, rows, columns)
        if len(xy := xy[ground.is_open(xy)]) >= count:
            break
        wanted = max(rows * columns + 1, rows * columns * min(0.9 * count / (len(xy) or 1), 4), wanted * 1.01)
        if wanted > _MOST_PLACES:
            raise InputError(
                f"{key}: only {len(xy):,} of a lattice's {rows * columns:,} places were inside the boundary and "
                "outside the footprints. Check those files, or choose another layout."
            )
    if not count or not (spare := len(xy) - count):
        return xy[:count], None
    empty = (2 * np.arange(spare) + 1) * len(xy) // (2 * spare)  # spread out, so that no side is left bare
    spacing = f"{figure(area.width / columns)} m by {figure(area.height / rows)} m"
    return np.delete(xy, empty, axis=0), f"leaves {spare:,} of the {len(xy):,} places of its lattice, {spacing}, empty"
