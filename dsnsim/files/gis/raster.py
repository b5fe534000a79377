"""Heights from a GeoTIFF, through rasterio, and back to one. Other grids are turned into one first.

GDAL gets the bytes alone and may use only its GeoTIFF driver, so there is nothing beside them to follow.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import conversion
from dsnsim.core.wording import listing
from dsnsim.files import kinds
from dsnsim.files.decoding import decode
from dsnsim.files.gis import archives, grids
from dsnsim.files.gis.extra import gis_library
from dsnsim.files.options import SizeLimits
from dsnsim.files.systems import names_a_file

# Outside these lie the codes for no data that files forget to declare, such as -9999 and -32768.
_LOWEST_M, _HIGHEST_M = -9998.0, 30_000.0
_UNITS_M = {
    r"(m|met(er|re|ro)s?|m\.?a\.?s\.?l)(\W.*)?": 1.0,
    "(us.*|international.)?(ft|foot|feet)(\\W.*|.?us)?": 0.3048,
}
_NO_UNIT = ("", "unknown", "unspecified", "none", "elevation", "height")
_BEFORE_A_FILE = (rb"PROJ4_GRIDS", rb"PARAMETERFILE", rb"grids=", rb"\+init=", rb"\+file=", rb"\+model=")
_SMALL_BLOCK_CELLS = 2**20


class Raster:
    """Its header at once, and its cells only for the part that is asked for."""

    def __init__(self, content: bytes, name: str, limits: SizeLimits) -> None:
        self.name, self._limits = name, limits
        self._content, stated = _as_tiff(content, name, limits)
        self.notes: list[str] = []
        with self._opened() as file:
            if file.transform.is_identity or file.transform.is_degenerate:
                raise InputError(
                    f"{name}: is a TIFF that does not say where it lies, and a .tfw file is not read. "
                    "Export it from QGIS as GeoTIFF."
                )
            if (file.count > 2 and file.dtypes[0] == "uint8") or file.colorinterp[0].name == "palette":
                raise InputError(f"{name}: is a colour picture, not heights. Use the elevation model behind it.")
            if file.count > 1:
                self.notes.append(f"{name}: has {file.count} bands, of which the first was read as heights.")
            self.shape: tuple[int, int] = file.shape
            self.placing: Floats = np.array(file.transform[:6]).reshape(2, 3)  # from a column, a row and 1
            self.crs: str | None = file.crs.to_wkt(version="WKT2_2019") if file.crs else stated
            self.unit: str = "" if (file.units[0] or "").strip().lower() in _NO_UNIT else file.units[0].strip()

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        rasterio = gis_library("rasterio", self.name, "a GeoTIFF")
        with warnings.catch_warnings(), rasterio.Env(GDAL_PAM_ENABLED="NO", GTIFF_REPORT_COMPD_CS="YES"):
            warnings.simplefilter("ignore")
            try:
                with rasterio.MemoryFile(self._content) as memory, memory.open(driver="GTiff") as file:
                    yield file
            except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError):
                raise InputError(f"{self.name}: is a damaged TIFF. Fetch or export it again.") from None

    def corners(self) -> Floats:
        rows, columns = self.shape
        return np.array([(0, 0, 1), (columns, 0, 1), (columns, rows, 1), (0, rows, 1)]) @ self.placing.T

    def heights_m(self, rows: range, columns: range, unit_m: float) -> np.ndarray:
        """NaN where there is no data."""
        cause = f"{self.name}: has {{}} cells under the site"
        self._limits.enforce("raster_cells", len(rows) * len(columns), cause, "Resample it to larger cells")
        with self._opened() as file:
            if (block := int(np.prod(file.block_shapes[0])) * file.count) > _SMALL_BLOCK_CELLS:
                self._limits.enforce("raster_cells", block, f"{self.name}: unpacks {{}} cells at once", "Save it tiled")
            stored = file.read(1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
            values = stored.astype(np.float32).filled(np.nan)
            values[~((values >= _LOWEST_M) | (file.scales[0] != 1)) | (values == -32768)] = np.nan
            values = (values * np.float32(file.scales[0]) + np.float32(file.offsets[0])) * np.float32(unit_m)
        values[~((values >= _LOWEST_M) & (values <= _HIGHEST_M))] = np.nan
        return values


def _as_tiff(content: bytes, name: str, limits: SizeLimits) -> tuple[bytes, str | None]:
    """With the system that another format states, which is kept from GDAL since it may name a file."""
    kind, projection = kinds.kind_of(content), None
    if kind is kinds.ARCHIVE:
        members = archives.members(content, name, (".tif", ".tiff", ".asc", ".hgt", ".prj"), limits)
        rasters = [path for path in members if path.suffix.lower() != ".prj"]
        if len(rasters) != 1:
            held = f"several rasters ({listing([path.name for path in rasters])})" if rasters else "no raster"
            raise InputError(f"{name}: holds {held}. Unpack it, and name one or merge them.")
        path, content = rasters[0], members.pop(rasters[0])
        if path.suffix.lower() == ".hgt":
            tile = grids.srtm_tile(content, path.name, name)
            return _written(tile._replace(crs=None), name, "metre"), tile.crs
        beside = [part for other, part in members.items() if other.stem.lower() == path.stem.lower()]
        kind, projection = kinds.kind_of(content), decode(beside[0], name)[0].strip() if beside else None
    if kind is kinds.ASCII_GRID:
        return _written(grids.ascii_grid(content, name, limits), name, ""), projection
    if kind is not kinds.TIFF:
        words = "no raster" if kind is None else kind.words
        raise InputError(
            f"{name}: is {words}, and terrain must be a GeoTIFF, an Esri ASCII grid or an SRTM tile. "
            "Export one from QGIS."
        )
    starts = (found.start() for word in _BEFORE_A_FILE for found in re.finditer(word, content))
    if any(
        names_a_file(content[start : start + 30].decode("latin-1")) for start in starts
    ):  # GDAL has a PROJ of its own
        raise InputError(
            f"{name}: its coordinate system refers to another file, which is not opened. Export it with an EPSG code."
        )
    return content, None


def metres_in(unit: str) -> float | None:
    """None for what is no known length."""
    try:
        sizes = (size for names, size in _UNITS_M.items() if "/" not in unit and re.fullmatch(names, unit.lower()))
        return next(sizes, None) or conversion(unit.lower(), "m")(1.0)
    except ValueError:
        return None


def geotiff_bytes(heights_m: np.ndarray, placing: Floats, crs: str | None) -> bytes:
    return _written(grids.Grid(heights_m, placing, crs), "terrain.tif", "metre", compress="deflate", predictor=3)


def _written(grid: grids.Grid, name: str, unit: str, **packing: Any) -> bytes:
    rasterio = gis_library("rasterio", name, "terrain")
    rows, columns = grid.heights.shape
    form = {"dtype": "float32", "nodata": np.nan, "tiled": True, **packing}
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore")
        transform = rasterio.Affine(*grid.placing.ravel())
        with memory.open("GTiff", columns, rows, 1, grid.crs, transform, **form) as file:
            file.write(grid.heights, 1)
            file.units = (unit,)
        return bytes(memory.read())
