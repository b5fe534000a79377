"""GeoJSON as a layer."""

import re
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.files.decoding import decode
from dsnsim.files.gis import layer
from dsnsim.files.gis.layer import Layer
from dsnsim.files.options import PlaceKeys, SizeLimits
from dsnsim.files.records import is_feature, is_json, parsed, properties_of, records_in
from dsnsim.files.systems import WGS84

_SINGLE = {"Point": layer.point, "LineString": layer.line, "Polygon": layer.polygon}


def geojson_layer(content: bytes, keys: PlaceKeys, limits: SizeLimits) -> Layer | None:
    """None for other text, and for JSON that holds plain records."""
    name = keys.file or ""
    text, guessed = decode(content, name, keys.encoding)
    if not is_json(text) or not re.search('"(Feature|FeatureCollection|coordinates)"', text):
        return None
    layer.limit_vertices(limits, name, len(re.findall(r"\[(?=\s*[-\d])", text)), "about ")
    document = parsed(text, name)
    top = document if isinstance(document, dict) else {}
    features = [{"type": "Feature", "geometry": top}] if _is_geometry(top) else records_in(document, name)
    fits = [isinstance(feature, dict) and (is_feature(feature) or "geometry" in feature) for feature in features]
    if top.get("type") != "FeatureCollection" and not (all(fits) and any(map(is_feature, features))):
        return None
    if not all(fits):
        raise InputError(f"{name}, record {fits.index(False) + 1}: is not a Feature. Correct it, or remove it.")
    shapes = []
    for number, feature in enumerate(features, 1):
        try:
            shapes.append(shape_of(feature.get("geometry")))
        except (ValueError, TypeError, LookupError, RecursionError):
            raise layer.bad_coordinates(f"{name}, record {number}") from None
    crs = _named_crs(top["crs"], keys) if top.get("crs") else None
    numbers = range(1, len(features) + 1)
    attributes = layer.attributes_of(list(map(_attributes, features)), name, "record", numbers)
    return Layer(str(top.get("name", "")), layer.shape_array(shapes), numbers, attributes, crs, crs is None, guessed)


def _is_geometry(value: dict[str, Any]) -> bool:
    return str(value.get("type")).removeprefix("Multi") in (*_SINGLE, "GeometryCollection")


def shape_of(geometry: Any) -> Any:
    """Shapely's own reader refuses a whole file for an open ring or a fourth coordinate."""
    if not geometry:
        return None
    if not isinstance(geometry, dict) or not _is_geometry(geometry):
        raise ValueError
    kind, coordinates = geometry["type"], geometry.get("coordinates") or []
    if kind == "GeometryCollection":
        return layer.collection([shape_of(part) for part in geometry.get("geometries") or []])
    parts = coordinates if kind.startswith("Multi") else [coordinates]
    return layer.collection([_SINGLE[kind.removeprefix("Multi")](part) for part in parts])


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    properties = properties_of(feature)
    if "id" in feature and not any(key.strip().lower().lstrip("@") == "id" for key in properties):
        return properties | {"id": feature["id"]}
    return properties


def _named_crs(member: Any, keys: PlaceKeys) -> str | None:
    """Only a code is taken from the member, which may also be a link."""
    written = str(member)
    if "CRS84" in written.upper():
        return WGS84
    codes = re.findall(r"(?<![\d.])\d{4,6}(?![\d.])", written)
    if codes and re.search("(?i)epsg|esri", written):
        if len(codes) == 2 and re.search(r"crs,crs:|compound|\d\+", written):  # the second is of its heights
            return f"EPSG:{codes[0]}+{codes[1]}"
        return f"{'ESRI' if int(codes[-1]) > 32767 and int(codes[-1]) != 900913 else 'EPSG'}:{codes[-1]}"
    if keys.crs is None:
        raise InputError(
            f"{keys.file}: its crs names no EPSG code, and links are not followed. "
            'Set the key crs beside the file, as in crs = "EPSG:32633".'
        )
    return None
