"""KML and GPX as layers.

GDAL's readers take a mistyped coordinate for 0 and drop the attributes that no schema lists, without a word.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from dsnsim.core.errors import InputError
from dsnsim.core.wording import count
from dsnsim.files.decoding import Guess
from dsnsim.files.gis import layer
from dsnsim.files.gis.layer import Layer
from dsnsim.files.options import SizeLimits
from dsnsim.files.systems import WGS84
from dsnsim.files.xml_tree import xml_root, xml_text

_COORDINATES = re.compile(r"<(?:\w+:)?coord(?:inates)?>([^<]*)")


class LinksOnlyError(InputError):
    """In a KMZ, the files that it links to may be there as well."""


class _Feature(NamedTuple):
    """A placemark, waypoint or track, with the folder that holds it."""

    folder: str
    element: Element
    attributes: dict[str, Any]


def kml_layers(content: bytes, name: str, encoding: str | None, limits: SizeLimits) -> list[Layer]:
    """A layer for each folder that holds placemarks."""
    text, guessed = xml_text(content, name, encoding)
    layer.limit_vertices(limits, name, sum(map(_vertices, _COORDINATES.findall(text))), "at least ")
    root = xml_root(text, name)
    features = list(_placemarks(root))
    links = len(list(root.iter("NetworkLink")))
    if links and not features:
        raise LinksOnlyError(
            f"{name}: holds only a link to another file, which is not followed. "
            "Export the map again with its data, not as a network link."
        )
    notes = [f"{name}: {count(links, 'link')} to other files {'was' if links == 1 else 'were'} not followed."] * bool(
        links
    )
    if any(_has_table_of_attributes(feature.element) for feature in features):
        notes.append(f"{name}: the tables in its points' descriptions are not read. To use them, export it as CSV.")
    return [found._replace(notes=tuple(notes)) for found in _layers(features, name, "placemark", guessed)]


def _vertices(coordinates: str) -> int:
    """Each has one comma, or two with an altitude."""
    commas = coordinates.count(",")
    has_altitudes = re.search(r",[^,\s]*,|,\s|\s,", coordinates)
    return max(1, commas // 2 if has_altitudes else commas)


def _has_table_of_attributes(placemark: Element) -> bool:
    """ArcGIS writes them only as HTML."""
    is_bare_point = placemark.find(".//Point") is not None and placemark.find("ExtendedData/*/SimpleData") is None
    return is_bare_point and "<td" in placemark.findtext("description", "").lower()


def gpx_layers(content: bytes, name: str, encoding: str | None, limits: SizeLimits) -> list[Layer]:
    layer.limit_vertices(limits, name, content.count(b" lat="), "about ")
    text, guessed = xml_text(content, name, encoding)
    root = xml_root(text, name)
    folders = {"wpt": "waypoints", "rte": "routes", "trk": "tracks"}
    features = [_Feature(folders[item.tag], item, _gpx_attributes(item)) for item in root if item.tag in folders]
    return _layers(features, name, "feature", guessed)


def _layers(features: list[_Feature], name: str, row_word: str, guessed: Guess | None) -> list[Layer]:
    numbers_in: dict[str, list[int]] = {}
    shapes = {}
    for number, feature in enumerate(features, 1):
        numbers_in.setdefault(feature.folder, []).append(number)
        try:
            shapes[number] = layer.collection(list(_shapes(feature.element)))
        except (ValueError, TypeError):
            raise layer.bad_coordinates(f"{name}, {row_word} {number}") from None
    return [
        Layer(
            folder,
            layer.shape_array([shapes[number] for number in numbers]),
            numbers,
            layer.attributes_of([features[number - 1].attributes for number in numbers], name, row_word, numbers),
            WGS84,
            guessed=guessed,
        )
        for folder, numbers in numbers_in.items()
    ]


def _placemarks(root: Element) -> Iterator[_Feature]:
    pending = [(root, "unnamed")]
    while pending:
        element, folder = pending.pop()
        if element.tag == "Placemark":
            yield _Feature(folder, element, _kml_attributes(element))
        elif element.tag in ("kml", "Document", "Folder"):
            folder = " ".join(element.findtext("name", "").split()) or folder
            pending += [(child, folder) for child in reversed(element)]


def _kml_attributes(placemark: Element) -> dict[str, Any]:
    data = {item.get("name", ""): item.findtext("value") for item in placemark.iter("Data")}
    data |= {item.get("name", ""): item.text for item in placemark.iter("SimpleData")}
    name = placemark.findtext("name", "").strip()
    if name:
        data = {"name": name} | {key: value for key, value in data.items() if key.strip().lower() != "name"}
    return data


def _gpx_attributes(element: Element) -> dict[str, Any]:
    own = [child for child in element if child.tag not in ("ele", "link", "rtept", "trkseg")]
    return {leaf.tag: leaf.text for child in own for leaf in child.iter() if not len(leaf)}


def _shapes(element: Element) -> Iterator[Any]:
    polygons_rings = {ring for polygon in element.iter("Polygon") for ring in polygon.iter("LinearRing")}
    for part in element.iter():
        if part.tag == "Point":
            (position,) = _tuples(part) or [[]]
            yield layer.point(position)
        elif part.tag in ("LineString", "LinearRing") and part not in polygons_rings:
            yield layer.line(_tuples(part))
        elif part.tag == "Polygon":
            rings = [*part.iterfind("outerBoundaryIs/LinearRing"), *part.iterfind("innerBoundaryIs/LinearRing")]
            yield layer.polygon(list(map(_tuples, rings)))
        elif part.tag == "Track":
            yield layer.line([(position.text or "").split() for position in part.iter("coord")])
        elif part.tag == "wpt":
            yield layer.point([part.get("lon"), part.get("lat"), *filter(None, [part.findtext("ele", "").strip()])])
        elif part.tag in ("rte", "trkseg"):
            yield layer.line([[stop.get("lon"), stop.get("lat")] for stop in part if stop.tag in ("rtept", "trkpt")])


def _tuples(element: Element) -> list[list[str]]:
    text = re.sub(r"\s*,\s*", ",", element.findtext("coordinates", ""))
    tuples = [position.rstrip(",").split(",") for position in text.split()]
    if any(len(position) > 3 for position in tuples):  # decimal commas
        raise ValueError
    return tuples
