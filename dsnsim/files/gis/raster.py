"""Heights from a GeoTIFF, through rasterio, and back to one.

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
from dsnsim.core.wording import listing
from dsnsim.files import kinds
from dsnsim.files.gis import archives
from dsnsim.files.gis.extra import gis_library
from dsnsim.files.options import SizeLimits

# Outside these lie the codes for no data that files forget to declare, such as -9999 and -32768.
_LOWEST_M, _HIGHEST_M = -9998.0, 30_000.0
_UNITS_M = {"m|met(er|re)s?": 1.0, "(us.*|international.)?(ft|foot|feet)(.?us)?": 0.3048, "cm|centimet.*": 0.01}
_SMALL_BLOCK_CELLS = 2**20


class Raster:
    """Its header at once, and its cells only for the part that is asked for."""

    def __init__(self, content: bytes, name: str, limits: SizeLimits) -> None:
        self.name, self._content, self._limits = name, _tiff(content, name, limits), limits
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
            self.crs: str | None = file.crs.to_wkt(version="WKT2_2019") if file.crs else None
            self.unit_m = _unit_m(file.units[0] or "")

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


def _tiff(content: bytes, name: str, limits: SizeLimits) -> bytes:
    kind = kinds.kind_of(content)
    if kind is kinds.ARCHIVE:
        members = archives.members(content, name, (".tif", ".tiff"), limits)
        if len(members) > 1:
            held = listing([path.name for path in members])
            raise InputError(f"{name}: holds several rasters ({held}). Unpack it, and name one or merge them.")
        (content,) = members.values()
        kind = kinds.kind_of(content)
    if kind is not kinds.TIFF:
        words = "no raster" if kind is None else kind.words
        raise InputError(f"{name}: is {words}, and terrain must be a GeoTIFF. Export one from QGIS.")
    return content


def _unit_m(written: str) -> float | None:
    return next((size for names, size in _UNITS_M.items() if re.fullmatch(names, written.strip().lower())), None)


def geotiff_bytes(heights_m: np.ndarray, placing: Floats, crs: str | None) -> bytes:
    rasterio = gis_library("rasterio", "terrain.tif", "a GeoTIFF")
    rows, columns = heights_m.shape
    form = {"dtype": "float32", "nodata": np.nan, "compress": "deflate", "predictor": 3, "tiled": True}
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore")
        transform = rasterio.Affine(*placing.ravel())
        with memory.open("GTiff", columns, rows, 1, crs, transform, **form) as file:
            file.write(heights_m, 1)
            file.units = ("metre",)
        return bytes(memory.read())
