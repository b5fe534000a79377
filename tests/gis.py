"""Small GIS files, written on the spot."""

import io
import json
import warnings
import zipfile

import numpy as np
import shapely
from pyproj import Transformer

import dsnsim
from dsnsim.coverage.watchers import coverage_table
from dsnsim.problem.setup import build_setup


def projected(lon_lat, crs):
    return np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(*np.transpose(lon_lat).tolist()))


def geojson(*shapes, crs=None, **columns):
    features = [
        {
            "type": "Feature",
            "geometry": shape.__geo_interface__ if isinstance(shape, shapely.Geometry) else shape,
            "properties": {name: values[row] for name, values in columns.items()},
        }
        for row, shape in enumerate(shapes)
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": features, **named})


def wkt_table(*shapes):
    return "wkt\n" + "".join(f'"{shape}"\n' for shape in shapes)


def write_layer(path, shapes, crs="EPSG:4326", layer=None, encoding=None, **columns):
    from pyogrio import raw

    values = [np.array(column, object if isinstance(column[0], str) else None) for column in columns.values()]
    kind = next(shape for shape in shapes if shape is not None).geom_type
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw.write(
            str(path),
            shapely.to_wkb(shapes),
            values,
            list(columns),
            layer=layer,
            geometry_type=kind,
            crs=crs,
            encoding=encoding,
        )
    return path


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def geotiff(heights, placing, crs=None, nodata=None, **tags):
    """`placing` is GDAL's a to f: x = a × column + b × row + c, and y likewise."""
    import rasterio

    bands = np.array(heights, ndmin=3)
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore")
        transform = placing and rasterio.Affine(*placing)
        with memory.open("GTiff", *bands.shape[::-1], crs, transform, bands.dtype, nodata) as file:
            file.write(bands)
            for name, value in tags.items():
                setattr(file, name, (value,))
        return bytes(memory.read())


def points_csv(points, prefix):
    return "id,x (m),y (m)\n" + "".join(f"{prefix}{n + 1},{x},{y}\n" for n, (x, y) in enumerate(points))


def scenario_in(folder, **values):
    """Keys use __ for the dot. A file's key takes its content, and a list of (x, y) for sensors or targets."""
    values = {key.replace("__", "."): value for key, value in values.items()}
    for key, value in values.items():
        is_file = key.endswith((".file", ".boundary")) or (key == "network.base_station" and isinstance(value, str))
        if is_file and isinstance(value, str | bytes | list):
            content = points_csv(value, key[0]) if isinstance(value, list) else value
            values[key] = path = folder / f"{key.split('.')[0]}.data"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
    document = {
        "sensors": {"range": 100, "battery": 100},
        "targets": {"count": 1},
        "power": {"active": 1, "idle": 0, "sleep": 0},
        "policy": {"round": 50},
    }
    return dsnsim.load(document, values)


def stored_inputs(folder, release, contents):
    """The names under which a study of that release holds these files."""
    names = [f"inputs/{number:016x}.data" for number in range(len(contents))]
    (folder / "inputs").mkdir()
    for name, content in zip(names, contents, strict=True):
        (folder / name).write_text(content)
    (folder / "study.json").write_text(json.dumps({"format_version": 2, "versions": {"dsnsim": release}}))
    return names


def seen_pairs(scenario):
    setup = build_setup(scenario)
    table = coverage_table(setup.site, setup.coverage)
    return set(zip(table["sensor"], table["target"], strict=True))
