"""Heights from an Esri ASCII grid or an SRTM tile.

GDAL's reader takes a mistyped height for 0 without a word, and knows a tile's place only by a name on disk.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.files.decoding import decode
from dsnsim.files.options import SizeLimits
from dsnsim.files.systems import WGS84

_HEADER_LINE = re.compile(r"\s*(?!nan\b)([a-z_]+)[ \t]+(\S+)[ \t]*(?=[\r\n])", re.IGNORECASE)
_TILE = re.compile(r"([NS])(\d\d)_?([EW])(\d\d\d)", re.IGNORECASE)


class Grid(NamedTuple):
    """A raster of heights from a plain grid file."""

    heights: np.ndarray  # float32, with the north at the top
    placing: Floats
    crs: str | None


def ascii_grid(content: bytes, name: str, limits: SizeLimits) -> Grid:
    text, header, end = decode(content, name)[0].replace(",", "."), {}, 0
    while match := _HEADER_LINE.match(text, end):
        header[match[1].lower()], end = match[2], match.end()
    try:
        columns, rows = int(header["ncols"]), int(header["nrows"])
        width, height = (float(header.get("cellsize") or header[key]) for key in ("dx", "dy"))
        west, south = _edge(header, "x", width), _edge(header, "y", height)
        no_data = np.float32(np.clip(float(header.get("nodata_value", "nan")), -3.4e38, 3.4e38))
        if not (min(columns, rows, width, height) > 0 and math.isfinite(west + south + width + height)):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            f"{name}: its header needs a number for each of ncols, nrows, xllcorner, yllcorner and cellsize. "
            "Correct it."
        ) from None
    limits.enforce("raster_cells", columns * rows, f"{name}: has {{}} cells", "Clip it to the site")
    heights = _heights(text[end:], len(text[:end].splitlines()), name)
    if len(heights) != columns * rows:
        raise InputError(
            f"{name}: has {len(heights):,} heights, but its header promises {rows:,} rows of {columns:,}. "
            "Fetch or export it again."
        )
    heights[heights == no_data] = np.nan
    return Grid(heights.reshape(rows, columns), np.array([(width, 0, west), (0, -height, south + rows * height)]), None)


def _edge(header: dict[str, str], axis: str, cell: float) -> float:
    corner = header.get(f"{axis}llcorner")
    return float(corner) if corner else float(header.get(f"{axis}llcentre") or header[f"{axis}llcenter"]) - cell / 2


def _heights(body: str, first_line: int, name: str) -> np.ndarray:
    rows = [np.zeros(0, np.float32)]
    for number, line in enumerate(body.splitlines(), first_line):
        try:
            rows.append(np.array(line.split(), float).clip(-3.4e38, 3.4e38).astype(np.float32))
        except ValueError:
            raise InputError(f"{name}, line {number}: holds a height that is no number. Correct it.") from None
    return np.concatenate(rows)


def srtm_tile(content: bytes, tile: str, name: str) -> Grid:
    """`tile` is the file's own name, which gives the centre of its south-west cell. The tile spans one degree."""
    if (place := _TILE.search(tile)) is None:
        raise InputError(f"{name}: an SRTM tile is placed by its name. Give it back its own, such as N47E011.hgt.")
    side = math.isqrt(len(content) // 2)
    if 2 * side**2 != len(content) or side < 2:
        raise InputError(f"{name}: has {len(content):,} bytes, which make no square SRTM tile. Fetch it again.")
    south = int(place[2]) * (-1 if place[1] in "Ss" else 1)
    west, cell = int(place[4]) * (-1 if place[3] in "Ww" else 1), 1 / (side - 1)
    heights = np.frombuffer(content, ">i2").reshape(side, side).astype(np.float32)
    return Grid(heights, np.array([(cell, 0, west - cell / 2), (0, -cell, south + 1 + cell / 2)]), WGS84)
