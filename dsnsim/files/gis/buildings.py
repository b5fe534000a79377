"""Which features of a map with OpenStreetMap's tags block sight: its buildings and walls."""

import re
from collections import Counter
from itertools import compress

import numpy as np
import shapely

from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, listing
from dsnsim.files.gis import layer
from dsnsim.files.gis.layer import LINE, POLYGON, Layer
from dsnsim.files.tags import has_osm_id, tags_of

Tags = dict[str, str]

_BUILDING_KEYS = ("building", "building:part")
_WALLS = {"barrier": ("wall", "city_wall", "retaining_wall"), "historic": ("citywalls",), "indoor": ("wall",)}
# What a feature is. Other people's files have attributes with these names too, so only the first few prove tags.
_SURE_KEYS = ("building", "highway", "barrier", "leisure", "waterway", "railway")
_KEYS = (
    *_SURE_KEYS,
    *"landuse natural amenity man_made power boundary route place aeroway tourism historic indoor fclass".split(),
)
_TAG_VALUE = re.compile(r"[a-z][a-z_;:]*")
_WAY_OUT = 'To have every shape block, set obstacles.columns.tags = "".'


def only_what_blocks(found: Layer, name: str) -> Layer:
    """A layer without such tags comes back as it is."""
    records = layer.records_of(found.attributes)
    features = [tags_of(record) for record in records]
    kinds = [_kind(tags) for tags in features]
    has_ids = [has_osm_id(tags, tags.get("id", "")) for tags in features]
    if not any(
        kind and (has_id or kind.partition("=")[0] in _SURE_KEYS) for kind, has_id in zip(kinds, has_ids, strict=True)
    ):
        return found
    shapes, left, roofs = found.shapes.copy(), Counter[str](), 0
    kept = np.ones(len(shapes), np.bool_)
    for at in np.flatnonzero(shapely.get_dimensions(shapes) >= LINE).tolist():
        if _is_building(tags := features[at]):
            shapes[at] = _filled(shapes[at])
            roofs += tags.get("building") in ("roof", "carport")
        elif any(tags.get(key) in values for key, values in _WALLS.items()):
            shapes[at] = shapes[at] if tags.get("area") == "yes" else _hollowed(shapes[at])
        elif kinds[at] or has_ids[at]:  # a shape with neither was drawn in by hand
            kept[at] = False
            left[kinds[at] or "others"] += 1
    tally = listing([f"{number:,} {kind}" for kind, number in left.most_common()], most=8)
    if left and not (shapely.get_dimensions(shapes[kept]) >= LINE).any():
        raise InputError(f"{name}: has OpenStreetMap's tags, and no building or wall, only {tally}. {_WAY_OUT}")
    notes = list(found.notes)
    if left:
        notes.append(
            f"{name}: has OpenStreetMap's tags, so only its buildings and walls block sight. "
            f"Left out: {tally}. {_WAY_OUT}"
        )
    if roofs:
        notes.append(
            f"{name}: has {count(roofs, 'open-sided roof')}, read as solid. Remove any that can be seen under."
        )
    numbers = np.array(found.numbers)[kept].tolist()
    attributes = layer.attributes_of(list(compress(records, kept)), name, found.attributes.row_word, numbers)
    return found._replace(shapes=shapes[kept], numbers=numbers, attributes=attributes, notes=tuple(notes))


def _kind(tags: Tags) -> str:
    if tags.get("location") == "underground":
        return "location=underground"
    return next((f"{key}={tags[key]}" for key in _KEYS if _TAG_VALUE.fullmatch(tags.get(key, ""))), "")


def _is_building(tags: Tags) -> bool:
    is_built = any(tags.get(key, "no") != "no" for key in _BUILDING_KEYS) or tags.get("fclass") == "building"
    return is_built and tags.get("location") != "underground"


def _filled(shape: shapely.Geometry) -> shapely.Geometry:
    """Some exports write a building's closed way as a line."""
    is_ring = shape.geom_type == "LineString" and shape.is_closed
    return layer.polygon([shape.coords[:]]) if is_ring else shape


def _hollowed(shape: shapely.Geometry) -> shapely.Geometry:
    """Others write a wall around a yard as a polygon."""
    parts = layer.simple_parts(layer.shape_array([shape]))[0]
    return layer.collection([part.boundary if shapely.get_dimensions(part) == POLYGON else part for part in parts])
