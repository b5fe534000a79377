"""OpenStreetMap's tags, however an export packs them."""

import ast
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

PACKED_TAGS = ("tags", "othertags", "alltags")  # as `split_header` gives them
_OSM_IDS = {"@id", "::id", "osm_id", "osmid", "@osmid", "osm_way_id", "osm_type", "full_id", "other_tags"}
_HSTORE = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')
_ASSIGNED = re.compile(r"""(?:^\{?|[,|\n] *)'?([\w:]+)'?='?([^,|\n}']*)""")


def unpacked(packed: Any) -> dict[str, str]:
    """From an object, JSON, a Python dict, GDAL's "key"=>"value", or key=value pairs. Empty for anything else."""
    if isinstance(packed, str):
        packed = dict(_HSTORE.findall(packed)) or _literal(packed) or dict(_ASSIGNED.findall(packed))
    if isinstance(packed, list):
        packed = dict(
            pair for pair in packed if isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], str)
        )
    if not isinstance(packed, dict):
        return {}
    return {str(key): str(value) for key, value in packed.items() if value not in (None, "")}


def _literal(text: str) -> Any:
    for parse in (json.loads, ast.literal_eval) if text.startswith(("{", "[")) else ():
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return None


def tags_of(record: Mapping[str, Any]) -> dict[str, str]:
    """A feature's attributes that have a value, with the packed ones among them."""
    tags: dict[str, str] = {}
    for key, value in record.items():
        if key.lower().replace("_", "") in PACKED_TAGS:
            tags |= unpacked(value)
        if value not in (None, ""):
            tags[key.lower()] = "" if isinstance(value, dict | list) else str(value)
    return tags


def has_osm_id(names: Iterable[str], own_id: str = "") -> bool:
    return not _OSM_IDS.isdisjoint(map(str.lower, names)) or bool(re.fullmatch(r"(node|way|relation)/\d+", own_id))
