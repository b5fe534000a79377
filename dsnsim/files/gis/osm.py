"""OpenStreetMap's own XML and Overpass's JSON as a layer."""

import re
from collections.abc import Collection
from typing import Any
from xml.etree.ElementTree import Element

import shapely

from dsnsim.core.errors import InputError
from dsnsim.core.wording import count
from dsnsim.files.decoding import decode
from dsnsim.files.gis import layer
from dsnsim.files.gis.layer import POINT, Layer
from dsnsim.files.options import PlaceKeys, SizeLimits
from dsnsim.files.records import parsed
from dsnsim.files.systems import WGS84
from dsnsim.files.xml_tree import xml_root, xml_text

OsmElement = dict[str, Any]  # a node, a way or a relation, as Overpass writes it in JSON

_SIGNS_OF_OVERPASS = rb'"elements"\s*:\s*\[\s*\{', rb'"type"\s*:\s*"(node|way|relation)"', rb'"(lat|osm3s|nodes)"'
_TYPES = ("node", "way", "relation", "area", "count")
_STRUCTURE = {"type", "lat", "lon", "nodes", "geometry", "members", "center", "bounds"}


def is_overpass(content: bytes) -> bool:
    head = content[:20_000].replace(b"\0", b"")
    return all(re.search(sign, head) for sign in _SIGNS_OF_OVERPASS)


def overpass_layer(content: bytes, keys: PlaceKeys, wanted: Collection[int], limits: SizeLimits) -> Layer:
    name = keys.file or ""
    layer.limit_vertices(limits, name, content.count(b'"lat"'), "about ")
    text, guessed = decode(content, name, keys.encoding)
    document = parsed(text, name)
    if not isinstance(document, dict) or not isinstance(document.get("elements"), list):
        raise InputError(f"{name}: holds several answers from Overpass. Keep one to a file.")
    return _layer(document["elements"], document.get("remark"), name, wanted)._replace(guessed=guessed)


def osm_layer(content: bytes, keys: PlaceKeys, wanted: Collection[int], limits: SizeLimits) -> Layer:
    name = keys.file or ""
    layer.limit_vertices(limits, name, content.count(b" lat="), "about ")
    text, guessed = xml_text(content, name, keys.encoding)
    root = xml_root(text, name)
    present = (item for item in root if item.get("action") != "delete" and item.get("visible") != "false")
    elements = [_from_xml(item) for item in present if item.tag in ("node", "way", "relation")]
    return _layer(elements, root.findtext("remark"), name, wanted)._replace(guessed=guessed)


def _from_xml(item: Element) -> OsmElement:
    stops = item.findall("nd")
    return {
        "type": item.tag,
        **item.attrib,
        "tags": {tag.get("k"): tag.get("v") for tag in item.iterfind("tag")},
        "nodes": [stop.get("ref") for stop in stops],
        "geometry": [stop.attrib for stop in stops if "lat" in stop.attrib],
        "members": list(map(_from_xml, item.iterfind("member"))),
        "center": next((centre.attrib for centre in item.iterfind("center")), None),
    }


def _layer(elements: list[OsmElement], remark: Any, name: str, wanted: Collection[int]) -> Layer:
    try:
        extract = _Extract(elements)
        features = extract.features()
        shapes = [extract.shape(element, POINT in wanted) for _, element in features]
    except (ValueError, TypeError, LookupError, AttributeError):
        raise InputError(f"{name}: has an element with no valid type, position or id. Export it again.") from None
    notes = [f'{name}: may be cut short, as Overpass remarks "{str(remark).strip()[:200]}".'] if remark else []
    if missing := sum(shape is None for shape in shapes):
        notes.append(
            f'{name}: lacks the shape of {count(missing, "element")}. To have it, end the query in "out geom;".'
        )
    records = [{key: value for key, value in element.items() if key not in _STRUCTURE} for _, element in features]
    if POINT not in wanted:
        records = [record | {"osm_id": number} for number, record in enumerate(records)]  # proves its tags
    numbers = [number for number, _ in features]
    attributes = layer.attributes_of(records, name, "element", numbers)
    return Layer("", layer.shape_array(shapes), numbers, attributes, WGS84, notes=tuple(notes))


class _Extract:
    """Ways refer to their nodes, and relations to their ways, unless they carry the positions themselves."""

    def __init__(self, elements: list[OsmElement]) -> None:
        self._numbered: dict[tuple[str, Any], tuple[int, OsmElement]] = {}
        for number, element in enumerate(elements, 1):
            if element["type"] not in _TYPES:
                raise ValueError
            key = element["type"], element.get("id", number)
            # A query may list an element again, without its tags.
            first, earlier = self._numbered.get(key, (number, {}))
            self._numbered[key] = (
                first,
                earlier | {part: value for part, value in element.items() if value or value == 0},
            )

    def features(self) -> list[tuple[int, OsmElement]]:
        """Without the untagged elements that are only parts of others."""
        elements = [element for _, element in self._numbered.values()]
        parts = {("node", node) for element in elements for node in element.get("nodes", ())}
        parts |= {(member["type"], member.get("ref")) for element in elements for member in element.get("members", ())}
        return [found for key, found in self._numbered.items() if found[1].get("tags") or key not in parts]

    def shape(self, element: OsmElement, prefers_points: bool) -> Any:
        if element["type"] == "node" or (prefers_points and "center" in element):
            place = element.get("center", element)
            return layer.point([place["lon"], place["lat"]]) if "lat" in place else None
        if element["type"] == "way":
            path = self._path(element)
            return layer.polygon([path]) if path and path[0] == path[-1] else layer.line(path)
        ways = [member for member in element.get("members", ()) if member["type"] == "way"]
        lines = [layer.line(self._path(way if way.get("geometry") else self._known("way", way["ref"]))) for way in ways]
        if element.get("tags", {}).get("type") not in ("multipolygon", "boundary"):
            return layer.collection(lines)
        return shapely.build_area(layer.collection(lines)) if lines and None not in lines else None

    def _known(self, kind: str, number: Any) -> OsmElement:
        return self._numbered.get((kind, number), (0, {}))[1]

    def _path(self, way: OsmElement) -> list[tuple[Any, Any]]:
        """Empty unless every node is known."""
        stops = way.get("geometry") or [self._known("node", node) for node in way.get("nodes", ())]
        return [(stop["lon"], stop["lat"]) for stop in stops] if all(stop and "lat" in stop for stop in stops) else []
