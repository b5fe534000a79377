"""Tell what kind of file some bytes are, so that one that is not read can at least be named."""

import io
import re
import zipfile
from typing import NamedTuple

from dsnsim.core.errors import InputError


class FileKind(NamedTuple):
    """A kind of file in words, and what to do with one that is not read."""

    words: str
    way_out: str


_EXPORT = "Export it from QGIS as GeoPackage or GeoJSON, or as GeoTIFF if it is terrain."
_FOR_PLACES = "It can give sensors, targets, base stations, a boundary or obstacles. Save a table as CSV or xlsx."
_PICTURE = FileKind("a picture", "Trace what it shows in QGIS, and save that as GeoPackage or GeoJSON.")

KML = FileKind("a KML file", _FOR_PLACES)
GPX = FileKind("a GPX file", _FOR_PLACES)
SHAPEFILE = FileKind("a shapefile", _FOR_PLACES)
GEOPACKAGE = FileKind("a GeoPackage", _FOR_PLACES)
ARCHIVE = FileKind("a zip archive", "Unpack it, and name the file inside.")
OSM = FileKind("an OpenStreetMap XML file", _FOR_PLACES)
COOJA = FileKind("a Cooja simulation", "It can give sensors, targets or base stations.")
TIFF = FileKind("a TIFF raster", "If it holds heights, name it as terrain.file.")
ASCII_GRID = FileKind("an Esri ASCII grid", TIFF.way_out)

_SIGNATURES = (
    (rb"\x00\x00\x27\x0a", SHAPEFILE),
    (rb"SQLite format 3\x00.{52}GP", GEOPACKAGE),
    (rb"II[*+]\x00|MM\x00[*+]", TIFF),
    (rb"SQLite format 3\x00", FileKind("an SQLite database but no GeoPackage", _EXPORT)),
    (rb"\xd0\xcf\x11\xe0", FileKind("an old or encrypted Excel file", "Save it as xlsx or CSV.")),
    (rb"\x03.[\x01-\x0c][\x01-\x1f]...\x00.{4}\x00\x00", FileKind("a dBASE table", "Name the .shp file beside it.")),
    (rb"%PDF-", FileKind("a PDF", "Ask for the data behind it, as CSV or GeoPackage.")),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP", _PICTURE),
    (rb"\x00\x00\x00\x0cjP  ", FileKind("a JPEG 2000 raster", _EXPORT)),
    (rb"EHFA_HEADER", FileKind("an Erdas Imagine raster", _EXPORT)),
    (rb"CDF[\x01\x02\x05]|\x89HDF", FileKind("a NetCDF or HDF file", _EXPORT)),
    (rb"LASF.{0,8}\x00", FileKind("a LAS or LAZ point cloud", "Make a GeoTIFF of heights from it.")),
    (rb"PAR1\x15", FileKind("a Parquet file", "Save it as CSV or GeoPackage.")),
    (rb"fgb\x03", FileKind("a FlatGeobuf file", _EXPORT)),
    (rb"AC10\d\d\x00", FileKind("an AutoCAD DWG drawing", _EXPORT)),
    (rb"\x00\x00\x00.\x0a\x09OSMHeader", FileKind("an OpenStreetMap PBF file", _EXPORT)),
    (rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ", FileKind("a compressed archive", ARCHIVE.way_out)),
)
_ELEMENT = r"<(?:[\w.-]+:)?"
_OPENINGS = (
    (rf"{_ELEMENT}(kml|Document|Folder|Placemark)[\s>/]", KML),
    (rf"{_ELEMENT}gpx[\s>/]", GPX),
    (r"<osm[\s>]", OSM),
    (r"<simconf[\s>]", COOJA),
    (r"<(OGRVRTDataSource|VRTDataset)", FileKind("a VRT, which only refers to other files", "Name one of those.")),
    (r"<qgis[\s>]", FileKind("a QGIS project", "Name the file of one of its layers.")),
    (rf"{_ELEMENT}(FeatureCollection|CityModel)[\s>]", FileKind("a GML file", _EXPORT)),
    (r"(?i:<html[\s>])", FileKind("a web page", "Download the file that it offers, and name that.")),
    (r"<svg[\s>]", _PICTURE),
    (r"(999\s+[^\n]*\s+)?0\s+SECTION\s+2\s", FileKind("an AutoCAD DXF drawing", _EXPORT)),
    (r"(?i:n(cols|rows)\s+\d+\s+n(rows|cols)\s)", ASCII_GRID),
    (r"(?i:!table\s+!version|version\s+\d+\s+charset\s)", FileKind("a MapInfo file", _EXPORT)),
    (r"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[", FileKind("a shapefile's projection", "Name the .shp file beside it.")),
    (r'\{\s*"type"\s*:\s*"Topology"', FileKind("a TopoJSON file", _EXPORT)),
    (r'\{.*?"geometryType"\s*:\s*"esriGeometry', FileKind("Esri JSON", "Ask the server for GeoJSON, with f=geojson.")),
    (r"version https://git-lfs", FileKind("a Git LFS pointer, not the data", "Fetch the file with git lfs pull.")),
)
_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|(?i:<!DOCTYPE)[^\[>]*(?:\[.*?\]\s*)?>)*+", re.DOTALL)
_PACKAGES = (
    (r"content\.xml", FileKind("an OpenDocument file", "Save it as xlsx or CSV.")),
    (r"word/document\.xml", FileKind("a Word document", "Save its table as xlsx or CSV.")),
    (r".*\.gdbtable", FileKind("an Esri file geodatabase", _EXPORT)),
    (r".*\.qgs", FileKind("a QGIS project", "Name the file of one of its layers.")),
)
_HEAD_BYTES = 20_000


def kind_of(content: bytes) -> FileKind | None:
    """None for what may be a table: text, JSON or a workbook."""
    if content.startswith(b"PK\x03\x04"):
        return _kind_of_archive(content)
    head = content[:_HEAD_BYTES]
    for signature, kind in _SIGNATURES:
        if re.match(signature, head, re.DOTALL):
            return kind
    # Without its zero bytes, the ASCII of UTF-16 reads like any other.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    prolog = _PROLOG.match(text)
    opening = text[prolog.end() if prolog else 0 :]
    for pattern, kind in _OPENINGS:
        if re.match(pattern, opening, re.DOTALL):
            return kind
    is_xml = text.lstrip().startswith("<?xml")
    return (
        FileKind("an XML file other than KML, GPX, OSM or Cooja's", "Save it as CSV, xlsx or GeoJSON.")
        if is_xml
        else None
    )


def _kind_of_archive(content: bytes) -> FileKind | None:
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except Exception:  # a damaged archive raises anything; the reader that opens it says so
        return ARCHIVE if re.search(rb"(?i)\.(kml|shp|dbf|gpkg|tif)", content[:300]) else None
    if any(name.startswith("xl/") for name in names):
        return None
    return next((kind for pattern, kind in _PACKAGES for name in names if re.fullmatch(pattern, name)), ARCHIVE)


def wrong_kind(name: str, kind: FileKind) -> InputError:
    return InputError(f"{name}: is {kind.words}. {kind.way_out}")
