"""Any vector file to the one layer that is meant."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import PurePosixPath

import numpy as np
import shapely

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import count, listing
from dsnsim.files import kinds
from dsnsim.files.cells import Row
from dsnsim.files.gis import archives, databases, markup, osm
from dsnsim.files.gis.geojson import geojson_layer
from dsnsim.files.gis.layer import (
    NOUNS,
    POINT,
    Layer,
    Shapes,
    bad_coordinates,
    limit_vertices,
    records_of,
    simple_parts,
)
from dsnsim.files.options import PlaceKeys, SizeLimits
from dsnsim.files.sidecars import PARTS

EVERY_LAYER = "*"
_WHOLE_FILES = (".kml", ".gpx", ".gpkg", ".geojson", ".json", ".osm")


def vector_layers(content: bytes, keys: PlaceKeys, wanted: Collection[int], limits: SizeLimits) -> list[Layer] | None:
    """None for what may be a table."""
    name = keys.file or ""
    match kinds.kind_of(content):
        case None if osm.is_overpass(content):
            return [osm.overpass_layer(content, keys, wanted, limits)]
        case None:
            found = None if content.startswith(b"PK\x03\x04") else geojson_layer(content, keys, limits)
            return None if found is None else [found]
        case kinds.KML:
            return markup.kml_layers(content, name, keys.encoding, limits)
        case kinds.GPX:
            return markup.gpx_layers(content, name, keys.encoding, limits)
        case kinds.OSM:
            return [osm.osm_layer(content, keys, wanted, limits)]
        case kinds.GEOPACKAGE:
            return databases.geopackage_layers(content, name, wanted, limits)
        case kinds.SHAPEFILE:
            return [databases.shapefile_layer({".shp": content}, "", name, keys.encoding, limits)]
        case kinds.ARCHIVE:
            return list(_archived_layers(content, keys, wanted, limits))
        case other:
            raise kinds.wrong_kind(name, other)


def _archived_layers(content: bytes, keys: PlaceKeys, wanted: Collection[int], limits: SizeLimits) -> Iterator[Layer]:
    name = keys.file or ""
    members = archives.members(content, name, (*PARTS, *_WHOLE_FILES), limits)
    files = [path for path in members if path.suffix.lower() in (".shp", *_WHOLE_FILES)]
    if not files:
        raise InputError(f"{name}: holds parts of a shapefile, but no .shp file. Pack them all.")
    stems = Counter(path.stem for path in files)
    for path in files:
        title = path.stem if stems[path.stem] == 1 else str(path)
        if path.suffix.lower() == ".shp":
            parts = {other.suffix.lower(): part for other, part in members.items() if _stem(other) == _stem(path)}
            parts = {suffix: part for suffix, part in parts.items() if suffix in PARTS}
            yield databases.shapefile_layer(parts, title, name, keys.encoding, limits)
        elif not members[path].startswith(b"PK"):  # an archive within an archive could go on for ever
            with suppress(*[markup.LinksOnlyError] * (len(files) > 1)):
                for found in vector_layers(members[path], keys, wanted, limits) or ():
                    yield found if len(files) == 1 else found._replace(name=f"{title}/{found.name}".rstrip("/"))


def _stem(path: PurePosixPath) -> str:
    return str(path.with_suffix("")).lower()


def chosen_layer(
    layers: list[Layer], keys: PlaceKeys, section: str, wanted: Collection[int], limits: SizeLimits
) -> Layer:
    """Of those with shapes of a `wanted` dimension: the only one, or those that the key `layer` names, as one."""
    name = keys.file or ""
    held = [shapely.get_dimensions(simple_parts(found.shapes)[0]) for found in layers]
    fitting = [found for found, dimensions in zip(layers, held, strict=True) if np.isin(dimensions, list(wanted)).any()]
    if not fitting:
        raise _nothing_fits(name, np.concatenate([[], *held]).astype(int), wanted)
    titles = [found.name for found in fitting]
    asked = [keys.layer] if isinstance(keys.layer, str) else keys.layer
    if asked is None and len(fitting) > 1:
        raise InputError(
            f"{name}: several layers fit ({listing(titles, most=20)}). Choose with {section}.layer: "
            f'one name, a list of them, or "{EVERY_LAYER}" for all.'
        )
    if asked is not None and EVERY_LAYER not in asked:
        for title in (title for title in asked if title not in titles):
            nouns = " or ".join(f"{NOUNS[dimension]}s" for dimension in wanted)
            hint = suggestion(title, titles) if any(titles) else f"Remove {section}.layer."
            raise InputError(f'{name}: has no layer "{title}" with {nouns}. {hint}')
        fitting = [found for found in fitting if found.name in asked]
    chosen = fitting[0] if len(fitting) == 1 else _joined(fitting, name)
    limit_vertices(limits, name, int(shapely.get_num_coordinates(chosen.shapes).sum()))
    xy, owner = shapely.get_coordinates(chosen.shapes, return_index=True)
    for feature in owner[~(np.abs(xy) <= 1e9).all(axis=1)][:1]:
        raise bad_coordinates(chosen.place(name, feature))
    if len(layers) > len(fitting) and asked is None:
        others = listing([found.name for found in layers if found is not chosen])
        return chosen._replace(notes=(*chosen.notes, f'{name}: the layer "{chosen.name}" was read, and not {others}.'))
    return chosen


def _tally(dimensions: np.ndarray) -> str:
    counts = np.bincount(dimensions, minlength=len(NOUNS)).tolist()
    return " and ".join(count(number, noun) for number, noun in zip(counts, NOUNS, strict=True) if number)


def _nothing_fits(name: str, dimensions: np.ndarray, wanted: Collection[int]) -> InputError:
    if not (held := _tally(dimensions)):
        return InputError(
            f"{name}: holds no shapes{', and not a Point' * (POINT in wanted)}. Export it with its geometry."
        )
    if POINT in wanted:
        way_out = "Lines and polygons can be field.boundary or obstacles.file; for points, export their centroids."
        return InputError(f"{name}: holds {held}, and not a Point. {way_out}")
    return InputError(f"{name}: holds {held}, but no polygon or line. Name a file that outlines them.")


def _joined(layers: list[Layer], name: str) -> Layer:
    if len({found.crs for found in layers}) > 1:
        raise InputError(f"{name}: its layers are in different coordinate systems. Choose one, or export them in one.")

    def rows() -> Iterator[Row]:
        tables = [list(found.attributes.rows()) for found in layers]
        headers = {header.lower(): header for table in tables for header in table[0][1]}
        yield 0, list(headers.values())
        for (_, own), *body in tables:
            for number, cells in body:
                cell_of = dict(zip(map(str.lower, own), cells, strict=False))
                yield number, [cell_of.get(header, "") for header in headers]

    return layers[0]._replace(
        shapes=np.concatenate([found.shapes for found in layers]),
        numbers=[number for found in layers for number in found.numbers],
        attributes=layers[0].attributes._replace(
            rows=rows, records=lambda: [record for found in layers for record in records_of(found.attributes)]
        ),
        guessed=next(filter(None, (found.guessed for found in layers)), None),
        notes=tuple(dict.fromkeys(note for found in layers for note in found.notes)),
    )


def wanted_parts(found: Layer, name: str, wanted: Collection[int]) -> tuple[Shapes, np.ndarray, list[str]]:
    """The single shapes of the `wanted` dimensions, the feature of each, and notes on all that is left out."""
    parts, owner = simple_parts(found.shapes)
    dimensions = shapely.get_dimensions(parts)
    kept, notes = np.isin(dimensions, list(wanted)), list(found.notes)
    if not kept.all():
        nouns = " and ".join(f"{NOUNS[dimension]}s" for dimension in wanted)
        notes.append(f"{name}: only its {nouns} were read, and not its {_tally(dimensions[~kept])}.")
    if len(empty := np.setdiff1d(np.arange(len(found.shapes)), owner)):
        more = f", like {len(empty) - 1:,} more" if len(empty) > 1 else ""
        notes.append(f"{found.place(name, empty[0])}: has no geometry, so it was left out{more}.")
    return parts[kept], owner[kept], notes
